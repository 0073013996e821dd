"""Every use of Pyomo's private parts. `tests/solvers/test_compat.py` fails when they change.

Most of it extends `scip_direct`, Pyomo's translation to SCIP, which has no public hooks.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.observer.component_collector import collector_handlers, handle_param
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.contrib.solver.solvers.scip.base import _PyomoToScipVisitor
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect
from pyomo.core.expr import AbsExpression
from pyomo.repn import generate_standard_repn
from pyscipopt import Expr, ExprCons, Model
from pyscipopt.scip import Term

from planloop.optimisation.solvers.limits import (
    INFINITE,
    SMALLEST,
    UnsupportedModelError,
    row_factor,
)
from planloop.optimisation.solvers.pyomo_limits import require_numbers

_TOLERANCE = 1e-6


def translate(model: Any) -> tuple[Model, Mapping[Any, Any]]:
    """The SCIP model, and its variable for each of Pyomo's that the model uses.

    Raises `ValueError` with the name of what SCIP does not take, and the cause, or else a
    `NumberError` for a number that it would misread.
    """
    interface = _Interface()
    config = interface.config(value={"timer": HierarchicalTimer()})
    try:
        scip, *_ = interface._create_solver_model(model, config)
    except (InfeasibleConstraintException, MemoryError):
        raise
    except Exception as error:  # PySCIPOpt raises nothing narrower.
        raise ValueError(f"{getattr(interface.current, 'name', 'this model')} ({error})") from None
    if interface.has_doubt:
        require_numbers(model, "SCIP")
    return scip, interface._pyomo_var_to_solver_var_map


class CheckedHighs(Highs):  # type: ignore[misc]
    """Pyomo's HiGHS interface, which by itself never looks at what HiGHS says of a model."""

    @property
    def native(self) -> Any:
        """The model in highspy."""
        return self._solver_model

    def add_block(self, block: Any) -> None:
        """Hand the model over. Raises `UnsupportedModelError` unless HiGHS has all of it."""
        self._solver_model = native = _NotingHighs()  # type: ignore[no-untyped-call]
        native.setOptionValue("output_flag", False)
        super().add_block(block)
        if native.has_doubt:
            require_numbers(block, "HiGHS")
        if native.has_refused:
            raise UnsupportedModelError("HiGHS has refused a part of this model.")


def has_variables(highs: Any) -> bool:
    """Whether the model given to Pyomo's HiGHS interface uses any variable."""
    return bool(highs._pyomo_var_to_solver_var_map)


def watch_like_a_parameter(kind: type) -> None:
    """Make persistent solvers watch numbers of this class for changes, like mutable parameters."""
    collector_handlers[kind] = handle_param


def _noting(name: str, odd: Callable[[Any], Any]) -> Callable[..., Any]:
    """A method of highspy that notes its status, and whether an argument has an `odd` number."""

    def method(highs: Any, *arguments: Any) -> Any:
        status = getattr(highspy.Highs, name)(highs, *arguments)
        arrays = [each for each in arguments if isinstance(each, np.ndarray | float)]
        highs.has_refused |= status == highspy.HighsStatus.kError
        highs.has_doubt |= status != highspy.HighsStatus.kOk or any(odd(a).any() for a in arrays)
        # Pyomo would log any other status of a Hessian.
        return highspy.HighsStatus.kOk

    return method


def _is_odd(numbers: Any) -> Any:
    sizes = np.abs(numbers)
    return (sizes != 0) & ~((sizes > SMALLEST) & (sizes < INFINITE))


class _NotingHighs(highspy.Highs):
    has_doubt = has_refused = False

    addVars = _noting("addVars", np.isnan)  # noqa: N815
    _add_rows = _noting("addRows", np.isnan)
    changeColsCost = _noting("changeColsCost", _is_odd)  # noqa: N815
    changeObjectiveOffset = _noting("changeObjectiveOffset", _is_odd)  # noqa: N815
    passHessian = _noting("passHessian", _is_odd)  # noqa: N815

    def addRows(self, *arguments: Any) -> Any:  # noqa: N802
        """Add the rows, with those of tiny numbers scaled."""
        count, low, high, entries, starts, columns, weights = arguments
        rows, largest = (
            np.repeat(np.arange(count), np.diff(starts, append=entries).astype(int)),
            np.zeros(count),
        )
        np.fmax.at(largest, rows, np.abs(weights))
        factors = np.array(list(map(row_factor, largest.tolist(), low, high)))
        sides = low * factors, high * factors
        return self._add_rows(count, *sides, entries, starts, columns, weights * factors[rows])


