"""The user's own solutions: which files hold one, and the whole plan that one stands for."""

from pathlib import Path

from planloop.core.problem import Known
from planloop.core.solving import Deadline, Plan
from planloop.problems.pyomo.decisions import assign, is_partial, plan_of
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.model import each
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.problems.pyomo.solve import build, solve_built

_COMPLETION_SECONDS = 60.0


def is_solution(path: Path, known: Known[Instance]) -> bool:
    """Whether this is solution.json, or a solution.csv that is no table of the model."""
    if (name := path.name.lower()) != "solution.csv":
        return name == "solution.json"
    tables = next(known.history(), known.base).tables
    return path.stem not in tables and not known.base.code.quotes(path.stem)


def completed(instance: Instance, plan: Plan, settings: PyomoSettings) -> Plan:
    """The plan in the model's own ids. One of decisions alone gets the other variables too."""
    built = build(instance, settings)
    assign(built, plan)
    if not is_partial(built, plan):
        return plan_of(built)
    for variable in each(built.decisions):
        variable.fix()
    return solve_built(built, instance, Deadline.after(_COMPLETION_SECONDS), 0, "scip").plan
