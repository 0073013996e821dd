"""Combinations and thresholds that planners never let through."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from planloop.core.arrays import Flags, Floats
from planloop.methods.implicit_rules.mining.decision_table import (
    STRICT,
    Choice,
    Conditions,
    DecisionTable,
)
from planloop.methods.implicit_rules.mining.evidence import (
    PatternCounts,
    Support,
    best_stretch,
    description_of,
)
from planloop.methods.implicit_rules.mining.generalisation import Caution, box_margins
from planloop.methods.implicit_rules.mining.seeds import box_seeds, windows
from planloop.optimisation.decisions.boxes import Box, Region
from planloop.optimisation.decisions.table import Feature

# In removals: what a condition and each of its values must gain.
CONDITION_COST, VALUE_COST = 3.0, 1.5
_SEEDS_PER_WINDOW, _MAX_STEPS = 12, 12


@dataclass(frozen=True)
class Forbidden:
    conditions: Conditions

    def record(self, ledger: DecisionTable) -> PatternCounts:
        rows = ledger.inside(self.conditions)
        fresh, every = (
            Support(
                ledger.by_period(rows & among & ~ledger.executed, ledger.unit),
                np.maximum(ledger.removal_rates(rows, among), self._rate_beside(ledger, among)),
            )
            for among in (ledger.open, ~(ledger.forbidden | ledger.parted))
        )
        plans = ledger.proposed, ~ledger.executed, ledger.executed
        proposed, removed, exceptions = (ledger.by_period(rows & plan) for plan in plans)
        return PatternCounts(proposed, removed, exceptions, fresh, every)

    def _rate_beside(self, ledger: DecisionTable, among: Flags) -> float:
        """How often proposals go that meet all conditions but one. A rule stands out from it."""
        rates, rows = [0.0], ledger.inside(self.conditions)
        for name in self.conditions if len(self.conditions) > 1 else ():
            beside = ledger.inside({n: c for n, c in self.conditions.items() if n != name})
            beside &= among & ledger.proposed & ~rows & (ledger.codes[name] >= 0)
            rates.append((beside & ~ledger.executed).sum() / (beside.sum() + 2))
        return max(rates)

    def has_echo(self, ledger: DecisionTable) -> bool:
        return any(ledger.vocabulary.feature(name).is_echo for name in self.conditions)

    def description(self, ledger: DecisionTable) -> float:
        return description_of(ledger, self.conditions.items())

    def corrected(self, ledger: DecisionTable) -> Flags:
        return ledger.inside(self.conditions) & ~ledger.executed

    def remainders(self, ledger: DecisionTable, since: int) -> Iterator[Self]:
        """Less the values of one feature that were executed in these newer periods."""
        executed = ledger.inside(self.conditions) & ledger.executed & (ledger.period >= since)
        for name, choice in self.conditions.items():
            rest = frozenset(choice) - set(ledger.codes[name][executed].tolist())
            if rest and not isinstance(choice, range):
                yield type(self)({**self.conditions, name: rest})

    def pattern(self, ledger: DecisionTable) -> Box:
        return ledger.box(self.conditions)

    def margins(self, ledger: DecisionTable, caution: Caution) -> tuple[Region, Region]:
        return box_margins(ledger, self.conditions, caution), ()


def forbidden_candidates(ledger: DecisionTable, most: int) -> list[Forbidden]:
    """With at most this many conditions. Lenient growth can swallow a firm rule, so try both."""
    grown: dict[frozenset[tuple[str, Choice]], Conditions] = {}
    for weight in dict.fromkeys((ledger.stopgap_weight, STRICT)):
        gains, tried = ledger.gains(weight), set()
        for window in windows(len(ledger.dates)):
            for seed in box_seeds(ledger, _during(ledger, gains, window), most, _SEEDS_PER_WINDOW):
                if (key := frozenset(seed.items())) not in tried:
                    tried.add(key)
                    conditions = ledger.by_name(_grow(ledger, gains, seed, window, most))
                    grown[frozenset(conditions.items())] = conditions
    return [Forbidden(conditions) for conditions in grown.values() if conditions]


def simple_candidates(ledger: DecisionTable) -> list[Forbidden]:
    """Growth may drift from a rule to its echo, so it is also run without those."""
    views = [ledger, ledger.plainer()] if ledger.has_echoes else [ledger]
    return [box for view in views for box in forbidden_candidates(view, 2)]


def _grow(
    ledger: DecisionTable, gains: Floats, seed: Conditions, window: range, most: int
) -> Conditions:
    """Make the best change to one condition, or to the periods, until none gains."""
    conditions, best = dict(seed), -np.inf
    for _ in range(_MAX_STEPS):
        timely = _during(ledger, gains, window)
        score, changed = max(
            _changes(ledger, timely, conditions, most), key=lambda change: change[0]
        )
        if score <= best + 1e-9:
            break
        best, conditions = score, changed
        rows = ledger.inside(conditions)
        window = range(
            *best_stretch(np.bincount(ledger.period[rows], gains[rows], len(ledger.dates)))
        )
    return _without_hangers_on(ledger, conditions)


def _changes(
    ledger: DecisionTable, gains: Floats, conditions: Conditions, most: int
) -> Iterator[tuple[float, dict[str, Choice]]]:
    for dropped in (None, *conditions):
        others = {name: choice for name, choice in conditions.items() if name != dropped}
        rows = np.flatnonzero(ledger.inside(others) & (gains != 0))
        own, paid = gains[rows], sum(map(cost_of, others.values()))
        if others:
            yield float(own.sum()) - paid, others
        for feature in ledger.features if len(others) < most else ():
            if feature.name not in others:
                codes, levels = ledger.codes[feature.name][rows], len(ledger.levels[feature.name])
                by_value = np.bincount(codes + 1, own, levels + 1)[1:].astype(float)
                for choice in _best_choices(feature, by_value):
                    gain = float(by_value[list(choice)].sum())
                    yield gain - paid - cost_of(choice), {**others, feature.name: choice}


def cost_of(choice: Choice) -> float:
    return CONDITION_COST + VALUE_COST * (1 if isinstance(choice, range) else len(choice))


def _best_choices(feature: Feature, gains: Floats) -> Iterator[Choice]:
    """A threshold stays as near to the removals as it can."""
    if feature.is_named:
        yield frozenset(np.flatnonzero(gains > VALUE_COST).tolist() or [int(gains.argmax())])
    if feature.is_ordered:
        yield range(int(gains[:-1].cumsum().argmax()) + 1)
        yield range(len(gains) - 1 - int(gains[:0:-1].cumsum().argmax()), len(gains))


def _without_hangers_on(ledger: DecisionTable, conditions: dict[str, Choice]) -> Conditions:
    """Drop the values that go only because they hang together with other removals."""
    for name, choice in conditions.items():
        removed, codes = ledger.inside(conditions) & ~ledger.executed, ledger.codes[name]
        if isinstance(choice, range):
            continue
        for value in sorted(choice, key=lambda value: (removed & (codes == value)).sum())[:-1]:
            alone = removed & ledger.open & ~ledger.with_units(removed & (codes != value))
            if np.count_nonzero(ledger.by_period(alone)) < 2:
                choice, removed = choice - {value}, removed & (codes != value)
        conditions[name] = choice
    return conditions


def _during(ledger: DecisionTable, gains: Floats, window: range) -> Floats:
    timely: Floats = gains * ((ledger.period >= window.start) & (ledger.period < window.stop))
    return timely
