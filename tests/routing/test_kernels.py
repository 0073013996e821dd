"""Each compiled step against plain Python."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from planloop.optimisation.kernels.xorshift import below, new_generator
from planloop.optimisation.routing.search.annealing import Ruin, complete, iterate
from planloop.optimisation.routing.search.network import build_network
from planloop.optimisation.routing.search.recreate import insert_cheapest
from planloop.optimisation.routing.search.routes import (
    UNROUTED,
    LimitPenalties,
    clear,
    measure,
    read_routes,
    write_routes,
)
from planloop.optimisation.routing.search.ruin import remove_strings, shed_overload
from planloop.optimisation.routing.search.savings import savings_routes
from planloop.optimisation.routing.search.state import new_state
from planloop.optimisation.routing.search.two_opt_star import swap_tails, two_opt_star
from tests.routing.by_hand import (
    checked_cost,
    duration,
    fits,
    length,
    random_model,
    shift,
    warp,
    with_windows,
)

# Calling a kernel by itself compiles it once more.
pytestmark = pytest.mark.slow

PENALTIES = LimitPenalties(load=7.0, duration=0.5)
ROUTES = [[1, 2, 3, 4, 5], [6, 7, 8], [9, 10, 11, 12]]


def state_on(model, routes, seed=0):
    network, nodes = build_network(model), len(model.demands)
    state = new_state(len(routes) + 2, nodes, nodes, new_generator(seed), network.windowed)
    write_routes(state.trial, routes)
    for route in range(len(routes)):
        measure(network, state.trial, route)
    return network, state


def penalised(model, route):
    overload = max(0, model.demands[route].sum() - model.capacity)
    overtime = max(0, duration(model, route) - model.max_duration) + warp(model, route)
    return length(model, route) + PENALTIES.load * overload + PENALTIES.duration * overtime


def assert_books_are_right(model, plan):
    for row, size in enumerate(plan.sizes.tolist()):
        depot, *route, end = plan.stops[row, : size + 2].tolist()
        assert depot == end == 0
        assert (plan.route_of[route] == row).all()
        legs = [model.distances[edge] for edge in pairwise([0, *route, 0])]
        assert plan.legs[row, : size + 1] == pytest.approx(legs)
        assert plan.costs[row] == pytest.approx(length(model, route), abs=1e-3)
        assert plan.loads[row] == pytest.approx(model.demands[route].sum())
        assert plan.warps[row] == pytest.approx(warp(model, route), abs=1e-6)
        if not plan.warps[row]:
            assert plan.durations[row] == pytest.approx(shift(model, route), abs=1e-6)


def test_random_numbers_cover_their_range_evenly():
    generator = new_generator(0)
    counts = np.bincount([below(generator, 5) for _ in range(5_000)])
    assert counts == pytest.approx([1_000] * 5, abs=100)


def test_neighbours_are_the_closest_customers_in_order():
    model = random_model(0, customers=70, symmetric=False)
    neighbours = build_network(model).neighbours
    closest = 1 + np.argsort(model.distances[:, 1:], axis=1)
    assert np.array_equal(neighbours, closest[:, : neighbours.shape[1]])


@pytest.mark.parametrize("windowed", [True, False])
@pytest.mark.parametrize("symmetric", [True, False])
def test_insertion_takes_the_cheapest_place_but_for_a_rare_blink(symmetric, windowed):
    blinks = 0
    for seed in range(100):
        model = random_model(seed, 13, symmetric, capacity=16, max_duration=300.0)
        # Routes are ruled out by their load alone, which takes it that no detour saves distance.
        model = replace(model, distances=shortest_path(model.distances))
        if windowed:
            model = with_windows(replace(model, max_duration=math.inf), seed)
        network, state = state_on(model, ROUTES, seed)
        cheapest = min(
            penalised(model, [*route[:at], 13, *route[at:]]) - penalised(model, route)
            for route in [*ROUTES, []]
            for at in range(len(route) + 1)
        )
        price = insert_cheapest(
            network, state.trial, 13, math.inf, PENALTIES, state.touched, state.generator
        )
        after = sum(penalised(model, route) for route in read_routes(state.trial))
        before = sum(penalised(model, route) for route in ROUTES)
        assert price == pytest.approx(after - before, abs=1e-3)
        assert_books_are_right(model, state.trial)
        blinks += price > cheapest + 1e-3
    assert blinks <= 5


def test_ruin_cuts_the_given_number_of_routes_and_keeps_the_rest_in_order():
    model = random_model(0, 12, max_duration=300.0)
    for seed in range(50):
        network, state = state_on(model, ROUTES, seed)
        count = remove_strings(
            network, state.trial, 3, 2, 4, state.touched, state.removed, state.generator
        )
        gone = state.removed[:count].tolist()
        left = [[node for node in route if node not in gone] for route in ROUTES]
        assert read_routes(state.trial) == [route for route in left if route]
        assert sum(route != whole for route, whole in zip(left, ROUTES, strict=True)) == 2
        assert (state.trial.route_of[gone] == UNROUTED).all()
        assert_books_are_right(model, state.trial)


@pytest.mark.parametrize("timed", [with_windows, lambda model: model])
def test_shedding_leaves_a_route_that_fits(timed):
    model = timed(random_model(0, 12, max_duration=200.0))
    network, state = state_on(model, [list(range(1, 13))])
    shed_overload(network, state.trial, 0)
    (route,) = read_routes(state.trial)
    assert fits(model, route)
    assert_books_are_right(model, state.trial)


@pytest.mark.parametrize("cut", range(6))
@pytest.mark.parametrize("other_cut", range(4))
def test_swapping_tails_is_slicing(cut, other_cut):
    model = random_model(0, 12, max_duration=300.0)
    network, state = state_on(model, ROUTES)
    swap_tails(network, state.trial, 0, cut, 1, other_cut, state.removed)
    one, other, third = ROUTES
    expected = [one[:cut] + other[other_cut:], other[:other_cut] + one[cut:], third]
    assert read_routes(state.trial) == [route for route in expected if route]
    assert_books_are_right(model, state.trial)


@pytest.mark.parametrize("symmetric", [True, False])
def test_crossing_joins_a_customer_to_one_of_another_route(symmetric):
    model = random_model(0, 12, symmetric, capacity=100, max_duration=300.0)
    crossings = 0
    for seed in range(50):
        network, state = state_on(model, ROUTES, seed)
        other = two_opt_star(network, state.trial, 3, state.removed, state.generator)
        assert_books_are_right(model, state.trial)
        if other != UNROUTED:
            crossings += 1
            tour = [node for route in read_routes(state.trial) for node in (0, *route, 0)]
            assert {tour[tour.index(3) - 1], tour[tour.index(3) + 1]} & set(ROUTES[other])
    assert crossings > 40


@pytest.mark.parametrize("symmetric", [True, False])
def test_savings_give_a_feasible_plan_that_merges_routes(symmetric):
    model = random_model(0, 60, symmetric, max_duration=330.0)
    routes = savings_routes(build_network(model))
    assert checked_cost(model, routes) < 0.6 * sum(length(model, [n]) for n in range(1, 61))


def test_savings_keep_windows_and_shifts():
    model = with_windows(random_model(0, 60, max_duration=330.0))
    routes = savings_routes(build_network(model))
    assert checked_cost(model, routes) < 0.7 * sum(length(model, [n]) for n in range(1, 61))


@pytest.mark.parametrize("timed", [with_windows, lambda model: model])
@pytest.mark.parametrize("symmetric", [True, False])
def test_the_books_stay_right_through_a_hot_run(symmetric, timed):
    model = timed(random_model(0, 12, symmetric, capacity=18, max_duration=400.0))
    network, state = state_on(model, ROUTES)
    everyone = np.arange(1, 13, dtype=np.uint32)
    complete(network, state, everyone, LimitPenalties(1e9, 1e9), True)
    clear(state.touched)
    for _ in range(200):
        iterate(network, state, Ruin(everyone, 3.0, 4, 0.5, 0.0, 0.2), PENALTIES, 50.0, 5)
        assert read_routes(state.trial) == read_routes(state.current)
        assert_books_are_right(model, state.trial)
        assert state.best_cost[0] == pytest.approx(checked_cost(model, read_routes(state.best)))
