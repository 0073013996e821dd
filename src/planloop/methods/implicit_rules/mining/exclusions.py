"""Two groups of one feature's values that planners keep apart, in a context that they share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.methods.implicit_rules.mining.decision_table import (
    Choice,
    Conditions,
    DecisionTable,
    in_cells,
)
from planloop.methods.implicit_rules.mining.evidence import PatternCounts, Support, description_of
from planloop.methods.implicit_rules.mining.forbidden import VALUE_COST, cost_of
from planloop.methods.implicit_rules.mining.generalisation import Caution, clash_margins
from planloop.methods.implicit_rules.mining.hypotheses import Family, Shape, Shapes
from planloop.methods.implicit_rules.mining.seeds import clash_seeds, windows
from planloop.methods.implicit_rules.rules import Clash
from planloop.optimisation.decisions.boxes import Region

_FIRMER = 3.0
_SURVIVAL_POWER, _MAX_SURVIVAL = 0.6, 1.2

_SEEDS_PER_WINDOW, _SHAKEN = 16, 10


def survival(proposed: Sequence[int], executed: Sequence[int]) -> float:
    """What a parting counts for, from each side's cells. Little, if a side is gone anyway."""
    kept = executed[0] * executed[1] / max(1, proposed[0] * proposed[1])
    return float(min(_MAX_SURVIVAL, kept) ** _SURVIVAL_POWER)


class Grower:
    def __init__(self, ledger: DecisionTable, family: Family) -> None:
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


@dataclass(frozen=True)
class Parted:
    within: tuple[str, ...]
    context: Conditions
    split: str
    either: frozenset[int]
    other: frozenset[int]

    @classmethod
    def of(cls, family: Family, shape: Shape) -> Self:
        context = {family.context: shape.context} if family.context else {}
        return cls(family.within, context, family.split, *sorted(shape[1:], key=min))

    def by_name(self, ledger: DecisionTable) -> Self:
        context = ledger.by_name(self.context)
        return self if self.split in context else replace(self, context=context)

    @property
    def sides(self) -> tuple[Conditions, Conditions]:
        return {**self.context, self.split: self.either}, {**self.context, self.split: self.other}

    def record(self, ledger: DecisionTable) -> PatternCounts:
        cell = ledger.cells(self.within)
        executed = self._meeting(ledger, cell, ledger.executed)
        proposed = self._meeting(ledger, cell, ledger.proposed)
        sides, corrected = [ledger.inside(side) for side in self.sides], self.corrected(ledger)

        def parted(among: Flags) -> Ints:
            return ledger.by_period(
                self._meeting(ledger, cell, ledger.proposed & among) & ~executed, cell
            )

        def chance(among: Flags) -> Floats:
            """A side that is often removed where it meets nothing parts from the other anyway."""
            usual = ledger.removal_rates(corrected, among)
            stays = np.ones_like(usual)
            for side in sides:
                alone = side & among & ledger.proposed & ~proposed
                stays *= 1 - np.maximum(usual, (alone & ~ledger.executed).sum() / (alone.sum() + 2))
            return 1 - stays

        unclaimed = ~(ledger.forbidden | ledger.parted)
        counts = [
            [int(ledger.by_period(plan & side, cell).sum()) for side in sides]
            for plan in (ledger.proposed & ~ledger.parted, ledger.executed)
        ]
        worth = survival(*counts)
        return PatternCounts(
            proposed=ledger.by_period(proposed, cell),
            removed=ledger.by_period(proposed & ~executed, cell),
            exceptions=ledger.by_period(executed, cell),
            fresh=Support(min(1, 2 * worth) * parted(ledger.open), chance(ledger.open)),
            all=Support(worth * parted(~ledger.parted), chance(unclaimed)),
        )

    def description(self, ledger: DecisionTable) -> float:
        named = [*self.context.items(), (self.split, self.either), (self.split, self.other)]
        # The split is named once, and the order of the sides means nothing.
        ways = len(ledger.vocabulary.scopes) / len(ledger.features) / 2
        return description_of(ledger, named) + math.log(ways)

    def corrected(self, ledger: DecisionTable) -> Flags:
        meeting = self._meeting(ledger, ledger.cells(self.within), ledger.proposed)
        return meeting & ~ledger.executed & ledger.inside(self._both())

    def chance_meetings(self, ledger: DecisionTable, since: int) -> float:
        """Those due in the executed plans. Sides that keep to different shifts, say, have none."""
        cell, due = ledger.cells(self.within), []
        sides = [in_cells(cell, ledger.inside(side) & ledger.executed) for side in self.sides]
        firsts = np.unique(cell, return_index=True)[1]
        firsts = firsts[ledger.period[firsts] >= since]
        for kind in [ledger.codes[name][firsts] + 1 for name in self.within] or [0 * firsts]:
            either, other = (np.bincount(kind, side[firsts]) for side in sides)
            due.append(float((either * other / np.bincount(kind).clip(1)).sum()))
        return min(due)

    def remainders(self, ledger: DecisionTable, since: int) -> Iterator[Self]:
        """Less the values of one side that met the other in these newer periods."""
        met = self._meeting(ledger, ledger.cells(self.within), ledger.executed) & ledger.executed
        met &= ledger.inside(self._both()) & (ledger.period >= since)
        values = set(ledger.codes[self.split][met].tolist())
        rests = replace(self, either=self.either - values), replace(self, other=self.other - values)
        return (rest for rest in rests if rest.either and rest.other)

    def pattern(self, ledger: DecisionTable) -> Clash:
        either, other = map(ledger.box, self.sides)
        return Clash(within=self.within, either=either, other=other)

    def margins(self, ledger: DecisionTable, caution: Caution) -> tuple[Region, Region]:
        return clash_margins(ledger, ledger.cells(self.within), self.sides, self.split, caution)

    def _both(self) -> Conditions:
        return {**self.context, self.split: self.either | self.other}

    def _meeting(self, ledger: DecisionTable, cell: Ints, plan: Flags) -> Flags:
        """The rows of the cells in which this plan has both sides."""
        either, other = (in_cells(cell, plan & ledger.inside(side)) for side in self.sides)
        return either & other


