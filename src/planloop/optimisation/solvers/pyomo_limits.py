"""Name the part of a Pyomo model that a solver would refuse or misread.

Walking a model takes as long as translating it, so a solve does that only where it has a doubt.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from planloop.core.arrays import Floats
from planloop.optimisation.solvers.limits import (
    INFINITE,
    UnsupportedModelError,
    bound_fault,
    cost_fault,
    refuse,
    weight_fault,
)

_ROUNDING = 1e-9


def require_numbers(model: Any, solver: str) -> None:
    """Raise a `NumberError` that names the first part with a number that the solver cannot take."""
    for part, sides in _bounded_parts(model):
        refuse(bound_fault(*np.array(sides, float).reshape(2, 1)), solver, part.name)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        form = generate_standard_repn(row.to_bounded_expression()[1])
        refuse(weight_fault(*_terms(form), solver), solver, row.name)
    for objective in model.component_data_objects(pyo.Objective, active=True):
        form = generate_standard_repn(objective.expr)
        costs, sizes = _terms(form)
        squares = slice(len(form.linear_coefs), None)
        fault = cost_fault(np.append(costs, form.constant), np.append(sizes, 0))
        refuse(
            fault or weight_fault(costs[squares], sizes[squares], solver), solver, objective.name
        )


def require_finite_bounds(model: Any, solver: str) -> None:
    """Name a bound that the solver took for none, in a model that it found unbounded."""
    for part, sides in _bounded_parts(model):
        for side in (side for side in sides if INFINITE <= abs(side) < math.inf):
            refuse(f"it has the bound {side:g}, which would count as none", solver, part.name)


def require_own(model: Any, variables: Iterable[Any]) -> None:
    """Refuse a variable that is no part of the model. No plan would list its value."""
    for variable in {id(each.parent_component()): each for each in variables}.values():
        if variable.model() is not model.model() and not variable.fixed:
            raise UnsupportedModelError(f"The variable {variable.name} belongs to another model.")


def require_linear(model: Any) -> None:
    """Name the first constraint that is not linear, or an objective that is not even quadratic."""
    for kind, degrees in ((pyo.Constraint, (0, 1)), (pyo.Objective, (0, 1, 2))):
        for part in model.component_data_objects(kind, active=True):
            if (part.body if kind is pyo.Constraint else part).polynomial_degree() not in degrees:
                raise UnsupportedModelError(f"HiGHS cannot take {part.name} (it is not linear).")


def require_convex(model: Any, has_integers: bool) -> None:
    """Refuse a quadratic objective that HiGHS cannot solve. It tests only the diagonal itself."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    if has_integers:
        fault = "it is quadratic, and the model has integer variables"
    elif not _is_convex(generate_standard_repn(int(objective.sense) * objective.expr)):
        fault = f"it is not {'concave' if objective.sense == pyo.maximize else 'convex'}"
    else:
        return
    raise UnsupportedModelError(f"HiGHS cannot take the objective {objective.name} ({fault}).")


def _is_convex(form: Any) -> bool:
    """Whether the Hessian is positive semidefinite: eliminating it leaves positive pivots."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    at: dict[int, int] = {}
    pairs = [[at.setdefault(id(each), len(at)) for each in pair] for pair in form.quadratic_vars]
    half = sparse.csc_array((form.quadratic_coefs, np.transpose(pairs)), (len(at),) * 2, float)
    hessian = half + half.T
    if (hessian.diagonal() <= 0).any():
        return False
    # With ones on the diagonal, one tolerance suits variables of any size.
    scale = sparse.diags_array(hessian.diagonal() ** -0.5)
    shifted = scale @ hessian @ scale + _ROUNDING * sparse.eye_array(len(at))
    try:
        factors = splu(shifted.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())


def _bounded_parts(model: Any) -> Iterator[tuple[Any, Sequence[float]]]:
    """Each constraint and each variable in use, with its lower and upper bound."""
    used: dict[int, Any] = {}
    for part in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        used |= {id(each): each for each in identify_variables(part.expr, include_fixed=False)}
        if part.ctype is pyo.Constraint:
            lower, body, upper = part.to_bounded_expression()
            yield part, _sides(lower, upper, generate_standard_repn(body).constant)
    for variable in used.values():
        yield variable, _sides(variable.lower, variable.upper)


def _sides(lower: Any, upper: Any, constant: float = 0) -> tuple[float, float]:
    return (
        -math.inf if lower is None else pyo.value(lower) - constant,
        math.inf if upper is None else pyo.value(upper) - constant,
    )


def _terms(form: Any) -> tuple[Floats, Floats]:
    """The linear and then the quadratic coefficients, and the largest size of what each scales."""
    products = [*zip(form.linear_vars), *form.quadratic_vars]
    sizes = [math.prod(max(map(abs, _sides(*v.bounds))) for v in each) for each in products]
    return np.array([*form.linear_coefs, *form.quadratic_coefs], float), np.array(sizes, float)
