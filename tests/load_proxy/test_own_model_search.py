"""The adaptive search, on a model that is too large for one step."""

import numpy as np
import pytest

from planloop.core.solving import Deadline
from planloop.methods.load_proxy.own_model.adaptive import AdaptiveSearch
from planloop.methods.load_proxy.own_model.neighbourhoods import Neighbourhoods
from planloop.methods.load_proxy.own_model.search import Search
from planloop.methods.load_proxy.own_model.tactics import Move, Tactics
from planloop.methods.load_proxy.own_model.thresholds import thresholds_near
from planloop.optimisation.mip.diving import Diver, fractional
from planloop.optimisation.mip.locality import Locality
from planloop.optimisation.solvers.restricted import Effort
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.settings import PyomoSettings

SITES = 300
ROAD = f"""
import pyomo.environ as pyo

def build(tables):
    m, sites = pyo.ConcreteModel(), range({SITES})
    m.on = pyo.Var(sites, domain=pyo.Binary)
    m.on[7].fix(1)
    m.short = pyo.Var(sites, bounds=(0, None))
    near = lambda i: sum(m.on[j] for j in range(max(0, i - 1), min({SITES}, i + 2)))
    m.cover = pyo.Constraint(sites, rule=lambda m, i: near(i) + m.short[i] >= 1.2)
    m.total = pyo.Constraint(expr=sum(m.on.values()) TOTAL)
    cost = sum((5 + i * i % 7) * m.on[i] + 9 * m.short[i] for i in sites)
    m.profit = pyo.Objective(expr=-cost, sense=pyo.maximize)
    return m
"""


def road(total=">= 10", solver="highs"):
    problem = Pyomo(PyomoSettings(solver=solver))
    return problem, problem.mip(Instance(ROAD.replace("TOTAL", total), "model.py", {}))


def effort():
    return Effort(Deadline.after(60))


def test_a_row_over_the_whole_model_brings_nothing_near():
    _, mip = road()
    nearness = Locality(mip.matrix).nearness(150)[: mip.count]
    assert sorted(np.argsort(-nearness)[:7]) == list(range(147, 154))


def searching(mip, chances=0.5, plans=()):
    thresholds, diver = thresholds_near(*mip.bounds, []), Diver(mip, Deadline.after(60))
    search = Search(mip, thresholds, chances * np.ones(len(thresholds)), diver.root)
    return AdaptiveSearch(search, np.reshape(plans, (-1, mip.count)), diver, Tactics())


def test_each_neighbourhood_frees_what_its_name_says():
    _, mip = road()
    ones, stretch = np.ones(mip.count), np.arange(100, 116)
    plans = np.ones((4, mip.count))
    plans[:2, stretch] = 0
    search = searching(mip, 1 - 0.9 * np.isin(np.arange(mip.count), stretch)).search
    search.offer(mip.solve(ones, ones, effort()))
    drawn = Neighbourhoods(search, plans, np.random.default_rng(0))
    for kind in ("doubtful", "near", "patch", "crossover", "together"):
        free = Neighbourhoods(search, plans, np.random.default_rng(0)).free(kind, 16)
        assert np.isin(np.flatnonzero(free[: mip.count]), stretch).sum() >= 13
        assert free[mip.count :].all() == (kind != "patch")
    assert np.ptp(np.flatnonzero(drawn.free("structure", 16)[: mip.count])) < 20
    assert (search.relaxation.values[: mip.count][drawn.free("rins", 16)[: mip.count]] < 1).all()


def test_a_dive_follows_its_target_and_gives_up_at_the_cutoff():
    _, mip = road()
    diver, soon = Diver(mip, Deadline.after(60)), Deadline.after(60)
    down, up = (diver.dive(np.full(mip.count, side), 0.9, np.inf, soon) for side in (0, 1))
    assert len(fractional(up)) <= len(fractional(diver.root.values[: mip.count])) / 4
    assert down.sum() < up.sum()
    assert diver.dive(up, 0.9, diver.root.bound, soon) is None


def test_an_optimal_past_plan_is_found_by_the_starts_even_with_unknown_values():
    _, mip = road()
    best = mip.solve(*mip.bounds, effort())
    past = np.where(best.values[: mip.count] > 0.5, 1, np.nan)
    adaptive = searching(mip, 0.1, [np.ones(mip.count), past])
    adaptive.tactics.starts = ["past_plans"]
    adaptive.start(0.9, Deadline.after(60))
    assert adaptive.start_costs == {"past_plans": pytest.approx(best.cost)}


def test_time_goes_to_the_move_that_gains_and_none_is_starved():
    moves = {name: Move(size=16, gain=gain, seconds=5) for name, gain in (("a", 1), ("b", 0))}
    tactics, spent = Tactics(moves=moves), {"a": 0.0, "b": 0.0}
    for _ in range(100):
        spent[tactics.next_move(spent)] += 1
    assert 80 < spent["a"] < 96


@pytest.mark.parametrize("total", [">= 10", "<= 90", "== 101"])
def test_from_wrong_predictions_a_large_model_still_ends_at_its_proven_optimum(total):
    (problem, mip), random = road(total), np.random.default_rng(0)
    adaptive = searching(mip, random.random(mip.count), random.integers(2, size=(4, mip.count)))
    adaptive.start(0.84, deadline := Deadline.after(120))
    adaptive.improve(1.5, deadline)
    assert adaptive.search.optimal
    verdict = problem.check(mip.instance, mip.plan_of(adaptive.search.best.values))
    assert verdict.feasible
    assert -verdict.cost == pytest.approx(mip.solve(*mip.bounds, effort()).cost)
