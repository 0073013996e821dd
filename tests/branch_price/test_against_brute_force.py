"""The branch-and-price on instances that are small enough to try everything."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline, Progress
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.routing.branch_price import tree
from planloop.optimisation.routing.branch_price.data import RoutingData, padded, visits
from planloop.optimisation.routing.branch_price.labelling import is_covered
from planloop.optimisation.routing.branch_price.labels import ItemData
from planloop.optimisation.routing.branch_price.options import PRICING_OPTIONS
from planloop.optimisation.routing.branch_price.solve import solve_exact, warm_up
from planloop.optimisation.routing.branch_price.stages import solve_between_searches
from planloop.optimisation.routing.branch_price.subset_rows import crossings, violated
from planloop.optimisation.routing.model.arrays import RoutingModel
from tests.branch_price.by_hand import fits, optimum, random_task, route_cost

PREDICTORS = {
    "always yes": lambda routes: np.ones(len(routes), bool),
    "always no": lambda routes: np.zeros(len(routes), bool),
    "random": lambda routes: np.random.default_rng(len(routes)).random(len(routes)) < 0.5,
}


@pytest.fixture(autouse=True, scope="module")
def compiled_already():
    warm_up()


def solved(model, cargo, checker=None, **options):
    checker = checker or (cargo and Checker(cargo))
    proof = solve_exact(model, Deadline.after(600), checker=checker, **options)
    assert sorted(node for route in proof.routes for node in route) == [
        *range(1, len(model.demands))
    ]
    assert all(fits(cargo, route) for route in proof.routes)
    assert len(proof.routes) <= (model.vehicles or math.inf)
    return proof, sum(route_cost(model, route) for route in proof.routes)


def assert_proves_the_optimum(seed, **options):
    model, cargo = random_task(seed)
    if (best := optimum(model, cargo)) == math.inf:
        with pytest.raises(NoPlanError, match="No plan keeps all the limits"):
            solved(model, cargo, **options)
        return
    proof, cost = solved(model, cargo, **options)
    assert proof.optimal
    assert (cost, proof.bound) == pytest.approx((best, best))


@pytest.mark.parametrize("options", ["default", "exact"])
@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_found_and_proven(seed, options):
    assert_proves_the_optimum(seed, options=PRICING_OPTIONS[options])


@pytest.mark.parametrize("seed", range(20))
def test_it_is_proven_by_branching_where_routes_are_too_many_to_list(seed, monkeypatch):
    monkeypatch.setattr(tree, "_MAX_ENUMERATED", 1)
    assert_proves_the_optimum(seed)


@pytest.mark.parametrize("options", ["default", "exact"])
@pytest.mark.parametrize("predictor", PREDICTORS)
def test_a_wrong_predictor_never_costs_correctness(predictor, options):
    for seed in range(15):
        assert_proves_the_optimum(
            seed, predict=PREDICTORS[predictor], options=PRICING_OPTIONS[options]
        )


def test_the_approximate_dominance_claims_nothing():
    model, cargo = random_task(2)
    proof, cost = solved(model, cargo, options=PRICING_OPTIONS["approximate"])
    assert (proof.optimal, proof.bound) == (False, None)
    assert optimum(model, cargo) - 1e-6 <= cost < math.inf


class Hesitant(Checker):
    """It never decides about three or more customers."""

    def check(self, owners, budget):
        return super().check(owners, budget) if len(owners) < 3 else None


@pytest.mark.parametrize("seed", [2, 3, 4, 5, 6, 9, 10])
def test_an_undecided_load_is_in_no_plan_and_no_proof(seed):
    model, cargo = random_task(seed)
    best, (proof, cost) = optimum(model, cargo), solved(model, cargo, Hesitant(cargo))
    assert max(map(len, proof.routes)) < 3
    assert proof.bound <= best + 1e-6
    assert not proof.optimal or cost == pytest.approx(best)


@pytest.mark.parametrize("seed", [2, 3, 4, 5])
def test_without_time_there_is_still_a_plan_and_a_valid_bound(seed):
    model, cargo = random_task(seed)
    proof = solve_exact(model, Deadline.after(0), checker=Checker(cargo))
    assert len(proof.routes) == 7
    assert 0 < proof.bound <= optimum(model, cargo)
    assert not proof.optimal


def test_a_shift_limit_counts_the_waiting_that_cannot_be_avoided():
    windows = np.array([[0, 100], [20, 30], [50, 60]], float)
    model = RoutingModel(5 - 5 * np.eye(3), np.zeros(3), 1, np.zeros(3), 30, windows=windows)
    assert RoutingData(model).is_drivable((1, 2))
    shorter = replace(model, max_duration=29)
    assert not RoutingData(shorter).is_drivable((1, 2))
    proof = solve_exact(shorter, Deadline.after(600))
    assert (sorted(proof.routes), proof.bound, proof.optimal) == ([[1], [2]], 15, False)


def test_a_shift_ends_no_later_for_a_service_that_starts_at_the_end_of_its_window():
    windows = np.array([[0, 500], [100, 100]], float)
    model = RoutingModel(10 - 10 * np.eye(2), np.zeros(2), 1, np.array([0, 30.0]), windows=windows)
    assert RoutingData(replace(model, max_duration=50)).is_drivable((1,))
    assert not RoutingData(replace(model, max_duration=49)).is_drivable((1,))


def test_the_first_plan_outlives_a_proof_that_finds_none():
    def prove(*_, **__):
        raise NoPlanError("No plan in time.")

    model, routes = random_task(2, customers=2)[0], [[1], [2]]
    arguments = Deadline.after(600), None, lambda *_, **__: routes, prove, Progress()
    assert solve_between_searches(model, *arguments).routes == routes


def test_one_customers_undecided_load_is_in_no_plan():
    class Silent(Checker):
        def check(self, owners, budget):
            return None

    model, cargo = random_task(2, customers=1)
    with pytest.raises(NoPlanError, match="in the time given"):
        solved(model, cargo, Silent(cargo))


@pytest.mark.parametrize("unit", [1e-2, 1e-5])
@pytest.mark.parametrize("seed", [4, 8, 16, 20])
def test_the_optimum_is_proven_in_small_units(seed, unit):
    model, cargo = random_task(seed)
    proof, cost = solved(replace(model, distances=unit * model.distances), cargo)
    assert proof.optimal
    assert [cost, proof.bound] == pytest.approx([unit * optimum(model, cargo)] * 2)


@compiled
def covered(item_data, seen, others):
    return is_covered(item_data, seen, others)


def test_the_greedy_cover_is_a_maximum_matching():
    random, none = np.random.default_rng(0), np.zeros((0, 1), np.int64)
    answers = set()
    for _ in range(300):
        cargo = Cargo.owned((9, 9), [random.integers(1, 6, (n % 3, 2)) for n in range(9)])
        spare = np.zeros((2, len(cargo.items), 2), np.int64)
        item_data = ItemData(cargo.items, cargo.starts, none, none[:, 0], spare)
        one, other = (np.flatnonzero(random.random(9) < share) for share in (0.35, 0.6))
        holds = (cargo.of(one)[:, None] <= cargo.of(other)).all(axis=2)
        matched = maximum_bipartite_matching(csr_array(holds), "column") >= 0
        sets = (np.array([np.sum(1 << each)]) for each in (one, other))
        assert covered(item_data, *sets) == matched.all()
        answers.add(bool(matched.all()))
    assert answers == {True, False}


def test_three_half_routes_break_a_subset_row():
    table = visits(padded([(1, 2), (2, 3), (3, 1, 4), (4,), (5,)]), 6)
    shares = np.array([0.5, 0.5, 0.5, 0.5, 1])
    triples = violated(table, shares)
    assert triples.tolist() == [[1, 2, 3]]
    assert crossings(table, triples) @ shares == [1.5]
    for order in permutations((1, 2, 3)):
        assert crossings(visits(padded([order[:2], order[2:]]), 6), triples).sum() == 1
