import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import Steps, slices, split
from planloop.optimisation.routing.model.arrays import RoutingModel
from planloop.optimisation.routing.search.annealer import Annealer, Cooling
from planloop.optimisation.routing.search.explore import search
from tests.routing.by_hand import checked_cost, duration, optimum, random_model


def solved(model, start=None, seed=0):
    return search(model, Steps(8_000), seed, start)


def edges(routes):
    return {frozenset(edge) for route in routes for edge in pairwise([0, *route, 0])}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("limits", [{}, {"max_duration": 290.0}, {"vehicles": 3, "capacity": 10.5}])
def test_finds_the_optimum_of_small_models(seed, symmetric, limits):
    model = random_model(seed, symmetric=symmetric, **limits)
    if (best := optimum(model)) == math.inf:
        with pytest.raises(NoPlanError):
            solved(model)
    else:
        assert checked_cost(model, solved(model)) == pytest.approx(best)


def test_a_fleet_limit_forces_the_dearer_plan():
    # Each heavy customer is best served alone, and the two light ones together.
    points = np.array([[0, 0], [10, 0], [-10, 0], [0, 30], [0, 31]])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    free = RoutingModel(distances, np.array([0.0, 6, 6, 4, 4]), 10, np.zeros(5))
    limited = replace(free, vehicles=2)
    assert len(solved(free)) == 3
    assert checked_cost(limited, solved(limited)) == pytest.approx(optimum(limited))


def test_no_customers_need_no_routes_and_one_needs_one():
    assert solved(random_model(0, customers=0)) == []
    assert solved(random_model(0, customers=1)) == [[1]]


def test_decimal_demands_may_fill_a_vehicle_exactly():
    model = RoutingModel(1 - np.eye(4), np.array([0, 0.1, 0.1, 0.1]), 0.3, np.zeros(4), vehicles=1)
    assert len(solved(model)) == 1


def test_customers_in_one_place_without_demand_are_all_served():
    model = RoutingModel(np.zeros((6, 6)), np.zeros(6), 1, np.zeros(6))
    assert checked_cost(model, solved(model)) == 0


@pytest.mark.parametrize("limits", [{"capacity": 1.0}, {"vehicles": 1}, {"max_duration": 5.0}])
def test_an_impossible_model_has_no_plan(limits):
    with pytest.raises(NoPlanError):
        solved(random_model(0, **limits))


def test_a_duration_limit_may_be_met_exactly():
    model = random_model(0, customers=1)
    needed = duration(model, [1])
    assert solved(replace(model, max_duration=needed)) == [[1]]
    with pytest.raises(NoPlanError):
        solved(replace(model, max_duration=needed - 1e-6))


def test_roads_marked_as_missing_are_avoided():
    model = random_model(1, symmetric=False)
    for route in solved(model):
        model.distances[route[-1], 0] = 1e15
    assert checked_cost(model, solved(model)) == pytest.approx(optimum(model))


@pytest.mark.parametrize("start", [[], [[3]], [list(range(1, 41))], [[n] for n in range(1, 41)]])
def test_any_start_is_repaired_even_without_time(start):
    model = random_model(2, customers=40, max_duration=300.0)
    assert checked_cost(model, search(model, Deadline.after(0), 0, start)) > 0


def test_the_result_is_no_worse_than_a_feasible_start():
    model = random_model(3, customers=80, capacity=30)
    start = solved(model)
    brief = search(model, Steps(300), 1, start)
    assert checked_cost(model, brief) <= checked_cost(model, start) * (1 + 1e-6)


def test_a_deadline_that_has_passed_allows_no_step():
    assert list(slices(Deadline.after(0))) == []


def test_the_slices_of_a_deadline_end_with_it():
    deadline = Deadline.after(0.01)
    assert all(0 <= progress < 1 for progress, _ in slices(deadline))
    assert deadline.remaining == 0


def test_the_stages_of_a_budget_add_up_to_it():
    assert sum(steps for _, steps in slices(Steps(1_234))) == 1_234
    assert split(Steps(100), [1, 3]) == [Steps(25), Steps(75)]
    deadline = Deadline.after(1_000)
    first, last = split(deadline, [1, 3])
    assert last == deadline
    assert last.at - first.at == pytest.approx(750, rel=0.1)


def test_many_vehicles_are_searched_by_neighbourhood():
    model = random_model(4, customers=400, capacity=8)
    first = search(model, Deadline.after(0), 0)
    assert len(first) > 100
    assert checked_cost(model, solved(model)) < checked_cost(model, first)


@pytest.mark.parametrize("symmetric", [True, False])
def test_fixed_edges_are_kept(symmetric):
    model = random_model(5, customers=12, symmetric=symmetric, capacity=20)
    fixed = ((1, 2), (2, 3), (0, 4), (4, 5), (7, 9))
    wanted = {frozenset(edge) for edge in fixed}
    assert not wanted <= edges(solved(model))
    routes = solved(replace(model, fixed_edges=fixed))
    checked_cost(model, routes)
    assert wanted <= edges(routes)


@pytest.mark.parametrize("fixed", [((1, 2), (2, 3), (3, 1)), ((1, 2), (1, 3), (1, 4))])
def test_fixed_edges_that_no_route_can_have_are_refused(fixed):
    with pytest.raises(NoPlanError):
        solved(replace(random_model(0), fixed_edges=fixed))


def test_counted_steps_repeat_with_the_seed():
    def routes(seed):
        return search(random_model(6, customers=90, capacity=30), Steps(2_000), seed)

    assert routes(1) == routes(1) != routes(2)


@pytest.mark.parametrize("limits", [{}, {"max_duration": 400.0}])
def test_a_discount_draws_the_plan_to_an_edge_until_it_is_withdrawn(limits):
    model = random_model(7, **limits)
    untouched = model.distances.copy()
    best = solved(model)
    edge = next((1, n) for n in range(2, 8) if frozenset((1, n)) not in edges(best))
    annealer, cooling = Annealer(model, 0), Cooling(0.3, 0.01)
    with annealer.discounted(np.array([edge]), 30.0):
        drawn = annealer.anneal(best, Steps(4_000), cooling).routes
        assert np.array_equal(model.distances, untouched)
    checked_cost(model, drawn)
    assert frozenset(edge) in edges(drawn)
    cost, routes = annealer.anneal(drawn, Steps(4_000), cooling)
    assert checked_cost(model, routes) == pytest.approx(cost) == optimum(model)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("together", [((1, 2),), ((3, 7), (4, 5, 6))])
@pytest.mark.parametrize("start", [None, [[1, 3, 4], [2, 5], [6, 7]]])
def test_customers_that_must_share_a_route_get_the_best_such_plan(seed, together, start):
    model = random_model(seed, symmetric=seed % 2, capacity=16, together=together)

    def parts_none(route):
        return all(len(set(group) & set(route)) in (0, len(group)) for group in together)

    routes = solved(model, start)
    assert all(map(parts_none, routes))
    assert checked_cost(model, routes) == pytest.approx(optimum(model, parts_none))
