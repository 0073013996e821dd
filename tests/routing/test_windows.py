"""The search with time windows."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.exact.solve import solve_exact
from planloop.optimisation.routing.model.arrays import RoutingModel
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.optimisation.routing.search.explore import search
from planloop.optimisation.routing.solve import routing_model, to_plan
from planloop.problems.cvrp.problem import Cvrp
from tests.routing.by_hand import checked_cost, optimum, random_model, with_windows

LIMITS = [{}, {"max_duration": 300.0}, {"vehicles": 2, "capacity": math.inf}]


def solved(model):
    return search(model, Steps(8_000), 0)


def on_a_line(*windows, step=10.0, **limits):
    """Customers a step apart, without service times. The depot opens at 0 and never closes."""
    nodes = np.arange(len(windows) + 1.0)
    distances, hours = step * np.abs(nodes[:, None] - nodes), np.array([(0, math.inf), *windows])
    return RoutingModel(distances, nodes * 0, math.inf, nodes * 0, windows=hours, **limits)


def assert_solved_to(best, model):
    if best == math.inf:
        with pytest.raises(NoPlanError):
            solved(model)
    else:
        assert checked_cost(model, solved(model)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("limits", LIMITS)
def test_finds_the_optimum_of_small_models(seed, symmetric, limits):
    model = with_windows(random_model(seed, symmetric=symmetric, **limits), seed)
    assert_solved_to(optimum(model), model)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("limits", LIMITS[:2])
def test_finds_the_optimum_that_keeps_a_chain(seed, limits):
    def keeps_chain(route):
        edges = {frozenset(edge) for edge in pairwise(route)}
        return not {1, 2, 3} & set(route) or {frozenset((1, 2)), frozenset((2, 3))} <= edges

    free = with_windows(random_model(seed, capacity=20, **limits), seed, width=250)
    assert_solved_to(optimum(free, keeps_chain), replace(free, fixed_edges=((1, 2), (2, 3))))


def test_a_chain_is_driven_the_way_that_its_windows_allow():
    model = on_a_line((50, 60), (0, 30), fixed_edges=((1, 2),))
    assert search(model, Steps(100), 0, [[1, 2]]) == [[2, 1]]


def test_decimal_times_may_meet_a_window_exactly():
    model = on_a_line((0, 0.1), (0, 0.2), (0, 0.3), step=0.1, vehicles=1)
    assert solved(model) == [[1, 2, 3]]
    model.windows[3, 1] -= 1e-6
    with pytest.raises(NoPlanError):
        solved(model)


@pytest.mark.parametrize(("limit", "routes"), [(120, 1), (119.9, 2)])
def test_a_shift_counts_only_the_waiting_that_a_late_departure_cannot_avoid(limit, routes):
    # One vehicle leaves at 100, is at the first customer at 110, and is back at 220.
    assert len(solved(on_a_line((100, 110), (200, 210), max_duration=limit))) == routes


@pytest.mark.parametrize("start", [None, [], [list(range(1, 41))]])
def test_any_start_is_repaired_even_without_time(start):
    model = with_windows(random_model(2, customers=40, capacity=math.inf, max_duration=300.0))
    assert checked_cost(model, search(model, Deadline.after(0), 0, start)) > 0


def test_the_branch_and_cut_does_not_ignore_windows():
    with pytest.raises(ValueError, match="windows"):
        solve_exact(on_a_line((0, 10)), Deadline.after(1))


@pytest.mark.parametrize(
    ("name", "customers", "best"),
    [("C101", 100, 827.3), ("R101", 50, 1044.0), ("RC105", 25, 411.3), ("R201", 25, 463.3)],
)
def test_reaches_solomon_optima(benchmark_data, name, customers, best):
    problem = Cvrp(CvrpSettings(distance="truncated"))
    whole = problem.read_instance(benchmark_data / "loading" / "solomon" / f"{name}.txt")
    instance = whole.subset(np.arange(customers + 1))
    verdict = problem.check(
        instance, to_plan(instance, search(routing_model(instance), Steps(150_000), 0))
    )
    assert verdict.feasible
    assert verdict.cost == pytest.approx(best)
