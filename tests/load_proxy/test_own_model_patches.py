"""Large models, which are improved one patch at a time."""

import numpy as np
import pytest

from planloop.core.solving import Deadline
from planloop.methods.load_proxy.own_model.neighbourhoods import Locality, NeighbourhoodSearch
from planloop.methods.load_proxy.own_model.search import Search
from planloop.methods.load_proxy.own_model.thresholds import thresholds_near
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


@pytest.mark.parametrize("solver", ["scip", "highs"])
def test_one_sweep_comes_near_the_optimum_and_leaves_closed_variables_alone(solver):
    problem, mip = road(solver=solver)
    ones = np.ones(mip.count)
    start, best = mip.solve(ones, ones, effort()), mip.solve(*mip.bounds, effort())
    swept = NeighbourhoodSearch(mip, 0).sweep(
        start, np.arange(3, mip.count), 16, Deadline.after(60)
    )
    verdict = problem.check(mip.instance, mip.plan_of(swept.values))
    assert verdict.feasible
    assert verdict.cost == pytest.approx(-swept.cost)
    assert best.cost <= swept.cost < 1.05 * best.cost < 0.7 * start.cost
    assert swept.values[:3].tolist() == [1, 1, 1]


@pytest.mark.parametrize("total", [">= 10", "<= 90", "== 101"])
def test_from_wrong_predictions_a_large_model_still_ends_at_its_proven_optimum(total):
    _, mip = road(total)
    thresholds = thresholds_near(*mip.bounds, [])
    search = Search(mip, thresholds, np.random.default_rng(0).random(len(thresholds)), None)
    search.improve(0.84, 1.5, Deadline.after(60))
    assert search.optimal
    assert search.best.cost == pytest.approx(mip.solve(*mip.bounds, effort()).cost)
