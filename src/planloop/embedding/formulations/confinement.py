"""Keep an input inside its chosen cells, however a solver leans on its tolerances.

A continuous input that the solver chooses keeps its `Margins`. One that the model holds at a value
needs none, since its cell can be looked up.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Floats
from planloop.embedding.features import InputColumn
from planloop.embedding.formulations.margins import Margins
from planloop.embedding.formulations.resolution import require_distinct_leaves
from planloop.embedding.formulations.splits import Intervals
from planloop.embedding.host_model import HostModel
from planloop.embedding.inputs import Input
from planloop.embedding.linear import Linear, fixed
from planloop.embedding.notches import MAX_COUNT, Notches, notch_of
from planloop.embedding.program import ROW_SCALE, Program
from planloop.predictors.steps import floats

Pick = Callable[[Floats], Linear]
# The cells' starts and ends, and a term that is 0 where they apply and otherwise at least 1.
_Borders = tuple[Floats, Linear]


def confine(
    program: Program, feature: InputColumn, cells: Intervals, first: Pick, last: Pick
) -> None:
    """Add rows that keep an input within its chosen cells.

    Given a number per cell, `first` returns that of the lowest chosen cell, and `last` that of the
    highest.
    """
    source = feature.source

    def keep(value: Linear, borders: Floats, waived: Linear, unit: float) -> None:
        # Presolve drops a waived pair whole, whereas SCIP would round a margin that is switched.
        program.at_least(value + waived, first(borders[0]), unit)
        program.at_least(last(borders[1]) + waived, value, unit)

    if source.step:
        ends = floats([cells.starts, cells.ends])
        if feature.notches:
            require_distinct_leaves(source, cells)
            _keep_in_notches(program, feature.notches, [(ends, fixed(0))], first, last)
        else:
            steps = np.round((ends - source.lower) / source.step)
            keep(feature.position, steps, fixed(0), ROW_SCALE)
        return
    places = floats(range(len(cells.ends)))
    held = program.deferred(_IsHeld(source))
    place = program.deferred(_Place(source, cells), places[-1])
    keep(place, floats([places, places]), (fixed(1) - held) * len(places), ROW_SCALE)

    plain, careful = Margins(source, cells, notch_of(source) if feature.notches else None).ends()
    pairs = [(plain, held)]
    if not np.array_equal(plain, careful):
        exact = program.deferred(_LandsExactly(source))
        pairs = [(plain, held + fixed(1) - exact), (careful, held + exact)]
    if feature.notches:
        _keep_in_notches(program, feature.notches, pairs, first, last)
        return
    span = max((source.upper - source.lower) / feature.unit, 1.0)
    for borders, waived in pairs:
        keep(feature.position, (borders - source.lower) / feature.unit, waived * (2 * span), span)


def _keep_in_notches(
    program: Program, notches: Notches, pairs: Sequence[_Borders], first: Pick, last: Pick
) -> None:
    """Compare the input with its borders as in long subtraction: whole notches, then the rest.

    The first row is one of integers, so no tolerance adds up to a whole notch. Only the second can
    bend, and its terms are no larger than one notch.
    """
    borrows = program.column("binary"), program.column("binary")
    for borders, waived in pairs:
        wholes, rests = notches.split(borders)
        for side, (sign, pick) in enumerate([(1, first), (-1, last)]):
            borrow = borrows[side]
            whole = (notches.whole - pick(wholes[side])) * sign
            program.at_least(whole + waived * (2 * MAX_COUNT), borrow, ROW_SCALE)
            rest = (notches.rest - pick(rests[side])) * sign
            program.at_least(rest + (borrow + waived * 2) * notches.size, fixed(0), ROW_SCALE)


# Objects rather than closures, so that a cloned model asks about its own variables.
@dataclass(frozen=True, eq=False)
class _IsHeld:
    source: Input

    def __call__(self, model: HostModel) -> float:
        return float(model.value_of(self.source.expression) is not None)


@dataclass(frozen=True, eq=False)
class _Place:
    source: Input
    cells: Intervals

    def __call__(self, model: HostModel) -> float:
        value = model.value_of(self.source.expression)
        return 0.0 if value is None else float(np.searchsorted(self.cells.ends[:-1], value))


@dataclass(frozen=True, eq=False)
class _LandsExactly:
    """At a vertex or on a grid, rather than where an interior-point method stops."""

    source: Input

    def __call__(self, model: HostModel) -> float:
        return float(model.linear or model.is_on_a_grid(self.source.expression))
