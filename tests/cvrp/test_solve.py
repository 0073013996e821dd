"""The baseline, from an instance to a plan in the user's ids."""

from dataclasses import replace

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline, Request
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.check import check
from planloop.optimisation.routing.model.distances import Computed, full_matrix
from planloop.optimisation.routing.search.explore import search
from planloop.optimisation.routing.solve import routing_model, solve, to_plan, to_routes, warm_up


@pytest.fixture
def instance(cvrp, file, four_text):
    warm_up(False)
    return cvrp().read_instance(file("four.vrp", four_text))


@pytest.mark.parametrize("metric", ["rounded", "exact", "ceiling"])
def test_the_compiled_matrix_has_the_distances_that_the_check_uses(instance, metric):
    distances = Computed(np.random.default_rng(0).uniform(-500, 500, (60, 2)), metric)
    matrix = routing_model(replace(instance, distances=distances)).distances
    assert np.array_equal(matrix, full_matrix(distances))


def test_a_plan_of_another_day_loses_its_absent_customers(instance):
    today = instance.subset(np.array([0, 4, 1]))
    routes = to_routes(today, {"routes": [[1, 2, 4], [3], [99]]})
    assert routes == [[2, 1]]
    assert to_plan(today, routes) == {"routes": [[1, 4]]}


@pytest.mark.parametrize("reference", [None, {"routes": [[1, 2, 3, 4]]}, {"routes": [[99]]}])
@pytest.mark.parametrize("seconds", [0, 0.02])
def test_the_plan_passes_the_check_whatever_the_reference(instance, reference, seconds):
    solution = solve(Request(instance, Deadline.after(seconds), reference=reference))
    assert check(instance, solution.plan).feasible
    assert solution.bound is None
    assert not solution.optimal


def test_too_small_a_fleet_has_no_plan(instance):
    with pytest.raises(NoPlanError):
        solve(Request(replace(instance, vehicles=1), Deadline.after(0.02)))


@pytest.mark.parametrize(
    ("name", "keys", "best"),
    [
        ("E-n13-k4", {}, 247),
        ("A-n32-k5", {"vehicles": 5}, 784),
        ("CMT6", {"distance": "exact"}, 555.43),
        ("X-n101-k25", {}, 27591),
    ],
)
def test_published_instances_end_near_their_best_known_cost(cvrp, benchmark_data, name, keys, best):
    instance = cvrp(**keys).read_instance(benchmark_data / "cvrp" / f"{name}.vrp")
    verdict = check(instance, to_plan(instance, search(routing_model(instance), Steps(300_000), 0)))
    assert verdict.feasible
    assert best - 0.01 <= verdict.cost <= 1.01 * best