def clash_candidates(ledger: DecisionTable, scopes: Sequence[tuple[str, ...]]) -> list[Parted]:
    """The best of each family, so that one loud pattern does not crowd out the rest."""
    splits = [feature.name for feature in ledger.features if feature.is_named]
    growers: dict[Family, Grower] = {}
    found: list[Parted] = []
    for window in windows(len(ledger.dates))[::2]:
        seeds = [
            (gain, Family(scope, split, next(iter(context), None)), context, one, two)
            for scope in scopes
            for split in splits
            if split not in scope
            for gain, (context, one, two) in clash_seeds(ledger, ledger.cells(scope), split, window)
        ]
        seeds.sort(key=lambda seed: len(seed[2]) - seed[0])
        grown: dict[tuple[Family, Shape], float] = {}
        most = _SEEDS_PER_WINDOW * (3 if len(window) == len(ledger.dates) else 1)
        for _, family, context, one, two in seeds[:most]:
            choice = next(iter(context.values()), frozenset({0}))
            shape = Shape(choice, frozenset({one}), frozenset({two}))
            for scope in (scope for scope in scopes if set(scope) <= set(family.within)):
                own = family._replace(within=scope)
                if own not in growers:
                    growers[own] = Grower(ledger, own)
                best = growers[own].grown(shape, window)
                grown[own, best] = growers[own].score(best, window)
        for family, shape in sorted(grown, key=grown.__getitem__, reverse=True)[:_SHAKEN]:
            best = growers[family].shaken(shape, window)
            for each in (best, growers[family].firmer(best, window)):
                parted = Parted.of(family, each)
                found += [parted] * (parted not in found)
    return [each.by_name(ledger) for each in found]
