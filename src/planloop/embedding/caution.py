"""A bound that is 1 if the model is not linear when a solver reads it, and 0 otherwise.

A MILP solver returns vertices, so a cell can end on its threshold. For a product such as price
times demand, SCIP also calls Ipopt, whose points lie just outside their cell, where a tree says
something else. There the cells must end short of their thresholds. The objective is written after
the embedding, so this can only be decided late.
"""

from typing import Any
from weakref import WeakKeyDictionary

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue

from planloop.embedding.block import MARK

# Every embedding asks, so a large family of constraints is read again only if its length changes.
_MOST_ROWS_READ_AGAIN = 100
_LINEAR: WeakKeyDictionary[Any, tuple[int, bool]] = WeakKeyDictionary()


class Caution(NumericValue):  # type: ignore[misc]
    def __init__(self, block: Any) -> None:
        self.block = block

    def __call__(self, exception: bool = True) -> float:
        families = self.block.model().component_objects((pyo.Objective, pyo.Constraint), True)
        own = (each for each in families if not hasattr(each.parent_block(), MARK))
        return 0.0 if all(map(_is_linear, own)) else 1.0

    def __str__(self) -> str:
        return str(self())

    def is_fixed(self) -> bool:
        return True

    def is_potentially_variable(self) -> bool:
        return False


def _is_linear(family: Any) -> bool:
    if len(family) <= _MOST_ROWS_READ_AGAIN:
        return _read(family)
    if family not in _LINEAR or _LINEAR[family][0] != len(family):
        _LINEAR[family] = len(family), _read(family)
    return _LINEAR[family][1]


def _read(family: Any) -> bool:
    return all(each.expr.polynomial_degree() in (0, 1) for each in family.values() if each.active)
