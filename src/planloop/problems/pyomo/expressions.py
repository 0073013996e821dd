"""Look into the expressions of a built model: their nodes, and the numbers that are missing."""

import math
from collections.abc import Iterator
from typing import Any

import pyomo.environ as pyo


def nodes_of(expression: Any) -> Iterator[Any]:
    """Every node and leaf of an expression, at any depth."""
    stack = [expression]
    while stack:
        yield (node := stack.pop())
        if hasattr(node, "is_expression_type") and node.is_expression_type():
            stack += node.args


def missing_numbers(model: Any) -> Iterator[tuple[str, float]]:
    """Each NaN in a bound, a constraint or the objective, after the name of that part."""
    for variable in model.component_data_objects(pyo.Var):
        for bound in (variable.lower, variable.upper):
            yield from ((f"a bound of {variable.name}", nan) for nan in _nans(bound))
    for part in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        kind = "constraint" if part.ctype is pyo.Constraint else "objective"
        yield from ((f"the {kind} {part.name}", nan) for nan in _nans(part.expr))


def _nans(expression: Any) -> Iterator[float]:
    for node in nodes_of(expression):
        is_leaf = hasattr(node, "is_expression_type") and not node.is_expression_type()
        value = pyo.value(node, exception=False) if is_leaf and node.is_fixed() else node
        if isinstance(value, float) and math.isnan(value):
            yield value
