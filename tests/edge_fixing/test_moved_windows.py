"""Both variants on days with time windows."""

from dataclasses import replace

import numpy as np
import pytest

from planloop.core.errors import OutOfScopeError
from planloop.core.method import Dataset
from planloop.core.solving import Deadline, Request
from planloop.methods.edge_fixing.labels import label_routes
from planloop.methods.edge_fixing.paper.chains import fixed_chains
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.check import check
from planloop.optimisation.routing.search.explore import search
from planloop.optimisation.routing.solve import routing_model, to_plan, to_routes
from tests.edge_fixing.test_chains import LINE, ROUTE, along
from tests.edge_fixing.test_method import method
from tests.edge_fixing.towns import BASE, example


def windowed(instance, late=0):
    """The first customers, as many as are `late`, move their windows to the evening."""
    opening = np.random.default_rng(0).uniform(1_000, 4_000, 31)[: len(instance.demands)]
    opening[1 : 1 + late] = 5_000
    windows = np.column_stack([opening, opening + 800])
    windows[0] = 0, 9_000
    return replace(instance, windows=windows)


@pytest.fixture(scope="module")
def fits():
    base, examples = windowed(BASE), []
    reference = to_plan(base, search(routing_model(base), Steps(5_000), 0))
    for number in range(8):
        day = windowed(example(number).instance, late=number % 3)
        routes = label_routes(routing_model(day), to_routes(day, reference), Steps(2_000), 0)
        examples.append(replace(example(number), instance=day, plan=to_plan(day, routes)))
    data = Dataset(base, reference, examples[:6], examples[6:])
    return {name: method().fit(name, data, 0).model for name in method().predictors()}


@pytest.mark.parametrize(
    ("predictor", "exact"),
    [
        ("history", False),
        ("paper_logistic", False),
        pytest.param("history", True, marks=pytest.mark.slow),
    ],
)
def test_plans_keep_windows_that_have_moved(fits, predictor, exact):
    method().warm_up(exact)
    today = windowed(BASE, late=8)
    solution = method().solve(fits[predictor], Request(today, Deadline.after(0.2), exact=exact))

    assert check(today, solution.plan).violations == ()
    if predictor != "history":
        assert solution.metrics["fixed_share"] > 0


def test_the_paper_leaves_a_proof_with_windows_to_the_baseline(fits):
    request = Request(windowed(BASE), Deadline.after(1), exact=True)

    with pytest.raises(OutOfScopeError, match="cannot fix edges"):
        method().solve(fits["paper_logistic"], request)


@pytest.mark.parametrize(
    ("hours", "chains"),
    [
        ({2: (0, 2), 4: (20, 30)}, [ROUTE]),
        ({2: (20, 30), 4: (0, 6)}, [ROUTE]),
        ({1: (20, 30), 3: (0, 3), 5: (20, 30)}, [[1, 2], [3, 4, 5]]),
    ],
)
def test_chain_must_keep_its_windows_in_one_direction(hours, chains):
    model = replace(LINE, windows=np.array([hours.get(node, (0, 99.0)) for node in range(6)]))

    assert fixed_chains(model, [ROUTE], along(0, 0.9, 0.6, 0.8, 0.7, 0)) == chains
