"""The questions, the matrix, the joins and the demo's model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planloop.core.solving import Deadline, Request, Solution
from planloop.methods.load_proxy.own_model.inputs import read_inputs
from planloop.methods.load_proxy.own_model.thresholds import thresholds_near
from planloop.optimisation.solvers.restricted import Effort, relax
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.settings import PyomoSettings


def instance_of(body, **tables):
    lines = ["m = pyo.ConcreteModel()", *body, "return m"]
    text = "import pyomo.environ as pyo\ndef build(t):\n" + "".join(f"    {n}\n" for n in lines)
    return Instance(text, "model.py", {name: pd.DataFrame(t) for name, t in tables.items()})


def test_a_binary_has_one_question_and_an_integer_those_around_its_guesses():
    lower, upper = np.array([0, -np.inf, 2]), np.array([1, np.inf, 2])
    thresholds = thresholds_near(lower, upper, [np.array([np.nan, -4, 2])])
    assert thresholds.variables.tolist() == [0, 1, 1, 1, 1]
    assert thresholds.levels.tolist() == [1, -4, -3, 0, 1]
    chances = thresholds.consistent(np.array([0.1, 0.6, 0.9, 0.2, 0.0]))
    assert thresholds.rounded(chances).tolist() == [0, -3, 2]
    low, high = thresholds.bounds(chances, np.abs(chances - 0.5) > 0.35)
    assert (low.tolist(), high.tolist()) == ([0, -4, 2], [0, 0, 2])


@pytest.mark.parametrize("solver", ["scip", "highs"])
@pytest.mark.parametrize(
    "more",
    [
        [],
        ["m.x[1].fix(2)"],
        ["m.range = pyo.Constraint(expr=(1, m.x[0] - m.x[1] + 3, 2))"],
        ["m.single = pyo.Constraint(expr=-2 * m.x[0] >= -3)"],
        ["m.cover.deactivate()"],
        ["m.on = pyo.Var(domain=pyo.Binary)", "m.big = pyo.Constraint(expr=m.y <= 1e6 * m.on)"],
    ],
)
def test_the_matrix_has_the_optimum_of_the_model(solver, more):
    instance = instance_of(
        [
            "m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(-2, 9))",
            "m.y = pyo.Var(bounds=(0, None))",
            "m.cover = pyo.Constraint(expr=3 * m.x[0] + 2 * m.x[1] + m.y >= 12.5)",
            "m.cost = pyo.Objective(expr=4 * m.x[0] + 3 * m.x[1] + 2 * m.y - 5)",
            *more,
        ]
    )
    problem = Pyomo(PyomoSettings(solver=solver))
    mip = problem.mip(instance)
    attempt = mip.solve(*mip.bounds, Effort(Deadline.after(10)))
    solutions = (
        Solution(mip.plan_of(attempt.values)),
        problem.solve(Request(instance, Deadline.after(10))),
    )
    own, baseline = (problem.check(instance, solution.plan) for solution in solutions)
    assert own.feasible
    assert own.cost == pytest.approx(baseline.cost) == attempt.cost
    assert relax(mip.matrix, Deadline.after(10)).bound <= own.cost + 1e-9


def test_tables_are_joined_without_keys_and_dates_go_by_their_order():
    def inputs(dates):
        instance = instance_of(
            [
                "m.on = pyo.Var(list(t['units'].unit), list(t['days'].day), domain=pyo.Binary)",
                "m.cost = pyo.Objective(expr=sum(m.on.values()))",
            ],
            units={"unit": ["coal", "gas"], "power": [5.0, 3.0]},
            days={"day": dates, "load": [7.0, np.nan]},
        )
        mip = Pyomo().mip(instance)
        return read_inputs(mip, mip.index_names({}), None)

    first, later = inputs(["2026-01-05", "2026-01-06"]), inputs(["2026-02-02", "2026-02-03"])
    assert first.ids == later.ids
    assert len(set(first.ids)) == 4
    assert first.columns["units.power"].tolist() == [5, 5, 3, 3]
    np.testing.assert_equal(first.columns["days.load"], [7, np.nan, 7, np.nan])


def test_the_demo_has_a_base_that_can_be_planned(tmp_path):
    problem = Pyomo(PyomoSettings(solver="highs"))
    assert problem.write_demo(tmp_path, "load_proxy").base == tmp_path / "depots"
    base = problem.read_instance(tmp_path / "depots")
    mip = problem.mip(base)
    everything = mip.bounds[1]
    attempt = mip.solve(everything, everything, replace(Effort(Deadline.after(30)), nodes=1))
    assert list(mip.families) == ["hire"]
    assert problem.check(base, mip.plan_of(attempt.values)).cost == pytest.approx(attempt.cost)
