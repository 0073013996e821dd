from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import Steps
from planloop.problems.loadplan.check import check
from planloop.problems.loadplan.solver.assembly import plan_of, trailers_in
from planloop.problems.loadplan.solver.bound import lower_bound, rounded_up
from planloop.problems.loadplan.solver.diversion import least_diversion
from planloop.problems.loadplan.solver.merged import merge
from planloop.problems.loadplan.solver.plain import solve_plain
from planloop.problems.loadplan.solver.search.mixes import MixPrices, mixes_of
from planloop.problems.loadplan.solver.solve import choose_trailers, solve
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from tests.loadplan.tiny import (
    aims,
    brute_force,
    checked_cost,
    instance_of,
    least_diversion_cost,
    random_instance,
    request_for,
    three_lanes,
)


def with_own_costs(instance, seed):
    """Each lane gets another price for each trailer, as with real distances."""
    slots = instance.terminal.slots
    costs = np.round(slots.cost * np.random.default_rng(seed).uniform(0.3, 3, len(slots)), 2)
    return replace(instance, terminal=replace(instance.terminal, slots=replace(slots, cost=costs)))


@pytest.mark.parametrize("seed", range(25))
def test_the_search_agrees_with_brute_force_on_cost_and_distance(seed):
    instance = random_instance(seed)
    day, best = merge(instance), brute_force(instance)
    assert aims(instance, choose_trailers(day, Steps(3000), seed))[:2] == best[:2]
    assert lower_bound(day) <= best[0]


def test_a_better_plan_that_is_a_large_step_away_is_found():
    pup, van = ("pup", 1950, 1950), ("van", 3800, 3800, 0)
    volumes = {"K1": (4400, {"A": 0, "B": 2}), "K2": (1000, {"B": 0})}
    instance = instance_of({"A": [(*pup, 1), van], "B": [(*pup, 2)]}, volumes)
    assert checked_cost(instance, solve(request_for(instance))) == 5750


@pytest.mark.parametrize("seed", range(20))
def test_a_small_day_with_any_prices_agrees_with_brute_force(seed):
    instance = with_own_costs(random_instance(seed), seed)
    trailers = choose_trailers(merge(instance), Deadline.after(30), seed)
    assert aims(instance, trailers)[:2] == pytest.approx(brute_force(instance)[:2])


@pytest.mark.parametrize("seed", range(4))
def test_with_a_price_for_each_lane_it_comes_close_to_a_proven_optimum(seed):
    instance = with_own_costs(generate_terminal(14, 200, seed), seed)
    exact, day = solve_plain(request_for(instance), flows="merged"), merge(instance)
    best, costs = checked_cost(instance, exact), instance.terminal.slots.cost
    assert exact.optimal
    assert 0.85 * best <= lower_bound(day) <= best + 1e-6
    assert best - 1e-6 <= choose_trailers(day, Steps(10_000), 0) @ costs <= 1.001 * best


@pytest.mark.parametrize(
    ("name", "steps", "proven", "best_known"),
    [
        ("small", 8000, 229_100, 229_100),
        ("medium", 20_000, 913_100, 913_650),
        ("large", 40_000, 3_427_500, 3_428_900),
    ],
)
def test_the_shared_terminals_end_at_their_known_costs(
    problem, benchmark_data, name, steps, proven, best_known
):
    instance = problem.read_instance(benchmark_data / "loadplan" / name)
    day = merge(instance)
    trailers = choose_trailers(day, Steps(steps), 0)
    verdict = check(instance, plan_of(instance.terminal, trailers, least_diversion(day, trailers)))
    assert verdict.feasible
    assert 0.997 * proven <= lower_bound(day) <= proven <= verdict.cost <= 1.0002 * best_known


@pytest.mark.parametrize("seed", range(6))
def test_the_loading_is_as_cheap_as_a_linear_programme(seed):
    instance = generate_terminal(25, 400, seed)
    day = merge(instance)
    trailers = choose_trailers(day, Steps(500), seed)
    paid = least_diversion(day, trailers) @ instance.terminal.options.diversion_cost
    assert paid == pytest.approx(least_diversion_cost(instance, trailers), rel=1e-9)


def test_a_loading_that_runs_out_of_time_still_carries_everything():
    instance = generate_terminal(300, 3000, 0)
    day = merge(instance)
    trailers = choose_trailers(day, Steps(500), 0)
    carried = least_diversion(day, trailers, Deadline.after(0))
    assert check(instance, plan_of(instance.terminal, trailers, carried)).feasible


def test_too_few_trailers_cannot_be_loaded():
    with pytest.raises(NoPlanError, match="cannot carry"):
        least_diversion(merge(three_lanes()), np.array([0, 1, 1]))


def test_a_lane_gets_every_mix_that_no_other_beats():
    kinds = [("pup", 10, 11, 1), ("van", 19, 18, 0), ("long", 23, 25, 0)]
    day = merge(instance_of({"A": kinds}, {"k": (70, {"A": 0})}))
    slots, unit = day.instance.terminal.slots, int(day.scale)
    spans = np.array([0]), np.array([25 * unit]), np.array([70 * unit])
    listed = mixes_of(day, MixPrices(slots.cost, slots.reference, 0.0), *spans)
    mixes = np.array(list(product(range(8), repeat=3)))
    for volume in range(25, 71):
        cheapest = (mixes @ slots.cost)[mixes @ slots.capacity >= volume].min()
        assert listed.price[np.searchsorted(listed.capacity, volume * unit)] == cheapest


@pytest.mark.parametrize("volume", [0, 1e-9, 20, 1e7 + 0.5])
def test_any_size_of_day_gets_a_plan_and_a_bound(volume):
    lanes = {name: [("pup", 10, 10, 1), ("van", 17, 17, 0)] for name in "AB"}
    instance = instance_of(lanes, {"k": (volume, {"A": 0, "B": 1}), "j": (volume, {"B": 0})})
    solution = solve(request_for(instance, 0.2))
    assert 2 * volume <= solution.bound <= checked_cost(instance, solution) <= 2.02 * volume + 10


def test_without_any_time_there_is_still_a_plan():
    instance = generate_terminal(60, 900, 1)
    solution = solve(request_for(instance, 0))
    assert checked_cost(instance, solution) <= 1.1 * solution.bound


def test_a_plan_that_meets_the_bound_is_called_optimal():
    instance = three_lanes()
    solution = solve(request_for(instance))
    assert (solution.optimal, solution.bound) == (True, 7)
    assert trailers_in(instance.terminal, solution.plan).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("bound", "costs", "rounded"),
    [(101, [1950, 3800], 150), (150, [1950, 3800], 150), (0.31, [0.3, 0.45], 0.45)],
)
def test_a_bound_rises_to_a_total_that_the_costs_can_make(bound, costs, rounded):
    assert rounded_up(bound, np.array(costs, float)) == rounded
