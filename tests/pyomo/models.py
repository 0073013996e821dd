"""Small models that can be checked by hand, and the ways to run them."""

import textwrap

from planloop.core.solving import Deadline, Request
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.settings import PyomoSettings

ROSTER = """\
from pyomo.environ import *


def build(tables):
    wage = dict(zip(tables["staff"]["person"], tables["staff"]["wage"]))
    need = dict(zip(tables["shifts"]["shift"], tables["shifts"]["need"]))
    m = ConcreteModel()
    m.work = Var(list(wage), list(need), domain=Binary)
    m.short = Var(list(need), domain=NonNegativeReals)
    m.cover = Constraint(list(need), rule=lambda m, s: sum(m.work[:, s]) + m.short[s] >= need[s])
    m.once = Constraint(list(wage), rule=lambda m, p: sum(m.work[p, :]) <= 1)
    m.cost = Objective(expr=sum(wage[p] * m.work[p, s] for p, s in m.work) + 100 * sum(m.short[:]))
    return m
"""
STAFF = "person,wage\n007,10.5\nZoë,12\nBob,20\n"
SHIFTS = "shift,need\nearly,2\nlate,2\n"
ROSTER_COST = 142.5
"""All three work, and one place stays open."""
KEYED = {"decision": "work", "keys": ("person", "shift")}


def problem_of(**settings):
    return Pyomo(PyomoSettings(**settings))


def source_of(body, parameters="tables"):
    """A model's file whose `body` starts on line 4."""
    lines = textwrap.indent(textwrap.dedent(body).strip(), "    ")
    head = f"from pyomo.environ import *\ndef build({parameters}):\n    m = ConcreteModel()\n"
    return f"{head}{lines}\n    return m\n"


def instance_of(body, predictor=None, **tables):
    parameters = "tables" if predictor is None else "tables, predictor"
    return Instance(source_of(body, parameters), "model.py", tables, predictor=predictor)


def solved(problem, instance, seconds=10):
    """The solution, and its cost by a check that it has passed."""
    solution = problem.solve(Request(instance, Deadline.after(seconds)))
    verdict = problem.check(instance, solution.plan)
    assert verdict.violations == ()
    return solution, verdict.cost


def plan_of(**values):
    """A plan for scalar variables."""
    return {"decisions": [{"variable": name, "value": value} for name, value in values.items()]}
