"""Patterns that planners never let through, but that have no proof of their own.

One rule can hide behind another that removes the same decisions. Kept from the one, the optimiser
would break the other. What no executed plan has needed is cheap to do without.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

from planloop.methods.implicit_rules.mining.absences import absent_clashes
from planloop.methods.implicit_rules.mining.cover import Cover
from planloop.methods.implicit_rules.mining.decision_table import Ledger
from planloop.methods.implicit_rules.mining.evidence import (
    Verdict,
    first_contradiction,
)
from planloop.methods.implicit_rules.mining.findings import Finding, explain, share_within
from planloop.methods.implicit_rules.mining.forbidden import Forbidden, simple_candidates

_MOST_BOXES, _MOST_CLASHES_IN_A_SCOPE = 5, 5
_MOST_LOOKS, _LEAST_MISSING = 3, 3
# The share of its description that a box pays for.
_PRICE = 0.4
# As shares of the removals.
_MOST_EXCEPTIONS, _MOST_WITH_STRAYS = 0.12, 0.4
_LEAST_REMOVED, _ECHO = 0.95, 0.9


def precautions(ledger: Ledger, rules: Sequence[Finding], is_noisy: bool) -> list[Finding]:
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
        for _ in range(_MOST_CLASHES_IN_A_SCOPE):
            worth = {each: each.verdict.surplus * cover.share_left(each) for each in waiting}
            if not (waiting := [each for each in waiting if worth[each] > 0]):
                break
            held.append(max(waiting, key=worth.__getitem__))
            cover.add(held[-1])
    return held


def _boxes(ledger: Ledger, earnest: Ledger, proved: Sequence[Finding]) -> list[Finding]:
    held: list[Finding] = []
    boxes = _beyond_echoes(earnest, proved)
    explain(earnest, proved, whole_units=False)
    for _ in range(_MOST_BOXES):
        passed = [
            (each.merit(earnest), box, whole)
            for box in boxes
            if (each := Finding.of(earnest, box, _PRICE)).verdict.surplus > 0
            and (whole := _in_full(ledger, each))
        ]
        if not passed:
            break
        held.append(max(passed, key=itemgetter(0))[2])
        explain(earnest, [*proved, *held], whole_units=False)
        boxes = [box for _, box, _ in passed if not _is_echo(ledger, box, held)]
    return held


def _beyond_echoes(ledger: Ledger, proved: Sequence[Finding]) -> list[Forbidden]:
    """The echoes of a rule are loud enough to take every seed, so look again without them."""
    explained: list[Finding] = list(proved)
    boxes: list[Forbidden] = []
    for _ in range(_MOST_LOOKS):
        explain(ledger, explained, whole_units=False)
        grown = [box for box in simple_candidates(ledger) if box not in boxes]
        echoes = [box for box in grown if _is_echo(ledger, box, proved)]
        boxes += [box for box in grown if box not in echoes]
        if not echoes:
            break
        explained += [Finding.of(ledger, box) for box in echoes]
    return boxes


def _unbroken(
    ledger: Ledger, earnest: Ledger, scope: tuple[str, ...], since: int
) -> Iterator[Finding]:
    for clash, surplus in absent_clashes(earnest.plainer(), scope, since):
        if clash.chance_meetings(ledger, since) < _LEAST_MISSING:
            continue
        record = clash.record(earnest)
        end = first_contradiction(record, since, len(ledger.dates))
        if whole := _in_full(ledger, Finding(clash, record, Verdict(surplus, since, end))):
            yield whole


def _in_full(ledger: Ledger, finding: Finding) -> Finding | None:
    """With the strays among its exceptions. None if planners do need it."""
    if finding.is_retired or finding.exceptions >= _MOST_EXCEPTIONS * finding.removed:
        return None
    whole = replace(finding, record=finding.candidate.record(ledger))
    if whole.removed < _LEAST_REMOVED * whole.record.proposed[whole.span].sum():
        return None
    return whole if whole.exceptions < _MOST_WITH_STRAYS * whole.removed else None


def _is_echo(ledger: Ledger, box: Forbidden, held: Sequence[Finding]) -> bool:
    """Whether it says in other words what a pattern as simple as it says already."""
    return box.has_echo(ledger) and any(
        len(other.conditions) <= len(box.conditions)
        and _are_akin(ledger, box, other)
        and share_within(ledger, box, other) > _ECHO
        for other in (each.candidate for each in held)
        if isinstance(other, Forbidden)
    )


def _are_akin(ledger: Ledger, echo: Forbidden, other: Forbidden) -> bool:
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
