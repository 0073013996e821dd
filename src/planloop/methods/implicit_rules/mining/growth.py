"""Grow a clash from a seed, by a local search over its values on sets of cells held as bits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from planloop.methods.implicit_rules.mining.forbidden import VALUE_COST, cost_of
from planloop.methods.implicit_rules.mining.ledger import Choice, Integers, Ledger
from planloop.methods.implicit_rules.mining.seeds import thresholds_at

_MOST_THRESHOLDS, _FIRMER = 40, 3.0
_SURVIVAL_POWER, _MOST_SURVIVAL = 0.6, 1.2


class Shape(NamedTuple):
    context: Choice
    either: frozenset[int]
    other: frozenset[int]


def survival(proposed: Sequence[int], executed: Sequence[int]) -> float:
    """What a parting counts for, from each side's cells. Little, if a side is gone anyway."""
    kept = executed[0] * executed[1] / max(1, proposed[0] * proposed[1])
    return float(min(_MOST_SURVIVAL, kept) ** _SURVIVAL_POWER)


class Grower:
    """For one scope, one feature to split on, and one feature as the context or none."""

    def __init__(self, ledger: Ledger, cell: Integers, split: str, context: str | None) -> None:
        values = ledger.codes[split]
        contexts = ledger.codes[context] if context else np.zeros_like(values)
        self._values = range(len(ledger.levels[split]))
        self._levels = len(ledger.levels[context]) if context else 0
        # One stray decision spoils a whole cell, so a meeting says less than a forbidden decision.
        self._weight = 0.6 * ledger.stopgap_weight
        self._plans: list[dict[tuple[int, int], int]] = []
        for plan in (ledger.proposed & ~ledger.parted, ledger.executed):
            bits: dict[tuple[int, int], int] = defaultdict(int)
            rows = np.column_stack([contexts, values, cell])[plan & (values >= 0) & (contexts >= 0)]
            for level, value, place in rows.tolist():
                bits[level, value] |= 1 << place
            self._plans.append(bits)
        firsts = ledger.period.searchsorted(np.arange(len(ledger.dates) + 1))
        lowest = np.minimum.accumulate(cell[::-1])[::-1]
        self._first_cell = np.append(lowest, cell.max() + 1)[firsts].tolist()
        self._by_context: dict[Choice, list[list[int]]] = {}
        self._scores: dict[tuple[Shape, range], tuple[float, int]] = {}

    def grown(self, seed: Shape, window: range, firmness: float = 1.0) -> Shape:
        while True:
            shapes = [seed, *self._neighbours(seed)]
            best = max(shapes, key=lambda each: self.score(each, window, firmness))
            if best is seed:
                return seed
            seed = best

    def shaken(self, shape: Shape, window: range) -> Shape:
        """One value that fits by chance can keep out several that belong. So try without each."""
        while True:
            trials = (self._regrown(shape, each, window) for each in self._smaller(shape))
            best = max([shape, *trials], key=lambda each: self.score(each, window))
            if best is shape:
                return shape
            shape = best

    def firmer(self, shape: Shape, window: range) -> Shape:
        """The nearest shape with fewer exceptions, for a rule that has few or none."""
        return self.grown(shape, window, _FIRMER)

    def score(self, shape: Shape, window: range, firmness: float = 1.0) -> float:
        if (shape, window) not in self._scores:
            timely = (1 << self._first_cell[window.stop]) - (1 << self._first_cell[window.start])
            sides = [
                [timely & reduce(or_, map(has.__getitem__, side)) for side in shape[1:]]
                for has in self._cells_by_value(shape.context)
            ]
            proposed, executed = (either & other for either, other in sides)
            worth = survival(*([side.bit_count() for side in plan] for plan in sides))
            gain = worth * (proposed & ~executed).bit_count()
            named = VALUE_COST * (len(shape.either) + len(shape.other))
            paid = named + (cost_of(shape.context) if self._levels else 0)
            self._scores[shape, window] = gain - paid / 2, executed.bit_count()
        net, exceptions = self._scores[shape, window]
        return net - firmness * self._weight * exceptions

    def _regrown(self, old: Shape, smaller: Shape, window: range) -> Shape:
        first = (each for each in self._neighbours(smaller) if each != old)
        return self.grown(max([smaller, *first], key=lambda each: self.score(each, window)), window)

    def _cells_by_value(self, context: Choice) -> list[list[int]]:
        if context not in self._by_context:
            self._by_context[context] = [
                [reduce(or_, (bits.get((c, v), 0) for c in context), 0) for v in self._values]
                for bits in self._plans
            ]
        return self._by_context[context]

    def _neighbours(self, shape: Shape) -> Iterator[Shape]:
        context, either, other = shape
        for value in self._values:
            if value not in other and (changed := either ^ {value}):
                yield Shape(context, changed, other)
            if value not in either and (changed := other ^ {value}):
                yield Shape(context, either, changed)
        choices: list[Choice]
        if isinstance(context, range):
            cuts = range(1, self._levels, 1 + self._levels // _MOST_THRESHOLDS)
            choices = [each for cut in cuts for each in thresholds_at(cut, self._levels)]
        else:
            choices = [context ^ {level} for level in range(self._levels)]
        yield from (Shape(each, either, other) for each in choices if each)

    def _smaller(self, shape: Shape) -> Iterator[Shape]:
        context, either, other = shape
        contexts: list[Choice]
        if isinstance(context, range):
            contexts = [context[by:] if context.start else context[:-by] for by in (1, 2)]
        else:
            contexts = [context - {level} for level in context]
        shapes = [Shape(each, either, other) for each in contexts]
        shapes += [Shape(context, either - {value}, other - {value}) for value in either | other]
        return (each for each in shapes if all(each))
