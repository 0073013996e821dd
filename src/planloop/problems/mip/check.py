"""Recompute a plan's objective, and test it against every bound and row of the model."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Plan, Verdict
from planloop.problems.mip.instance import Instance
from planloop.tables.faults import figure, quoted

TOLERANCE = 1e-6
_MAX_VIOLATIONS = 50
_MAX_VALUE = 1e20
# A row whose largest coefficient lies between these is in a small unit. Below, it is noise.
_NOISE, _SMALL = 1e-13, 1e-3


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's objective in the model's own sense. A variable that it leaves out is zero."""
    given = plan.get("variables")
    if not isinstance(given, dict):
        return Verdict(None, ('The plan is not like {"variables": {"x": 1}}.',))
    positions, values, faults = instance.variables.positions, np.zeros(len(instance.costs)), []
    for name, value in given.items():
        if not _is_number(value):
            faults.append(f"The variable {name} is {quoted(value)}, which is no finite number.")
        elif name in positions:
            values[positions[name]] = value
        elif value:
            faults.append(f"The model has no variable {name}.")
    if faults:
        return Verdict(None, _first(iter(faults)))
    cost = float((instance.costs * values).sum() + instance.offset)
    return Verdict(cost, _first(chain(_of_variables(instance, values), _of_rows(instance, values))))


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _MAX_VALUE
    )


def _of_variables(instance: Instance, values: Floats) -> Iterator[str]:
    names = instance.variables.names
    for at in np.flatnonzero(instance.whole & (np.abs(values - values.round()) > TOLERANCE)):
        yield f"The variable {names[at]} is {figure(values[at])}, but must be a whole number."
    sizes = 1 + np.where(instance.whole, 0, np.abs(values))
    yield from _outside("variable", names, values, instance.lower, instance.upper, sizes)


def _of_rows(instance: Instance, values: Floats) -> Iterator[str]:
    terms, largest = instance.weights * values[instance.columns], instance.largest_weights()
    units = np.where((largest > _NOISE) & (largest < _SMALL), largest, 1)
    sums, sizes = instance.row_sums(terms), units + instance.row_sums(np.abs(terms))
    yield from _outside("row", instance.rows.names, sums, instance.low, instance.high, sizes)


def _outside(
    what: str, names: list[str], values: Floats, low: Floats, high: Floats, sizes: Floats
) -> Iterator[str]:
    for at in np.flatnonzero(np.maximum(low - values, values - high) > TOLERANCE * sizes):
        limit = (
            f"at least {figure(low[at])}" if values[at] < low[at] else f"at most {figure(high[at])}"
        )
        limit = figure(low[at]) if low[at] == high[at] else limit
        yield f"The {what} {names[at]} is {figure(values[at])}, but must be {limit}."


def _first(violations: Iterator[str]) -> tuple[str, ...]:
    shown, more = tuple(islice(violations, _MAX_VIOLATIONS)), sum(1 for _ in violations)
    return (*shown, f"... and {more} more.") if more else shown
