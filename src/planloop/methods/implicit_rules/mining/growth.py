"""Grow a clash from a seed, by a local search over its values on sets of cells held as bits."""

from collections.abc import Iterator, Sequence

import numpy as np

from planloop.methods.implicit_rules.mining.decision_table import Choice, Ledger
from planloop.methods.implicit_rules.mining.forbidden import VALUE_COST, cost_of
from planloop.methods.implicit_rules.mining.shapes import Family, Shape, Shapes

_FIRMER = 3.0
_SURVIVAL_POWER, _MOST_SURVIVAL = 0.6, 1.2


def survival(proposed: Sequence[int], executed: Sequence[int]) -> float:
    """What a parting counts for, from each side's cells. Little, if a side is gone anyway."""
    kept = executed[0] * executed[1] / max(1, proposed[0] * proposed[1])
    return float(min(_MOST_SURVIVAL, kept) ** _SURVIVAL_POWER)


class Grower:
    def __init__(self, ledger: Ledger, family: Family) -> None:
        self._shapes = Shapes(ledger, family, (ledger.proposed & ~ledger.parted, ledger.executed))
        self._has_context = family.context is not None
        # One stray decision spoils a whole cell, so a meeting says less than a forbidden decision.
        self._weight = 0.6 * ledger.stopgap_weight
        cell = ledger.cells(family.within)
        firsts = ledger.period.searchsorted(np.arange(len(ledger.dates) + 1))
        lowest = np.minimum.accumulate(cell[::-1])[::-1]
        self._first_cell = np.append(lowest, cell.max() + 1)[firsts].tolist()
        self._scores: dict[tuple[Shape, range], tuple[float, int]] = {}

    def grown(self, seed: Shape, window: range, firmness: float = 1.0) -> Shape:
        while True:
            shapes = [seed, *self._shapes.neighbours(seed)]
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
            sides = [[timely & side for side in plan] for plan in self._shapes.sides(shape)]
            proposed, executed = (either & other for either, other in sides)
            worth = survival(*([side.bit_count() for side in plan] for plan in sides))
            gain = worth * (proposed & ~executed).bit_count()
            named = VALUE_COST * (len(shape.either) + len(shape.other))
            paid = named + (cost_of(shape.context) if self._has_context else 0)
            self._scores[shape, window] = gain - paid / 2, executed.bit_count()
        net, exceptions = self._scores[shape, window]
        return net - firmness * self._weight * exceptions

    def _regrown(self, old: Shape, smaller: Shape, window: range) -> Shape:
        first = (each for each in self._shapes.neighbours(smaller) if each != old)
        return self.grown(max([smaller, *first], key=lambda each: self.score(each, window)), window)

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
