"""The solvers with barred legs and with durations of their own, against brute force."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.methods.edge_fixing.paper.chains import fixed_chains, shrink
from planloop.methods.route_preferences.search import plan_routes
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.branch_price import solve as branch_price
from planloop.optimisation.routing.exact.solve import branch_and_cut, solve_exact
from planloop.optimisation.routing.model.arrays import to_tour
from planloop.optimisation.routing.search.explore import search
from tests.routing.by_hand import fits, length, optimum, random_model, with_windows


def hard_model(seed, windows=False):
    """Six customers. Seeds vary the barred share, the symmetry, the durations and the fleet."""
    random = np.random.default_rng(seed)
    model = random_model(seed, 6, symmetric=seed % 2 == 0, vehicles=3 if seed % 5 == 0 else None)
    barred = random.random((7, 7)) < (0.15, 0.3, 0.5)[seed % 3]
    if seed % 4 == 0:
        barred = np.triu(barred) | np.triu(barred).T
    np.fill_diagonal(barred, False)
    times = model.distances * random.uniform(0.4, 1.6, (7, 7))
    if windows:
        timed = with_windows(replace(model, distances=times), seed, width=200.0)
        return replace(model, barred=barred, travel_times=times, windows=timed.windows)
    return replace(model, barred=barred, travel_times=times, max_duration=230.0)


def is_allowed(model, route):
    is_open = not any(model.barred[leg] for leg in pairwise([0, *route, 0]))
    return is_open and fits(replace(model, distances=model.travel_times), route)


def best_cost(model):
    untimed = replace(model, windows=None, max_duration=math.inf)
    return optimum(untimed, lambda route: is_allowed(model, route))


def cost_of(model, routes):
    assert sorted(node for route in routes for node in route) == list(range(1, 7))
    assert all(is_allowed(model, route) for route in routes)
    assert len(routes) <= (model.vehicles or 6)
    return sum(length(model, route) for route in routes)


def brief_search(model, deadline, seed, start):
    return search(model, Steps(0), seed, start)


PROVERS = {
    "enumeration": lambda model: solve_exact(model, Deadline.after(60)),
    "cuts": lambda model: branch_and_cut(model, Deadline.after(60), find_plan=brief_search),
    "pricing": lambda model: branch_price.solve_exact(model, Deadline.after(60)),
}


@pytest.mark.parametrize("prover", PROVERS)
def test_exact_solvers_prove_what_brute_force_finds(prover):
    outcomes = set()
    for seed in range(16):
        model = hard_model(seed, windows=prover == "pricing")
        outcomes.add(math.isinf(best := best_cost(model)))
        if math.isinf(best):
            with pytest.raises(NoPlanError, match="and avoids the barred legs"):
                PROVERS[prover](model)
            continue
        proof = PROVERS[prover](model)
        assert proof.optimal
        assert (cost_of(model, proof.routes), proof.bound) == pytest.approx((best, best))
    assert outcomes == {True, False}


@pytest.mark.parametrize("windows", [False, True])
def test_the_search_finds_the_optimum_or_blames_the_barred_legs(windows):
    for seed in range(16):
        model = hard_model(seed, windows)
        if math.isinf(best := best_cost(model)):
            with pytest.raises(NoPlanError, match="avoids the barred legs"):
                search(model, Steps(500), 0)
        else:
            assert cost_of(model, search(model, Steps(20_000), 0)) == pytest.approx(best)


def test_barring_the_legs_that_a_good_plan_lacks_does_not_spoil_the_search():
    model = random_model(3, 40, symmetric=False, capacity=25.0)
    good = search(model, Steps(30_000), 0)
    tour, barred = to_tour(good), np.random.default_rng(0).random((41, 41)) < 0.4
    barred[tour[:-1], tour[1:]] = False
    np.fill_diagonal(barred, False)
    model = replace(model, barred=barred)
    routes = search(model, Steps(30_000), 1)
    assert not model.drives_barred(routes)
    costs = [sum(length(model, route) for route in plan) for plan in (routes, good)]
    assert costs[0] <= 1.02 * costs[1]


def test_learned_costs_cannot_open_a_barred_leg():
    model = random_model(1, 30, capacity=1000.0)
    barred = np.eye(31, k=1, dtype=bool)
    model = replace(model, barred=barred)
    assert not model.drives_barred(plan_routes(model, 1.0 - barred, Steps(3_000), 0))


def test_a_fixed_chain_is_driven_in_its_open_direction_or_not_fixed():
    barred = np.zeros((7, 7), bool)
    barred[1, 2] = barred[4, 5] = barred[5, 4] = True
    model = replace(random_model(0, 6, capacity=100.0), barred=barred)
    chains = fixed_chains(model, [[1, 2, 3], [4, 5, 6]], {(1, 2): 1, (2, 3): 1, (4, 5): 1})
    assert chains == [[1, 2, 3]]
    shrunk = shrink(model, chains)
    for routes in (
        search(shrunk.model, Steps(500), 0),
        solve_exact(shrunk.model, Deadline.after(60)).routes,
    ):
        legs = set(pairwise(to_tour(shrunk.expand_routes(routes)).tolist()))
        assert legs >= {(3, 2), (2, 1)}
        assert legs.isdisjoint({(4, 5), (5, 4)})
