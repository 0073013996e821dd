"""Two groups of one feature's values that planners keep apart, in a context that they share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Self

import numpy as np

from planloop.decisions.boxes import Region
from planloop.decisions.table import Flags, Floats
from planloop.methods.implicit_rules.mining.evidence import Record, Support, description_of
from planloop.methods.implicit_rules.mining.forbidden import VALUE_COST, cost_of
from planloop.methods.implicit_rules.mining.ledger import Choice, Conditions, Integers, Ledger
from planloop.methods.implicit_rules.mining.margins import Caution, clash_margins, in_cells
from planloop.methods.implicit_rules.mining.seeds import clash_seeds, thresholds_at, windows
from planloop.methods.implicit_rules.rules import Clash

_SEEDS_PER_WINDOW, _MOST_THRESHOLDS = 16, 40


@dataclass(frozen=True)
class Parted:
    within: tuple[str, ...]
    context: Conditions
    split: str
    either: frozenset[int]
    other: frozenset[int]

    @property
    def sides(self) -> tuple[Conditions, Conditions]:
        return {**self.context, self.split: self.either}, {**self.context, self.split: self.other}

    def record(self, ledger: Ledger) -> Record:
        cell = ledger.cells(self.within)
        executed = self._meeting(ledger, cell, ledger.executed)
        proposed = self._meeting(ledger, cell, ledger.proposed)

        def parted(among: Flags) -> Integers:
            return ledger.by_period(self._meeting(ledger, cell, ledger.proposed & among) & ~executed, cell)

        def chance(among: Flags) -> Floats:
            return 1 - (1 - ledger.removal_rates(self.corrected(ledger), among)) ** 2

        unclaimed = ~(ledger.forbidden | ledger.parted)
        counts = [
            [int(ledger.by_period(plan & ledger.inside(side), cell).sum()) for side in self.sides]
            for plan in (ledger.proposed, ledger.executed)
        ]
        direct = parted(unclaimed)
        every = direct + _survival(*counts) * (parted(~ledger.parted) - direct)
        return Record(
            proposed=ledger.by_period(proposed, cell),
            removed=ledger.by_period(proposed & ~executed, cell),
            exceptions=ledger.by_period(executed, cell),
            fresh=Support(parted(ledger.open), chance(ledger.open)),
            all=Support(every, chance(unclaimed)),
        )

    def description(self, ledger: Ledger) -> float:
        named = [*self.context.items(), (self.split, self.either), (self.split, self.other)]
        # The split is named once, and the order of the sides means nothing.
        ways = len(ledger.vocabulary.scopes) / len(ledger.features) / 2
        return description_of(ledger, named) + math.log(ways)

    def corrected(self, ledger: Ledger) -> Flags:
        meeting = self._meeting(ledger, ledger.cells(self.within), ledger.proposed)
        return meeting & ~ledger.executed & ledger.inside(self._both())

    def remainders(self, ledger: Ledger, since: int) -> Iterator[Self]:
        """Less the values of one side that met the other in these newer periods."""
        met = self._meeting(ledger, ledger.cells(self.within), ledger.executed) & ledger.executed
        met &= ledger.inside(self._both()) & (ledger.period >= since)
        values = set(ledger.codes[self.split][met].tolist())
        rests = replace(self, either=self.either - values), replace(self, other=self.other - values)
        return (rest for rest in rests if rest.either and rest.other)

    def pattern(self, ledger: Ledger) -> Clash:
        either, other = map(ledger.box, self.sides)
        return Clash(within=self.within, either=either, other=other)

    def margins(self, ledger: Ledger, caution: Caution) -> tuple[Region, Region]:
        return clash_margins(ledger, ledger.cells(self.within), self.sides, self.split, caution)

    def _both(self) -> Conditions:
        return {**self.context, self.split: self.either | self.other}

    def _meeting(self, ledger: Ledger, cell: Integers, plan: Flags) -> Flags:
        """The rows of the cells in which this plan has both sides."""
        either, other = (in_cells(cell, plan & ledger.inside(side)) for side in self.sides)
        return either & other


def clash_candidates(ledger: Ledger) -> list[Parted]:
    scopes = [s for s in ledger.vocabulary.scopes if all(name in ledger.codes for name in s)]
    cells = {scope: ledger.cells(scope) for scope in scopes}
    tables: dict[tuple[object, ...], _Cells] = {}
    grown: list[Parted] = []
    for window in windows(len(ledger.dates))[::2]:
        seeds = [
            (gain, Parted(scope, context, feature.name, frozenset({one}), frozenset({two})))
            for scope in scopes
            for feature in ledger.features
            if feature.is_named and feature.name not in scope
            for gain, (context, one, two) in clash_seeds(ledger, cells[scope], feature.name, window)
        ]
        seeds.sort(key=lambda seed: 2 * len(seed[1].context) - seed[0])
        for _, seed in seeds[:_SEEDS_PER_WINDOW]:
            if (key := (seed.within, seed.split, *seed.context)) not in tables:
                tables[key] = _Cells(ledger, cells[seed.within], seed)
            if (parted := tables[key].grow(seed, window)) not in grown:
                grown.append(parted)
    return grown


def _survival(proposed: Sequence[int], executed: Sequence[int]) -> float:
    """A meeting that a forbidden decision ended counts as far as both sides live on elsewhere."""
    return math.prod(min(1, now / max(1, then)) for then, now in zip(proposed, executed, strict=True))


class _Cells:
    """For each value of the context and of the split, the cells that have it, as bits."""

    def __init__(self, ledger: Ledger, cell: Integers, seed: Parted) -> None:
        self._ledger, self._name = ledger, next(iter(seed.context), None)
        values = ledger.codes[seed.split]
        contexts = ledger.codes[self._name] if self._name else np.zeros_like(values)
        self._plans: list[dict[tuple[int, int], int]] = []
        unparted = ledger.proposed & ~ledger.parted
        for plan in (unparted, unparted & ~ledger.forbidden, ledger.executed):
            bits: dict[tuple[int, int], int] = defaultdict(int)
            rows = np.column_stack([contexts, values, cell])[plan & (values >= 0) & (contexts >= 0)]
            for context, value, place in rows.tolist():
                bits[context, value] |= 1 << place
            self._plans.append(bits)
        firsts = ledger.period.searchsorted(np.arange(len(ledger.dates) + 1))
        self._first_cell = np.append(np.minimum.accumulate(cell[::-1])[::-1], cell.max() + 1)[firsts].tolist()

    def grow(self, seed: Parted, window: range) -> Parted:
        timely = (1 << self._first_cell[window.stop]) - (1 << self._first_cell[window.start])
        by_context: dict[Choice, list[list[int]]] = {}

        def score(parted: Parted) -> float:
            context = parted.context[self._name] if self._name else frozenset({0})
            if context not in by_context:
                values = range(len(self._ledger.levels[parted.split]))
                by_context[context] = [
                    [reduce(or_, (bits.get((c, value), 0) for c in context), 0) for value in values]
                    for bits in self._plans
                ]
            sides = [
                [timely & reduce(or_, map(has.__getitem__, side)) for side in (parted.either, parted.other)]
                for has in by_context[context]
            ]
            proposed, direct, executed = (either & other for either, other in sides)
            survival = _survival(*([side.bit_count() for side in plan] for plan in sides[::2]))
            gain = (direct & ~executed).bit_count() + survival * (proposed & ~direct & ~executed).bit_count()
            gain -= self._ledger.stopgap_weight * executed.bit_count()
            values_named = len(parted.either) + len(parted.other)
            return gain - VALUE_COST * values_named - sum(map(cost_of, parted.context.values()))

        while (best := max([seed, *self._neighbours(seed)], key=score)) is not seed:
            seed = best
        if min(seed.either) > min(seed.other):
            return replace(seed, either=seed.other, other=seed.either)
        return seed

    def _neighbours(self, parted: Parted) -> Iterator[Parted]:
        for value in range(len(self._ledger.levels[parted.split])):
            if value not in parted.other and (either := parted.either ^ {value}):
                yield replace(parted, either=either)
            if value not in parted.either and (other := parted.other ^ {value}):
                yield replace(parted, other=other)
        for name, choice in parted.context.items():
            levels = len(self._ledger.levels[name])
            choices: list[Choice]
            if isinstance(choice, range):
                cuts = range(1, levels, 1 + levels // _MOST_THRESHOLDS)
                choices = [each for cut in cuts for each in thresholds_at(cut, levels)]
            else:
                choices = [choice ^ {value} for value in range(levels)]
            yield from (replace(parted, context={name: each}) for each in choices if each)
