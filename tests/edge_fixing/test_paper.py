import datetime as dt
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from planloop.core.errors import OutOfScopeError
from planloop.core.method import Dataset, Example
from planloop.core.solving import Deadline, Request
from planloop.learning.classifiers import Logistic
from planloop.learning.settings import KINDS, TrainingSettings
from planloop.methods.edge_fixing.paper.features import FEATURES, ReferenceEdges, used_in
from planloop.methods.edge_fixing.paper.solving import (
    PaperModel,
    fit_paper,
    load_paper,
    predict_paper,
    save_paper,
    score_paper,
    solve_paper,
)
from planloop.optimisation.routing.model.check import check
from planloop.optimisation.routing.model.distances import Computed, Tabulated, full_matrix
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.solve import warm_up

POINTS = np.array([[0.0, 0], [3, 4], [6, 8], [6, 20], [-5, 0], [-11, 0], [-11, -8]])
BASE = Instance(
    name="two arms",
    customers=tuple("abcdef"),
    demands=np.array([0.0, 2, 3, 4, 1, 1, 1]),
    capacity=10,
    distances=Computed(POINTS, "rounded"),
    service_times=np.zeros(7),
    coordinates=POINTS,
)
REFERENCE = {"routes": [list("abc"), list("def")]}
SPLIT = {"routes": [list("a"), list("bc"), list("def")]}
CROSSED = {"routes": [list("adb"), list("ecf")]}
SHORT = TrainingSettings(batches_per_epoch=16, max_epochs=20, patience=5, learning_rate=0.01)
EVERY_KIND = [pytest.param(k, marks=pytest.mark.slow) if k == "network" else k for k in KINDS]
BOTH_SOLVERS = pytest.mark.parametrize("exact", [False, True], ids=["search", "exact"])


def day(demand_of_a):
    return replace(BASE, demands=np.array([0.0, demand_of_a, *BASE.demands[2:]]))


def examples(count):
    """On every other day `a` orders too much, and is served alone."""
    days = [(day(6), SPLIT), (day(2), REFERENCE)] * (count // 2)
    return [Example(dt.date(2025, 1, 1) + dt.timedelta(k), *each) for k, each in enumerate(days)]


DATA = Dataset(BASE, REFERENCE, examples(80), examples(10))


def constant(logit, reference=REFERENCE, base=BASE):
    """A model that fixes every edge of the reference, or none."""
    zeros = np.zeros(len(FEATURES))
    classifier = Logistic(zeros, zeros + 1, zeros, np.array([logit]))
    return PaperModel(classifier, reference, ReferenceEdges.of(base, reference))


def solved(model, instance, exact, answer=None):
    warm_up(exact)
    request = Request(instance, Deadline.after(60 if exact else 0.05), exact=exact, answer=answer)
    solution = solve_paper(model, request, oracle=answer is not None)
    assert check(instance, solution.plan).violations == ()
    return solution


def edges(plan):
    return {frozenset(leg) for route in plan["routes"] for leg in pairwise([0, *route, 0])}


def test_features_by_hand():
    """From `a`, the depot and `b` are nearest, both at 5. From `c`, `b` is; from `b`, third."""
    ends, rows = ReferenceEdges.of(BASE, REFERENCE).on(day(6))
    features = dict(zip(map(tuple, ends.tolist()), rows.tolist(), strict=True))

    assert set(features) == {(0, 1), (1, 2), (2, 3), (0, 3), (0, 4), (4, 5), (5, 6), (0, 6)}
    assert features[0, 1] == [0, 0, 3, 4, 1, 1, 0, 2, 0, 6, 5, 0, 5, 1, 1]
    assert features[2, 3] == [6, 8, 6, 20, 3, 1, 3, 4, 3, 4, 12, 10, 21, 0, 0]


def test_label_ignores_direction():
    """Only the edge a-b is lost when `a` is served alone, however the routes are driven."""
    ends = ReferenceEdges.of(BASE, REFERENCE).ends
    backwards = {"routes": [list("a"), list("cb"), list("fed")]}

    assert ends[~used_in(BASE, backwards, ends)].tolist() == [[1, 2]]


def test_customers_are_matched_by_id():
    """A day in another order has the same features, less the edges of who is absent."""
    reference = ReferenceEdges.of(BASE, REFERENCE)
    all_ends, all_rows = reference.on(BASE)
    _, rows = reference.on(BASE.subset(np.array([0, 6, 5, 4, 3, 1])))

    np.testing.assert_array_equal(rows, all_rows[(all_ends != 2).all(axis=1)])


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_learns_repeats_and_survives_its_files(kind, tmp_path):
    """Each kind learns when a-b breaks. A refit and a loaded copy predict just the same."""
    fit = fit_paper(kind, DATA, 1, settings=SHORT)
    refit = fit_paper(kind, replace(DATA, validation=()), 1, fit.tuned, SHORT)
    save_paper(fit.model, tmp_path)
    loaded = load_paper(tmp_path)

    assert score_paper(fit.model, examples(2))["balanced_accuracy"] > 0.9
    assert loaded.reference == REFERENCE
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".safetensors"}
    for model in (refit.model, loaded):
        np.testing.assert_array_equal(
            predict_paper(model, day(5)), predict_paper(fit.model, day(5))
        )


