"""Explain the planners' removals by few rules: the best one first, then what it leaves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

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
_MOST_RULES = 60
_PERIODS_FOR_MARGINS, _PERIODS_TO_OUTLIVE = 20, 8


@dataclass(frozen=True)
class _Finding:
    candidate: Candidate
    record: Record
    verdict: Verdict


def mine(pairs: Sequence[Pair], vocabulary: Vocabulary) -> tuple[Rule, ...]:
    """The rules in force and the retired ones, from pairs in the order of their dates."""
    if len(pairs) < LEAST_PERIODS:
        return ()
    ledger, found = Ledger(pairs, vocabulary), list[_Finding]()
    if not ledger.features:
        return ()
    while _accept(ledger, forbidden_candidates, _PLAIN, found):
        pass
    while _accept(ledger, clash_candidates, 0, found) or _accept(ledger, forbidden_candidates, 0, found):
        pass
    exceptions = sum(f.record.exceptions[f.verdict.start : f.verdict.end].sum() for f in found)
    return tuple(_rule(ledger, each, stopgaps=min(2, int(exceptions))) for each in found)


def _accept(
    ledger: Ledger,
    propose: Callable[[Ledger], Sequence[Candidate]],
    bar: float,
    found: list[_Finding],
) -> bool:
    """Whether any candidate passed. One whose evidence another has taken waits to be grown anew."""
    if len(found) >= _MOST_RULES or ledger.removed.sum() < LEAST_PERIODS:
        return False
    weighed = sorted((_weighed(ledger, each) for each in propose(ledger)), key=_rank)
    before = len(found)
    for old in (each for each in weighed if each.verdict.surplus > bar):
        new = _weighed(ledger, old.candidate)
        if new.verdict.surplus > max(bar, 0.7 * old.verdict.surplus):
            found += [new, *_survivors(ledger, new)]
            ledger.explain(new.candidate.corrected(ledger))
        elif new.verdict.surplus > bar:
            break
    return len(found) > before


def _weighed(ledger: Ledger, candidate: Candidate) -> _Finding:
    record = candidate.record(ledger)
    return _Finding(candidate, record, weigh(record, candidate.description(ledger)))


def _rank(finding: _Finding) -> tuple[float, float]:
    """By what it explains, since the evidence of a period is capped."""
    span, record = slice(finding.verdict.start, finding.verdict.end), finding.record
    explained = record.independent[span].sum() - record.exceptions[span].sum()
    return -(explained + finding.verdict.surplus), -finding.verdict.surplus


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
    return sorted(alive, key=_rank)[:1]


def _rule(ledger: Ledger, finding: _Finding, stopgaps: int) -> Rule:
    verdict, count = finding.verdict, len(ledger.dates)
    pattern, evidence = finding.candidate.pattern(ledger), evidence_of(finding.record, verdict, ledger.dates)
    if verdict.end < count:
        return Rule(pattern=pattern, evidence=evidence, retired=ledger.dates[verdict.end])
    caution = Caution(max(0, min(verdict.start, count - _PERIODS_FOR_MARGINS)), stopgaps)
    return Rule(pattern=pattern, evidence=evidence, margins=finding.candidate.margins(ledger, caution))
