from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.pyomo_models import solve_model
from planloop.problems.loadplan.settings import LoadplanSettings
from planloop.problems.loadplan.solver.assembly import trailers_in
from planloop.problems.loadplan.solver.bound import lower_bound
from planloop.problems.loadplan.solver.exact import improved, solve_exact, warm_up
from planloop.problems.loadplan.solver.freight import Freight
from planloop.problems.loadplan.solver.merged import merge
from planloop.problems.loadplan.solver.model import hold, lexicographic_model
from planloop.problems.loadplan.solver.plain import Flows, published_programme, solve_plain
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from tests.loadplan.tiny import (
    aims,
    brute_force,
    checked_cost,
    instance_of,
    random_instance,
    request_for,
    three_lanes,
)

each_solver = pytest.mark.parametrize("solver", ["highs", "scip"])
PUP = [("pup", 10, 7, 1)]


@pytest.fixture(scope="module", params=range(8))
def solved(request):
    instance = random_instance(request.param)
    return instance, brute_force(instance)


def test_merging_changes_neither_the_least_cost_nor_the_least_distance(solved):
    instance, best = solved
    day = merge(instance)
    for freight in (Freight.whole(instance), Freight.merged(day.groups, day.scale)):
        model = lexicographic_model(instance.terminal.slots, freight)
        solve_model(model, Deadline.after(30))
        assert model.cost() == pytest.approx(best[0])
        hold(model, "cost", best[0])
        solve_model(model, Deadline.after(30))
        assert (model.cost(), model.distance()) == pytest.approx(best[:2])


@each_solver
def test_the_three_stages_reach_brute_force_from_a_wasteful_start(solved, solver):
    instance, best = solved
    trailers, bound = improved(merge(instance), np.full(4, 5), Deadline.after(30), 0, solver)
    assert aims(instance, trailers) == pytest.approx(best)
    assert bound == pytest.approx(best[0])


@each_solver
def test_the_last_stage_chooses_among_equal_trailers_by_diversion(solver):
    lanes = dict.fromkeys("AB", PUP)
    instance = instance_of(lanes, {"x": (4, {"A": 0, "B": 1}), "y": (3, {"B": 0, "A": 1})})
    trailers, _ = improved(merge(instance), np.array([0, 1]), Deadline.after(30), 0, solver)
    assert trailers.tolist() == [1, 0]


def test_an_exact_solve_is_proven_and_loads_with_the_least_diversion(solved):
    instance, best = solved
    warm_up(LoadplanSettings())
    solution = solve_exact(request_for(instance), LoadplanSettings())
    assert (checked_cost(instance, solution), solution.bound) == (best[0], best[0])
    assert solution.optimal
    assert aims(instance, trailers_in(instance.terminal, solution.plan)) == pytest.approx(best)


@each_solver
@pytest.mark.parametrize("seconds", [0, 0.3])
def test_an_exact_solve_without_time_still_has_a_plan_and_a_bound(solver, seconds):
    instance = generate_terminal(60, 900, 0)
    solution = solve_exact(request_for(instance, seconds), LoadplanSettings(solver=solver))
    cost = checked_cost(instance, solution)
    assert solution.bound >= lower_bound(merge(instance))
    assert solution.optimal == (cost == solution.bound)


@each_solver
@pytest.mark.parametrize(
    ("lanes", "commodities", "cost"),
    [
        ({"A": PUP}, {"x": (0, {"A": 0})}, 0),
        ({"A": PUP, "B": PUP}, {"x": (11, {"A": 0})}, 14),
        ({"A": [("pup", 10, 0, 0)]}, {"x": (11, {"A": 0})}, 0),
        ({"A": PUP, "B": PUP}, {"x": (20 + 1e-7, {"A": 0, "B": 0})}, 21),
        ({"A": [("pup", 1e9, 0.1, 0)], "B": PUP}, {"x": (1e-3, {"B": 0, "A": 1})}, 0.1),
    ],
    ids=["no volume", "no alternate", "free", "a hair over", "far apart in size"],
)
def test_odd_days_get_plans_that_pass_the_check(lanes, commodities, cost, solver):
    instance = instance_of(lanes, commodities)
    exact = solve_exact(request_for(instance), LoadplanSettings(solver=solver))
    assert checked_cost(instance, exact) == cost
    assert exact.optimal
    for flows in get_args(Flows):
        plain = solve_plain(request_for(instance), solver, flows)
        assert plain.bound <= cost <= checked_cost(instance, plain)


def test_the_published_model_has_a_flow_for_each_option_and_trailer_type():
    lanes = {"A": [*PUP, ("van", 19, 9, 0)], "B": PUP}
    instance = instance_of(lanes, {"x": (4, {"B": 0, "A": 1})})
    assert published_programme(instance).matrix.toarray().tolist() == [
        [-10, 0, 0, 0, 1, 0],
        [0, -19, 0, 0, 0, 1],
        [0, 0, -10, 1, 0, 0],
        [0, 0, 0, 1, 1, 1],
    ]


@each_solver
@pytest.mark.parametrize("flows", get_args(Flows))
def test_a_solver_alone_reaches_the_least_cost_and_tells_of_each_plan(solved, solver, flows):
    (instance, best), heard = solved, []
    solution = solve_plain(request_for(instance), solver, flows, lambda *news: heard.append(news))
    seconds, costs = zip(*heard, strict=True)
    assert checked_cost(instance, solution) == solution.bound == costs[-1] == best[0]
    assert list(costs) == sorted(set(costs), reverse=True)
    assert list(seconds) == sorted(seconds)


@each_solver
def test_a_solver_alone_stops_when_told(solver):
    instance, heard = generate_terminal(60, 900, 0), []

    def enough(seconds, cost):
        heard.append(cost)
        return True

    solution = solve_plain(request_for(instance, 60), solver, on_incumbent=enough)
    assert len(heard) == 1
    assert checked_cost(instance, solution) <= heard[0]
    assert not solution.optimal


@each_solver
def test_a_solver_alone_may_have_no_plan(solver):
    with pytest.raises(NoPlanError, match=solver):
        solve_plain(request_for(generate_terminal(60, 900, 0), 0), solver)


def test_any_seed_will_do():
    request = replace(request_for(three_lanes()), seed=-(2**70))
    assert checked_cost(request.instance, solve_plain(request)) == 7
