"""Patterns that planners never let through, but that have no proof of their own.

One rule can hide behind another that removes the same decisions. Kept from the one, the optimiser
would break the other. What no executed plan has needed is cheap to do without.
"""

from collections.abc import Sequence

from planloop.methods.implicit_rules.mining.clashes import Parted, clash_candidates
from planloop.methods.implicit_rules.mining.findings import Candidate, Finding, explain
from planloop.methods.implicit_rules.mining.forbidden import Forbidden, forbidden_candidates
from planloop.methods.implicit_rules.mining.ledger import Ledger

_MOST_OF_A_KIND = 3
_PRICE, _MOST_EXCEPTIONS = 0.4, 0.1


def precautions(ledger: Ledger, rules: Sequence[Finding], is_noisy: bool) -> list[Finding]:
    """Only a rule that is at least as wide can stand in for one."""
    held = [each for each in rules if isinstance(each.candidate, Forbidden)]
    explain(ledger, held, whole_units=False)
    boxes = [box for box in forbidden_candidates(ledger, 2) if not _is_echo(ledger, box, held)]
    _hold(ledger, boxes, held, is_noisy)
    for scope in sorted(ledger.scopes, key=len):
        held += [
            r for r in rules if isinstance(r.candidate, Parted) and r.candidate.within == scope
        ]
        explain(ledger, held, whole_units=False)
        clashes = clash_candidates(ledger.plainer(), [scope])
        _hold(ledger, [each for each in clashes if not _is_narrower(ledger, each)], held, is_noisy)
    return [each for each in held if each not in rules]


def _hold(
    ledger: Ledger, candidates: Sequence[Candidate], held: list[Finding], is_noisy: bool
) -> None:
    for _ in range(_MOST_OF_A_KIND):
        passed = [
            each
            for each in (Finding.of(ledger, candidate, _PRICE) for candidate in candidates)
            if each.verdict.surplus > 0
            and not each.is_retired
            and each.exceptions <= _MOST_EXCEPTIONS * each.removed * is_noisy
        ]
        if not passed:
            return
        held.append(max(passed, key=lambda each: each.merit(ledger)))
        explain(ledger, held, whole_units=False)
        candidates = [e.candidate for e in passed if not _is_echo(ledger, e.candidate, held)]


def _is_narrower(ledger: Ledger, clash: Parted) -> bool:
    """A day's clash about one truck is a clash of that truck's day, and is looked for there."""
    single = {name for name, choice in clash.context.items() if len(choice) == 1}
    return bool(single) and {*clash.within, *single} in map(set, ledger.scopes)


def _is_echo(ledger: Ledger, candidate: Candidate, held: Sequence[Finding]) -> bool:
    """Whether it says in other words what a pattern as simple as it says already."""
    if isinstance(candidate, Parted) or not candidate.has_echo(ledger):
        return False
    removed = candidate.corrected(ledger)
    return any(
        len(other.conditions) <= len(candidate.conditions)
        and ledger.with_units(other.corrected(ledger))[removed].mean() > 0.9
        for other in (each.candidate for each in held)
        if isinstance(other, Forbidden) and removed.any()
    )
