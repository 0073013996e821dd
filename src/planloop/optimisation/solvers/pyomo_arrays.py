"""Improve a solution of a linear Pyomo model. Pyomo's own way to HiGHS takes no start."""

from typing import Any

import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from planloop.core.solving import Deadline
from planloop.optimisation.solvers.arrays import Programme, Solver, solve_programme


def improve(model: Any, deadline: Deadline, seed: int, solver: Solver) -> float:
    """Start from the variables' values, leave the best in them, and return a proven bound.

    The model minimises, and all its variables have a value and a lower bound of zero.
    """
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    variables, sides = form.columns, np.array(form.rhs, float)
    sense = np.array([row.bound_type for row in form.rows])
    programme = Programme(
        costs=form.c.toarray()[0].astype(float),
        limits=np.array([np.inf if each.ub is None else each.ub for each in variables], float),
        is_integer=np.array([each.is_integer() for each in variables]),
        matrix=form.A.tocsr().astype(float),
        lowers=np.where(sense <= 0, sides, -np.inf),
        uppers=np.where(sense >= 0, sides, np.inf),
    )
    start = np.array([each.value for each in variables], float)
    values, bound = solve_programme(programme, deadline, seed, solver, start=start, close_gap=True)
    for variable, value in zip(variables, start if values is None else values, strict=True):
        variable.set_value(float(value), skip_validation=True)
    return bound + float(form.c_offset[0])
