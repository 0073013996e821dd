"""A candidate for a rule, with what the history says about it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from planloop.methods.implicit_rules.mining.decision_table import DecisionTable
from planloop.methods.implicit_rules.mining.evidence import (
    PatternCounts,
    RuleEvidence,
    evidence_of,
    weigh,
)
from planloop.methods.implicit_rules.mining.exclusions import Parted
from planloop.methods.implicit_rules.mining.forbidden import Forbidden
from planloop.methods.implicit_rules.mining.generalisation import Caution
from planloop.methods.implicit_rules.rules import LearnedRule

Candidate: TypeAlias = Forbidden | Parted

_PERIODS_FOR_MARGINS = 20
_MIN_FRESH, _SHADOW, _ECHO, _STRAY = 0.3, 0.6, 0.9, 4
# Keeping apart all of a day's decisions is a bolder claim than those of one truck's day.
_WORTH_OF_A_NARROWER_SCOPE = 0.8


@dataclass(frozen=True, eq=False)
class RuleCandidate:
    candidate: Candidate
    record: PatternCounts
    verdict: RuleEvidence

    @classmethod
    def of(cls, ledger: DecisionTable, candidate: Candidate, price: float = 1.0) -> Self:
        """`price` is the share of its description that it must pay for."""
        record = candidate.record(ledger)
        return cls(candidate, record, weigh(record, price * candidate.description(ledger)))

    @property
    def span(self) -> slice:
        return slice(self.verdict.start, self.verdict.end)

    @property
    def exceptions(self) -> int:
        return int(self.record.exceptions[self.span].sum())

    @property
    def removed(self) -> int:
        return int(self.record.removed[self.span].sum())

    @property
    def is_retired(self) -> bool:
        return self.verdict.end < len(self.record.removed)

    def stands_alone(self, ledger: DecisionTable) -> bool:
        """Whether enough of its removals are its own. A side effect has few of those."""
        fresh, every = (each.removals[self.span] for each in (self.record.fresh, self.record.all))
        spared = ledger.open[ledger.proposed].mean() ** (1 + isinstance(self.candidate, Parted))
        return bool(fresh.sum() >= _MIN_FRESH * spared * max(every.sum(), self._meetings))

    @property
    def _meetings(self) -> int:
        return self.removed if isinstance(self.candidate, Parted) else 0

    def is_shadow_of(self, other: Self, ledger: DecisionTable) -> bool:
        """What a day keeps apart, a truck's day does too. So does a rule imply its echoes."""
        own, wide = self.candidate, other.candidate
        if isinstance(own, Parted) and isinstance(wide, Parted):
            least, is_narrower = _SHADOW, own.split == wide.split and {*wide.within} < {*own.within}
        elif isinstance(own, Forbidden) and isinstance(wide, Forbidden):
            least, is_narrower = _ECHO, own.has_echo(ledger) and not wide.has_echo(ledger)
            is_narrower &= other.exceptions <= 1.5 * self.exceptions + _STRAY
        else:
            return False
        return is_narrower and share_within(ledger, own, wide) >= least

    def merit(self, ledger: DecisionTable) -> float:
        """By what it explains, since the evidence of a period is capped."""
        explained = float(self.record.all.removals[self.span].sum())
        if isinstance(self.candidate, Parted):
            explained = (2 * explained + self.removed) / 3
            explained *= _WORTH_OF_A_NARROWER_SCOPE ** len(self.candidate.within)
        paid = ledger.stopgap_weight * self.exceptions / 2 + self.candidate.description(ledger)
        return explained - paid

    def rule(
        self, ledger: DecisionTable, is_noisy: bool, is_precaution: bool = False
    ) -> LearnedRule:
        pattern = self.candidate.pattern(ledger)
        evidence = evidence_of(self.record, self.verdict, ledger.dates)
        if self.is_retired:
            return LearnedRule(
                pattern=pattern, evidence=evidence, retired=ledger.dates[self.verdict.end]
            )
        since = max(0, min(self.verdict.start, len(ledger.dates) - _PERIODS_FOR_MARGINS))
        caution = Caution(since, 2 + self.exceptions // 2 if is_noisy or self.exceptions else 0)
        margins = self.candidate.margins(ledger, caution)
        return LearnedRule(
            pattern=pattern, evidence=evidence, margins=margins, is_precaution=is_precaution
        )


def share_within(ledger: DecisionTable, one: Candidate, other: Candidate) -> float:
    """The share of one pattern's removals that lie in units in which the other has some."""
    shared = ledger.with_units(other.corrected(ledger))[one.corrected(ledger)]
    return float(shared.mean()) if len(shared) else 0.0


def explain(
    ledger: DecisionTable, found: Iterable[RuleCandidate], whole_units: bool = True
) -> None:
    rows = {kind: np.zeros(len(ledger.period), bool) for kind in (Forbidden, Parted)}
    for each in found:
        rows[type(each.candidate)] |= each.candidate.corrected(ledger)
    ledger.explain(rows[Forbidden], rows[Parted], whole_units)
