"""Recompute every bound, domain and constraint of a freshly built model, and its objective."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    SumExpression,
    identify_variables,
)
from pyomo.repn import generate_standard_repn

from planloop.core.solving import Plan, Verdict
from planloop.core.warnings import warn
from planloop.problems.pyomo.decisions import assign
from planloop.problems.pyomo.guidance.locks import Restriction
from planloop.problems.pyomo.model import BuiltModel, each
from planloop.tables.faults import figure

# Solvers keep to 1e-6, absolutely near zero and relatively far from it.
_ABSOLUTE, _RELATIVE = 1e-5, 1e-6
_NOISE, _TINIEST_LIMIT, _SMALL = 1e-13, 1e-11, 1e-3
_MAX_VIOLATIONS, _PLAIN_DEPTH = 50, 4
NO_VALUE = "has no value for this plan. Look for an empty cell, or a division by zero."


def check(built: BuiltModel, plan: Plan, restrictions: Sequence[Restriction]) -> Verdict:
    """A whole plan's objective and violations.

    An embedded predictor is checked by its own prediction, and not by its block of constraints.
    """
    if faults := assign(built, plan):
        return _verdict(None, faults)
    violations = [
        *_outside_domains(each(built.decisions, built.others)),
        *_broken_restrictions(restrictions),
    ]
    for embedding in built.embeddings:
        violations += embedding.detach()
    violations += _broken(built.model.component_data_objects(pyo.Constraint, active=True))
    violations += _broken_sets(built.model.component_data_objects(pyo.SOSConstraint, active=True))
    cost = _value(built.objective.expr)
    if cost is None:
        violations.append(f"The objective {built.objective.name} {NO_VALUE}")
    return _verdict(cost, violations)


def check_decisions(built: BuiltModel, plan: Plan) -> Verdict:
    """The violations that the decisions cause whatever the other variables are. It has no cost."""
    if faults := assign(built, plan):
        return _verdict(None, faults)
    decided = set(map(id, each(built.decisions)))
    settled = (
        constraint
        for constraint in built.model.component_data_objects(pyo.Constraint, active=True)
        if decided.issuperset(map(id, identify_variables(constraint.expr, include_fixed=False)))
    )
    return _verdict(None, [*_outside_domains(each(built.decisions)), *_broken(settled)])


def _broken_restrictions(restrictions: Sequence[Restriction]) -> Iterator[str]:
    for restriction in restrictions:
        taken = [
            variable for variable in restriction.variables if abs(variable.value or 0) > _ABSOLUTE
        ]
        if not restriction.is_lock:
            yield from (
                f"{variable.name} is taken, against {restriction.name}." for variable in taken
            )
        elif not taken:
            yield f"No decision of {restriction.name} is taken."


def _outside_domains(variables: Iterable[Any]) -> Iterator[str]:
    for variable in variables:
        value = variable.value or 0
        if fault := _outside(value, *variable.bounds):
            yield f"{variable.name} is {fault}."
        elif variable.is_integer():
            if abs(value - round(value)) > _ABSOLUTE:
                yield f"{variable.name} is {figure(value)}, which is not a whole number."
        elif not variable.is_continuous() and value not in variable.domain:
            yield f"{variable.name} is {figure(value)}, which is not in its domain."


def _broken(constraints: Iterable[Any]) -> Iterator[str]:
    for constraint in constraints:
        lower, body, upper = constraint.to_bounded_expression()
        value = _value(body, may_be_infinite=True)
        low = -math.inf if lower is None else _value(lower, may_be_infinite=True)
        high = math.inf if upper is None else _value(upper, may_be_infinite=True)
        if value is None or low is None or high is None:
            yield f"The constraint {constraint.name} {NO_VALUE}"
        elif (excess := max(low - value, value - high)) > _NOISE:
            if fault := _outside(value, low, high, _size(body)):
                yield f"The constraint {constraint.name} comes to {fault}."
            elif excess < _ABSOLUTE:
                yield from _broken_if_tiny(constraint.name, body, value, low, high)


def _broken_if_tiny(name: str, body: Any, value: float, low: float, high: float) -> Iterator[str]:
    """An excess within the tolerance is a real one where the constraint's own numbers are tiny."""
    form = generate_standard_repn(body)
    limit, excess = (low, low - value) if value < low else (high, value - high)
    largest = max(map(abs, (*form.linear_coefs, *form.quadratic_coefs)), default=0.0)
    is_tiny = form.nonlinear_expr is None and _NOISE < largest < _SMALL
    if is_tiny and excess > _ABSOLUTE * largest + 10 * _RELATIVE * _size(body):
        yield f"The constraint {name} comes to {value:g}, beyond its limit of {limit:g}."
    elif _TINIEST_LIMIT < (side := abs(limit - form.constant)) < 100 * excess:
        warn(
            f"the constraint {name}",
            f"the plan breaks it, because a limit as small as {side:.0e} is within the solver's "
            "tolerance. Choose units that bring it nearer to 1.",
        )


def _broken_sets(sets: Iterable[Any]) -> Iterator[str]:
    for ordered in sets:
        members = sorted(ordered.get_items(), key=lambda member: member[1])
        used = [at for at, (member, _) in enumerate(members) if abs(member.value or 0) > _ABSOLUTE]
        if used and used[-1] - used[0] >= ordered.level:
            allowed = "one member" if ordered.level == 1 else f"{ordered.level} neighbours"
            yield f"The ordered set {ordered.name} allows only {allowed} to differ from zero."


def _outside(value: float, lower: float | None, upper: float | None, size: float = 0) -> str | None:
    slack = _ABSOLUTE + _RELATIVE * max(abs(value), size) if math.isfinite(value) else 0
    if lower is not None and value < lower - slack:
        return f"{figure(value)}, below its limit of {figure(lower)}"
    if upper is not None and value > upper + slack:
        return f"{figure(value)}, above its limit of {figure(upper)}"
    return None


def _size(expression: Any) -> float:
    """The largest term, because large terms that cancel leave an error of their own size."""
    if isinstance(expression, SumExpression | NegationExpression):
        return max(map(_size, expression.args), default=0.0)
    return abs(_value(expression) or 0.0)


def _value(expression: Any, may_be_infinite: bool = False) -> float | None:
    """An infinite value is that of a bound, as in `capacity - load >= 0`."""
    try:
        value = float(_evaluated(expression, _PLAIN_DEPTH))
    except (ArithmeticError, TypeError, ValueError):
        return None
    return value if math.isfinite(value) or (may_be_infinite and math.isinf(value)) else None


def _evaluated(expression: Any, depth: int) -> Any:
    """Pyomo's walk takes any depth, but is several times slower on plain sums."""
    kind = type(expression)
    if kind is VarData:
        return expression.value
    if kind is float or kind is int:
        return expression
    if depth and kind is MonomialTermExpression:
        weight, variable = expression.args
        return _evaluated(weight, 0) * variable.value
    if depth and (kind is LinearExpression or kind is SumExpression):
        return sum([_evaluated(term, depth - 1) for term in expression.args])
    if depth and kind is NegationExpression:
        return -_evaluated(expression.args[0], depth - 1)
    return pyo.value(expression, exception=False)


def _verdict(cost: float | None, violations: list[str]) -> Verdict:
    if (more := len(violations) - _MAX_VIOLATIONS) > 0:
        violations = [*violations[:_MAX_VIOLATIONS], f"... and {more} more."]
    return Verdict(cost, tuple(violations))
