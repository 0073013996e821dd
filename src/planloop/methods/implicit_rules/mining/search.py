"""Explain the planners' removals by few rules: the best one first, then what it leaves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from planloop.decisions.table import Vocabulary
from planloop.methods.implicit_rules.mining.clashes import Parted, clash_candidates
from planloop.methods.implicit_rules.mining.evidence import (
    LEAST_PERIODS,
    Record,
    Verdict,
    evidence_of,
    weigh,
)
from planloop.methods.implicit_rules.mining.forbidden import Forbidden, forbidden_candidates
from planloop.methods.implicit_rules.mining.ledger import Ledger
from planloop.methods.implicit_rules.mining.margins import Caution
from planloop.methods.implicit_rules.pairs import Pair
from planloop.methods.implicit_rules.rules import Rule

Candidate = Forbidden | Parted

# In nats. Plain rules go first, so that their side effects are not taken for faint ones.
_PLAIN = 25
_MOST_RULES, _MOST_REVISED = 60, 8
_PERIODS_FOR_MARGINS, _PERIODS_TO_OUTLIVE = 20, 8


@dataclass(frozen=True)
class _Finding:
    candidate: Candidate
    record: Record
    verdict: Verdict

    @property
    def exceptions(self) -> int:
        return int(self.record.exceptions[self.verdict.start : self.verdict.end].sum())


def mine(pairs: Sequence[Pair], vocabulary: Vocabulary) -> tuple[Rule, ...]:
    """The rules in force and the retired ones, from pairs in the order of their dates."""
    if len(pairs) < LEAST_PERIODS:
        return ()
    ledger, found = Ledger(pairs, vocabulary), list[_Finding]()
    if not ledger.features:
        return ()
    while _accept(ledger, forbidden_candidates, _PLAIN, found):
        pass
    _revise(ledger, found)
    while _accept(ledger, clash_candidates, 0, found) or _accept(ledger, forbidden_candidates, 0, found):
        pass
    stopgaps = min(2, sum(each.exceptions for each in found))
    return tuple(_rule(ledger, each, stopgaps) for each in found)


def _revise(ledger: Ledger, found: list[_Finding]) -> None:
    """The first rule may be a blend of two. So find each again, given the others in full."""
    if len(found) < 2 or any(each.verdict.end < len(ledger.dates) for each in found):
        return
    found[:] = [_completed(ledger, each) for each in found]
    usual = ledger.stopgap_weight
    for old in found[:_MOST_REVISED]:
        others = [each for each in found if each is not old]
        _explain(ledger, others)
        # Where no other rule has an exception, this one's are no accident.
        ledger.stopgap_weight = usual if any(each.exceptions for each in others) else 4 * usual
        rivals = [_weighed(ledger, each) for each in (old.candidate, *forbidden_candidates(ledger))]
        claimed = old.candidate.corrected(ledger) & ~ledger.forbidden
        rivals = [
            each
            for each in rivals
            if each.verdict.surplus > 0
            and 2 * (each.candidate.corrected(ledger) & ledger.with_units(claimed)).sum() > claimed.sum()
        ]
        best = [_completed(ledger, min(rivals, key=partial(_rank, ledger)))] if rivals else []
        at = next(place for place, each in enumerate(found) if each is old)
        found[at : at + 1] = best
    ledger.stopgap_weight = usual
    _explain(ledger, found)


def _completed(ledger: Ledger, finding: _Finding) -> _Finding:
    if isinstance(finding.candidate, Parted):
        return finding
    whole = finding.candidate.completed(ledger, range(finding.verdict.start, finding.verdict.end))
    return _Finding(whole, whole.record(ledger), finding.verdict)


def _explain(ledger: Ledger, found: Sequence[_Finding]) -> None:
    rows = {kind: np.zeros(len(ledger.period), bool) for kind in (Forbidden, Parted)}
    for each in found:
        rows[type(each.candidate)] |= each.candidate.corrected(ledger)
    ledger.explain(rows[Forbidden], rows[Parted])


def _accept(
    ledger: Ledger,
    propose: Callable[[Ledger], Sequence[Candidate]],
    bar: float,
    found: list[_Finding],
) -> bool:
    """Whether any candidate passed. One whose evidence another has taken waits to be grown anew."""
    if len(found) >= _MOST_RULES or ledger.removed.sum() < LEAST_PERIODS:
        return False
    weighed = sorted((_weighed(ledger, each) for each in propose(ledger)), key=partial(_rank, ledger))
    before = len(found)
    for old in (each for each in weighed if each.verdict.surplus > bar):
        new = _weighed(ledger, old.candidate)
        if new.verdict.surplus > max(bar, 0.7 * old.verdict.surplus):
            found += [new, *_survivors(ledger, new)]
            _explain(ledger, found)
        elif new.verdict.surplus > bar:
            break
    return len(found) > before


def _weighed(ledger: Ledger, candidate: Candidate) -> _Finding:
    record = candidate.record(ledger)
    return _Finding(candidate, record, weigh(record, candidate.description(ledger)))


def _rank(ledger: Ledger, finding: _Finding) -> float:
    """By what it explains too, since the evidence of a period is capped."""
    span, record = slice(finding.verdict.start, finding.verdict.end), finding.record
    explained = (record.fresh.removals[span].sum() + record.all.removals[span].sum()) / 2
    return -float(explained - ledger.stopgap_weight * finding.exceptions + finding.verdict.surplus / 2)


def _survivors(ledger: Ledger, finding: _Finding) -> list[_Finding]:
    """The part of a retired rule that planners still follow, if the history shows one."""
    end, count = finding.verdict.end, len(ledger.dates)
    if end == count:
        return []
    rests = [_weighed(ledger, rest) for rest in finding.candidate.remainders(ledger, end)]
    alive = [
        rest
        for rest in rests
        if rest.verdict.surplus > 0
        and (np.count_nonzero(rest.record.removed[end:]) > 1 or count - end >= _PERIODS_TO_OUTLIVE)
    ]
    return sorted(alive, key=partial(_rank, ledger))[:1]


def _rule(ledger: Ledger, finding: _Finding, stopgaps: int) -> Rule:
    verdict, count = finding.verdict, len(ledger.dates)
    pattern, evidence = finding.candidate.pattern(ledger), evidence_of(finding.record, verdict, ledger.dates)
    if verdict.end < count:
        return Rule(pattern=pattern, evidence=evidence, retired=ledger.dates[verdict.end])
    caution = Caution(max(0, min(verdict.start, count - _PERIODS_FOR_MARGINS)), stopgaps)
    return Rule(pattern=pattern, evidence=evidence, margins=finding.candidate.margins(ledger, caution))
