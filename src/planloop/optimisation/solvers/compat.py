"""Every use of Pyomo's private parts. `tests/solvers/test_compat.py` fails when they change.

Most of it extends `scip_direct`, Pyomo's translation to SCIP, which has no public hooks.
"""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.observer.component_collector import collector_handlers, handle_param
from pyomo.contrib.solver.solvers.scip.base import _PyomoToScipVisitor
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect
from pyomo.core.expr import AbsExpression
from pyomo.repn import generate_standard_repn
from pyscipopt import Expr, ExprCons, Model
from pyscipopt.scip import Term

_TOLERANCE = 1e-6


def translate(model: Any) -> tuple[Model, Mapping[Any, Any]]:
    """The SCIP model, and its variable for each of Pyomo's that the model uses.

    Raises `ValueError` with the name of what SCIP does not take, and the cause.
    """
    interface = _Interface()
    config = interface.config(value={"timer": HierarchicalTimer()})
    try:
        scip, *_ = interface._create_solver_model(model, config)
    except InfeasibleConstraintException:
        raise
    except Exception as error:  # PySCIPOpt raises nothing narrower.
        raise ValueError(f"{getattr(interface.current, 'name', 'this model')} ({error})") from None
    return scip, interface._pyomo_var_to_solver_var_map


def has_variables(highs: Any) -> bool:
    """Whether the model given to Pyomo's HiGHS interface uses any variable."""
    return bool(highs._pyomo_var_to_solver_var_map)


def watch_like_a_parameter(kind: type) -> None:
    """Make persistent solvers watch numbers of this class for changes, like mutable parameters."""
    collector_handlers[kind] = handle_param


class _Visitor(_PyomoToScipVisitor):  # type: ignore[misc]
    """SCIP takes absolute values, but `scip_direct` does not pass them on."""

    def exitNode(self, node: Any, data: Any) -> Any:  # noqa: N802
        return abs(data[0]) if isinstance(node, AbsExpression) else super().exitNode(node, data)


class _Interface(ScipDirect):  # type: ignore[misc]
    """`scip_direct` alone copies a sum at each of its terms, which takes quadratic time."""

    def __init__(self) -> None:
        super().__init__()
        self._expr_visitor = _Visitor(self)
        self.current: Any = None
        """The constraint or objective that is being translated, for a message."""

    def _add_constraint(self, con: Any) -> None:
        self.current = con
        lower, body, upper = con.to_bounded_expression(evaluate_bounds=True)
        constant, terms = self._split(body)
        sides = [None if side is None else side - constant for side in (lower, upper)]
        if terms is None:
            low, high = sides
            if (low or 0) > _TOLERANCE or (high or 0) < -_TOLERANCE:
                raise InfeasibleConstraintException(con.name)
        elif sides != [None, None]:
            self._solver_model.addCons(ExprCons(terms, *sides))

    def _set_objective(self, obj: Any) -> None:
        self.current = obj
        constant, terms = self._split(obj.expr)
        if terms is not None and not (isinstance(terms, Expr) and terms.degree() <= 1):
            free = self._solver_model.addVar(lb=None)
            maximises = obj.sense == pyo.maximize
            self._solver_model.addCons(free <= terms if maximises else free >= terms)
            terms = free
        sense = "maximize" if obj.sense == pyo.maximize else "minimize"
        self._solver_model.setObjective((Expr() if terms is None else terms) + constant, sense)

    def _split(self, expression: Any) -> tuple[float, Any]:
        """The constant, and the rest as SCIP's expression, or None where there is no rest."""
        parts = generate_standard_repn(expression, quadratic=True)
        terms: dict[Any, float] = {}
        products = [(variable,) for variable in parts.linear_vars] + list(parts.quadratic_vars)
        weights = [*parts.linear_coefs, *parts.quadratic_coefs]
        for factors, weight in zip(products, weights, strict=True):
            term = Term(*map(self._column, factors))
            terms[term] = terms.get(term, 0.0) + _finite(weight)
        rest = Expr(terms) if terms else None
        if parts.nonlinear_expr is not None:
            nonlinear = self._expr_visitor.walk_expression(parts.nonlinear_expr)
            rest = nonlinear if rest is None else rest + nonlinear
        return _finite(parts.constant), rest

    def _column(self, variable: Any) -> Any:
        column = self._pyomo_var_to_solver_var_map.get(variable)
        return self._add_var(variable) if column is None else column


def _finite(number: Any) -> float:
    value = float(number)
    if not math.isfinite(value):
        raise ValueError(f"it has the coefficient {value}, perhaps from an empty cell")
    return value
