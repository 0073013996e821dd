"""Patterns that planners never let through, but that have no proof of their own.

One rule can hide behind another that removes the same decisions. Kept from the one, the optimiser
would break the other. What no executed plan has needed is cheap to do without.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from planloop.core.arrays import Flags, Ints
from planloop.methods.implicit_rules.mining.absences import absent_clashes
from planloop.methods.implicit_rules.mining.candidates import RuleCandidate, explain, share_within
from planloop.methods.implicit_rules.mining.decision_table import DecisionTable, in_cells
from planloop.methods.implicit_rules.mining.evidence import (
    MIN_PERIODS,
    RuleEvidence,
    first_contradiction,
)
from planloop.methods.implicit_rules.mining.exclusions import Parted
from planloop.methods.implicit_rules.mining.forbidden import Forbidden, simple_candidates

_MAX_IN_A_CELL = 20

_MAX_BOXES, _MAX_CLASHES_IN_A_SCOPE = 5, 5
_MAX_LOOKS, _MIN_MISSING = 3, 3
# The share of its description that a box pays for.
_PRICE = 0.4
# As shares of the removals.
_MAX_EXCEPTIONS, _MAX_WITH_STRAYS = 0.12, 0.4
_MIN_REMOVED, _ECHO = 0.95, 0.9


def precautions(
    ledger: DecisionTable, rules: Sequence[RuleCandidate], is_noisy: bool
) -> list[RuleCandidate]:
    """Only a rule that is at least as wide can stand in for one, so the widest go first."""
    earnest = ledger.without_strays()
    proved_boxes = [each for each in rules if isinstance(each.candidate, Forbidden)]
    held = _boxes(ledger, earnest, proved_boxes)
    for view in (ledger, earnest):
        explain(view, [*proved_boxes, *held], whole_units=False)
    cover = Cover(ledger, is_noisy)
    for rule in rules:
        cover.add(rule)
    since = min(each.verdict.start for each in rules if not each.is_retired)
    for scope in sorted(ledger.scopes, key=len):
        waiting = list(_unbroken(ledger, earnest, scope, since))
        for _ in range(_MAX_CLASHES_IN_A_SCOPE):
            worth = {each: each.verdict.surplus * cover.share_left(each) for each in waiting}
            if not (waiting := [each for each in waiting if worth[each] > 0]):
                break
            held.append(max(waiting, key=worth.__getitem__))
            cover.add(held[-1])
    return held


def _boxes(
    ledger: DecisionTable, earnest: DecisionTable, proved: Sequence[RuleCandidate]
) -> list[RuleCandidate]:
    held: list[RuleCandidate] = []
    boxes = _beyond_echoes(earnest, proved)
    explain(earnest, proved, whole_units=False)
    for _ in range(_MAX_BOXES):
        passed = [
            (each.merit(earnest), box, whole)
            for box in boxes
            if (each := RuleCandidate.of(earnest, box, _PRICE)).verdict.surplus > 0
            and (whole := _in_full(ledger, each))
        ]
        if not passed:
            break
        held.append(max(passed, key=itemgetter(0))[2])
        explain(earnest, [*proved, *held], whole_units=False)
        boxes = [box for _, box, _ in passed if not _is_echo(ledger, box, held)]
    return held


def _beyond_echoes(ledger: DecisionTable, proved: Sequence[RuleCandidate]) -> list[Forbidden]:
    """The echoes of a rule are loud enough to take every seed, so look again without them."""
    explained: list[RuleCandidate] = list(proved)
    boxes: list[Forbidden] = []
    for _ in range(_MAX_LOOKS):
        explain(ledger, explained, whole_units=False)
        grown = [box for box in simple_candidates(ledger) if box not in boxes]
        echoes = [box for box in grown if _is_echo(ledger, box, proved)]
        boxes += [box for box in grown if box not in echoes]
        if not echoes:
            break
        explained += [RuleCandidate.of(ledger, box) for box in echoes]
    return boxes


def _unbroken(
    ledger: DecisionTable, earnest: DecisionTable, scope: tuple[str, ...], since: int
) -> Iterator[RuleCandidate]:
    for clash, surplus in absent_clashes(earnest.plainer(), scope, since):
        if clash.chance_meetings(ledger, since) < _MIN_MISSING:
            continue
        record = clash.record(earnest)
        end = first_contradiction(record, since, len(ledger.dates))
        if whole := _in_full(
            ledger, RuleCandidate(clash, record, RuleEvidence(surplus, since, end))
        ):
            yield whole


def _in_full(ledger: DecisionTable, finding: RuleCandidate) -> RuleCandidate | None:
    """With the strays among its exceptions. None if planners do need it."""
    if finding.is_retired or finding.exceptions >= _MAX_EXCEPTIONS * finding.removed:
        return None
    whole = replace(finding, record=finding.candidate.record(ledger))
    if whole.removed < _MIN_REMOVED * whole.record.proposed[whole.span].sum():
        return None
    return whole if whole.exceptions < _MAX_WITH_STRAYS * whole.removed else None


def _is_echo(ledger: DecisionTable, box: Forbidden, held: Sequence[RuleCandidate]) -> bool:
    """Whether it says in other words what a pattern as simple as it says already."""
    return box.has_echo(ledger) and any(
        len(other.conditions) <= len(box.conditions)
        and _are_akin(ledger, box, other)
        and share_within(ledger, box, other) > _ECHO
        for other in (each.candidate for each in held)
        if isinstance(other, Forbidden)
    )


def _are_akin(ledger: DecisionTable, echo: Forbidden, other: Forbidden) -> bool:
    """Patterns about different things only coincide, and either may be the rule."""
    own, theirs = (
        {
            name: set(ledger.levels[name][sorted(choice)].tolist())
            for name, choice in box.conditions.items()
            if not isinstance(choice, range)
        }
        for box in (echo, other)
    )
    named = set().union(*theirs.values())
    return not echo.conditions.keys().isdisjoint(other.conditions) and all(
        values & named for name, values in own.items() if ledger.vocabulary.feature(name).is_echo
    )


class Cover:
    """By pairs, since the optimiser can obey one exclusion and still break another beside it."""

    def __init__(self, ledger: DecisionTable, is_noisy: bool) -> None:
        self._ledger, self._is_noisy = ledger, is_noisy
        self._held: list[tuple[Ints, Flags, Flags]] = []

    def add(self, finding: RuleCandidate) -> None:
        """With its margins. A retired one counts too, so that no part of it comes back."""
        ledger, clash = self._ledger, finding.candidate
        if isinstance(clash, Parted):
            sides = zip(clash.sides, finding.rule(ledger, self._is_noisy).margins, strict=True)
            either, other = (ledger.inside(own) | ledger.in_region(more) for own, more in sides)
            self._held.append((ledger.cells(clash.within), either, other))

    def share_left(self, finding: RuleCandidate) -> float:
        """Of the cells in which a clash's sides could have met, those in which they still can."""
        ledger, clash = self._ledger, finding.candidate
        assert isinstance(clash, Parted)
        cell = ledger.cells(clash.within)
        allowed = ~ledger.forbidden & (ledger.period >= finding.verdict.start)
        ones, twos = _pairs(cell, *(allowed & ledger.inside(side) for side in clash.sides))
        is_left = np.ones(len(ones), bool)
        for own, either, other in self._held:
            is_parted = either[ones] & other[twos] | other[ones] & either[twos]
            is_left &= ~(is_parted & (own[ones] == own[twos]))
        if len(np.unique(ledger.period[ones[is_left]])) < MIN_PERIODS:
            return 0.0
        return len(np.unique(cell[ones[is_left]])) / len(np.unique(cell[ones]))


def _pairs(cell: Ints, either: Flags, other: Flags) -> tuple[Ints, Ints]:
    """Each row of one side with each of the other in its cell."""
    ones, twos = _sample(cell, either & in_cells(cell, other)), _sample(cell, other)
    first, last = cell[twos].searchsorted(cell[ones]), cell[twos].searchsorted(cell[ones], "right")
    partners = np.concatenate([np.zeros(0, np.int64), *map(np.arange, first, last)])
    return ones.repeat(last - first), twos[partners]


def _sample(cell: Ints, rows: Flags) -> Ints:
    """By cell, and few enough of each that a large plan's pairs fit in memory."""
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(rows))
    drawn = drawn[np.argsort(cell[drawn], kind="stable")]
    rank = np.arange(len(drawn)) - cell[drawn].searchsorted(cell[drawn])
    sample: Ints = drawn[rank < _MAX_IN_A_CELL]
    return sample