class _Visitor(_PyomoToScipVisitor):  # type: ignore[misc]
    """SCIP takes absolute values, but `scip_direct` does not pass them on."""

    def exitNode(self, node: Any, data: Any) -> Any:  # noqa: N802
        for number in (each for each in data if isinstance(each, float)):
            _finite(number)
        return abs(data[0]) if isinstance(node, AbsExpression) else super().exitNode(node, data)


class _Interface(ScipDirect):  # type: ignore[misc]
    """`scip_direct` alone copies a sum at each of its terms, which takes quadratic time."""

    def __init__(self) -> None:
        super().__init__()
        self._expr_visitor = _Visitor(self)
        self.current: Any = None
        """The constraint or objective that is being translated, for a message."""
        self.has_doubt = False
        """Whether some number may be too small or too large for SCIP."""

    def _add_constraint(self, con: Any) -> None:
        self.current = con
        lower, body, upper = con.to_bounded_expression(evaluate_bounds=True)
        constant, terms = self._split(body)
        low = -math.inf if lower is None else lower - constant
        high = math.inf if upper is None else upper - constant
        if not (low < INFINITE and high > -INFINITE):
            self.has_doubt = True
        elif terms is None:
            if low > _TOLERANCE or high < -_TOLERANCE:
                raise InfeasibleConstraintException(con.name)
        elif low > -INFINITE or high < INFINITE:
            factor = 1.0
            if type(terms) is Expr:
                factor = row_factor(max(map(abs, terms.terms.values())), low, high)
                terms = terms if factor == 1 else factor * terms
            sides = [factor * side if abs(side) < INFINITE else None for side in (low, high)]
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
        self.has_doubt |= abs(_finite(constant)) >= INFINITE
        self._solver_model.setObjective((Expr() if terms is None else terms) + constant, sense)

    def _split(self, expression: Any) -> tuple[float, Any]:
        """The constant, and the rest as SCIP's expression, or None where there is no rest."""
        parts = generate_standard_repn(expression, quadratic=True)
        terms: dict[Any, float] = {}
        products = [(variable,) for variable in parts.linear_vars] + list(parts.quadratic_vars)
        weights = [*parts.linear_coefs, *parts.quadratic_coefs]
        for factors, weight in zip(products, weights, strict=True):
            term = Term(*map(self._column, factors))
            if SMALLEST < abs(weight) < INFINITE:
                terms[term] = terms.get(term, 0.0) + float(weight)
            else:
                self.has_doubt = True
                # SCIP would print an error of its own for a large one, which is refused later.
                terms.setdefault(term, weight if abs(_finite(weight)) < INFINITE else 0.0)
        rest = Expr(terms) if terms else None
        if parts.nonlinear_expr is not None:
            nonlinear = self._expr_visitor.walk_expression(parts.nonlinear_expr)
            rest = nonlinear if rest is None else rest + nonlinear
        # An infinite constant is a bound, as in `capacity - load >= 0`.
        return float(parts.constant), rest

    def _column(self, variable: Any) -> Any:
        column = self._pyomo_var_to_solver_var_map.get(variable)
        return self._add_var(variable) if column is None else column

    def _scip_lb_ub_from_var(self, var: Any) -> tuple[float, float]:
        lower, upper = super()._scip_lb_ub_from_var(var)
        if lower < INFINITE and upper > -INFINITE:
            return lower, upper
        raise ValueError(f"{var.name} has a bound beyond the limit of {INFINITE:g}")


def _finite(number: Any) -> float:
    value = float(number)
    if not math.isfinite(value):
        cause = "an empty cell" if math.isnan(value) else "a cell that only a bound can take"
        raise ValueError(f"it has the coefficient {value}, perhaps from {cause}")
    return value