@pytest.mark.slow
def test_loading_and_predicting_need_no_training_library(tmp_path):
    """`solve` must not wait for torch or scikit-learn, whichever of them trained the model."""
    for kind in KINDS:
        save_paper(fit_paper(kind, DATA, 0, settings=SHORT).model, tmp_path / kind)
    script = f"""
import sys, pathlib, numpy
from planloop.methods.edge_fixing.paper.solving import load_paper
for folder in pathlib.Path(sys.argv[1]).iterdir():
    load_paper(folder).classifier.probabilities(numpy.ones((1, {len(FEATURES)})))
print(*sys.modules)
"""
    modules = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).split()

    assert not {"torch", "lightning", "sklearn"} & set(modules)


@BOTH_SOLVERS
def test_restricted_optimum_is_not_called_optimal(exact):
    """A poor plan, fixed whole, is the only plan left. That bounds nothing about the instance."""
    solution = solved(constant(9, CROSSED), BASE, exact)

    assert edges(solution.plan) == edges(CROSSED)
    assert (solution.bound, solution.optimal) == (None, False)
    assert solution.metrics == {"fixed_share": 1, "restricted_optimal": exact}


def test_with_nothing_fixed_the_proof_is_of_the_whole():
    """Then the bound is the cost of a plan better than the reference."""
    solution = solved(constant(-9, CROSSED), BASE, exact=True)

    assert solution.optimal
    assert solution.bound == check(BASE, solution.plan).cost < check(BASE, CROSSED).cost


@BOTH_SOLVERS
def test_overloaded_chain_is_broken(exact):
    """The other route stays as it is."""
    solution = solved(constant(9), day(6), exact)

    assert edges(solution.plan) > edges({"routes": [list("def")]})
    assert 0 < solution.metrics["fixed_share"] < 1


@BOTH_SOLVERS
def test_absent_and_new_customers(exact):
    """`b` is absent and `g` is new."""
    today = replace(BASE, customers=tuple("agcdef"))
    solution = solved(constant(9), today, exact)

    assert len(predict_paper(constant(9), today)) == 6
    assert sorted(sorted(route) for route in solution.plan["routes"]) == [list("acg"), list("def")]


@BOTH_SOLVERS
def test_asymmetric_table_without_coordinates(exact):
    """Fixed chains are driven in the cheaper direction, here against the reference."""
    table = full_matrix(BASE.distances) + 10 * np.triu(np.ones((7, 7)), 1)
    base = replace(BASE, distances=Tabulated(table, np.arange(7)), coordinates=None)
    solution = solved(constant(9, base=base), base, exact)

    assert sorted(solution.plan["routes"]) == [list("cba"), list("fed")]


@BOTH_SOLVERS
def test_duration_limit_counts_the_hidden_customers(exact):
    """The route a-b-c drives 43, and no longer fits once `b` takes 5 to serve."""
    today = replace(BASE, service_times=np.array([0.0, 0, 5, 0, 0, 0, 0]), max_duration=47)
    routes = solved(constant(9), today, exact).plan["routes"]

    assert not any({"b", "c"} <= set(route) for route in routes)


@BOTH_SOLVERS
def test_declines_where_the_chains_do_not_pack(exact):
    """Three pairs of 6 need three vehicles of 10, though the customers alone fit into two."""
    pairs = {"routes": [list("ab"), list("cd"), list("ef")]}
    today = replace(BASE, demands=np.array([0.0, 3, 3, 3, 3, 3, 3]), vehicles=2)
    model = constant(9, pairs)
    weights = -99.0 * (np.array(FEATURES) == "at_depot")
    model = replace(model, classifier=replace(model.classifier, weights=weights))

    with pytest.raises(OutOfScopeError, match="all the fixed edges"):
        solved(model, today, exact)


def test_oracle_fixes_what_the_label_keeps():
    """It ignores the classifier, and declines without a label."""
    solution = solved(constant(-9), day(6), exact=True, answer=SPLIT)

    assert solution.metrics["fixed_share"] == 7 / 8
    with pytest.raises(OutOfScopeError, match="label"):
        solve_paper(constant(9), Request(BASE, Deadline.after(1)), oracle=True)
