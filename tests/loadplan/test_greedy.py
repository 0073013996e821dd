import numpy as np
import pytest

from planloop.problems.loadplan.solver.assembly import trailers_in
from planloop.problems.loadplan.solver.bound import lower_bound
from planloop.problems.loadplan.solver.greedy import solve_greedy
from planloop.problems.loadplan.solver.merged import merge
from planloop.problems.loadplan.solver.repair import with_enough_trailers
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from tests.loadplan.tiny import brute_force, checked_cost, instance_of, random_instance, request_for

PUP = [("pup", 10, 10, 0)]


def test_the_count_nearest_its_ceiling_is_rounded_first():
    """The LP has 0.9 on A and 1.05 on B. A's trailer then takes the half unit that B is over."""
    lanes = {"A": [("pup", 10, 11, 0)], "B": PUP}
    commodities = {"x": (9, {"A": 0}), "y": (10, {"B": 0}), "z": (0.5, {"B": 0, "A": 1})}
    instance = instance_of(lanes, commodities)
    solution = solve_greedy(request_for(instance))
    assert trailers_in(instance.terminal, solution.plan).tolist() == [1, 1]


def test_it_is_greedy_and_keeps_a_trailer_that_a_better_plan_would_not_have():
    instance = instance_of({"A": [*PUP, ("van", 19, 18, 0)]}, {"x": (9, {"A": 0})})
    solution = solve_greedy(request_for(instance))
    assert (checked_cost(instance, solution), solution.bound, solution.optimal) == (18, 10, False)


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_lies_between_its_bound_and_its_cost(seed):
    instance = random_instance(seed)
    solution = solve_greedy(request_for(instance))
    assert solution.bound == lower_bound(merge(instance))
    assert solution.bound <= brute_force(instance)[0] <= checked_cost(instance, solution)


@pytest.mark.parametrize("seconds", [0, 0.05])
def test_it_has_a_plan_at_the_deadline(seconds):
    instance = generate_terminal(200, 2000, 0)
    assert checked_cost(instance, solve_greedy(request_for(instance, seconds))) > 0


def test_topping_up_uses_the_room_of_a_new_trailer_before_adding_another():
    commodities = {"x": (13, {"A": 0}), "y": (10, {"B": 0}), "z": (2, {"B": 0, "A": 1})}
    day = merge(instance_of({"A": PUP, "B": PUP}, commodities))
    assert with_enough_trailers(day, np.array([1, 1])).tolist() == [2, 1]
    assert with_enough_trailers(day, np.array([2, 4])).tolist() == [2, 4]
