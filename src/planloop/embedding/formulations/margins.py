"""Keep an input inside its chosen cells, however a solver leans on its tolerances.

A solver may bend a row by 1e-6 and take 1 - 1e-6 for 1, which moves an input by up to 2e-6 of its
range. So a continuous input that it chooses must stay clear of each split. One that the model holds
at a value needs no margin, since its cell can be looked up.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Floats
from planloop.embedding.features import InputColumn
from planloop.embedding.formulations.splits import Intervals
from planloop.embedding.host_model import HostModel
from planloop.embedding.inputs import Input
from planloop.embedding.linear import Linear, fixed
from planloop.embedding.program import ROW_SCALE, Program
from planloop.predictors.steps import floats

Pick = Callable[[Floats], Linear]

# As shares of the input's range.
_MARGIN, _MIN_MARGIN, _MAX_MARGIN = 3e-6, 1e-8, 1e-4
# Inside every tolerance, but beyond the rounding of a solver's arithmetic.
_INSET = 2e-12
# Ipopt, which SCIP calls for a nonlinear model, widens a bound by 1e-8, or by that share of it.
_OVERSHOOT = 2e-8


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
        steps = np.round((floats([cells.starts, cells.ends]) - source.lower) / source.step)
        keep(feature.position, steps, fixed(0), ROW_SCALE)
        return
    places = floats(range(len(cells.ends)))
    held = program.deferred(_IsHeld(source))
    place = program.deferred(_Place(source, cells), places[-1])
    keep(place, floats([places, places]), (fixed(1) - held) * len(places), ROW_SCALE)

    plain, careful = _inner_ends(source, cells)
    pairs = [(plain, held)]
    if not np.array_equal(plain, careful):
        exact = program.deferred(_LandsExactly(source))
        pairs = [(plain, held + fixed(1) - exact), (careful, held + exact)]
    for borders, waived in pairs:
        keep(feature.position, (borders - source.lower) / feature.unit, waived * 2, 1.0)


def _inner_ends(source: Input, cells: Intervals) -> tuple[Floats, Floats]:
    """The starts and ends of the cells for an input that lands exactly, and for any other.

    A cell that is narrower than its margins ends before it starts, and so cannot be chosen.
    """
    cuts, width = cells.ends[:-1], source.upper - source.lower
    size = max(-source.lower, source.upper)
    margin = _margin(source, cuts)
    wide = max(margin, min(_OVERSHOOT * max(size, 1), _MAX_MARGIN * width))
    inset = max(_INSET * width, 4 * float(np.spacing(size)))
    # A linear model's solution is a vertex, so a cell can reach to a round number on its split.
    near = _round_numbers(cells.thresholds, width)
    after = np.where(near > cuts, np.maximum(near, cuts + inset), cuts + margin)
    before = np.where(near <= cuts, np.minimum(near, cuts - inset), cuts - margin)
    plain = floats([[source.lower, *after], [*before, source.upper]])
    return plain, floats([[source.lower, *cuts + wide], [*cuts - wide, source.upper]])


def _round_numbers(thresholds: Floats, width: float) -> Floats:
    """The short decimal that each threshold is but for float32's rounding, or NaN."""
    found = []
    for threshold in thresholds.tolist():
        size = max(abs(threshold), width)
        short = round(threshold, 4 - int(np.floor(np.log10(size))))
        exact = threshold if threshold == round(threshold, 2) else np.nan
        found.append(short if np.isnan(exact) and abs(short - threshold) <= 2e-7 * size else exact)
    return floats(found)


def _margin(source: Input, cuts: Floats) -> float:
    """The usual one, unless that would swallow most of the cells."""
    width, distances = source.upper - source.lower, np.diff(cuts)
    # Trees often round the same midpoint to neighbouring float32 values.
    distinct = distances[distances > 1e-6 * np.abs(cuts[1:])]
    usual = float(np.median(distinct)) if len(distinct) else width
    if usual >= 4 * _MARGIN * width:
        return _MARGIN * width
    warnings.warn(
        f"{source.name} spans {width:.3g}, but its splits lie about {usual:.3g} apart, which a "
        "solver cannot tell reliably. Narrow its bounds or use `trust_region`, and read `error()`.",
        stacklevel=2,
    )
    return max(usual / 4, _MIN_MARGIN * width)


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
