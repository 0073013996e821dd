"""A candidate for a rule, with what the history says about it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from planloop.methods.implicit_rules.mining import constants
from planloop.methods.implicit_rules.mining.decision_table import DecisionTable
from planloop.methods.implicit_rules.mining.evidence import (
    PatternCounts,
    RuleScore,
    evidence_of,
    score_of,
)
from planloop.methods.implicit_rules.mining.exclusions import ExclusionCandidate
from planloop.methods.implicit_rules.mining.forbidden import BoxCandidate
from planloop.methods.implicit_rules.mining.generalisation import Caution
from planloop.methods.implicit_rules.rules import LearnedRule

Candidate: TypeAlias = BoxCandidate | ExclusionCandidate


@dataclass(frozen=True, eq=False)
class RuleCandidate:
    """A box or an exclusion, with its counts and its score."""

    candidate: Candidate
    counts: PatternCounts
    score: RuleScore

    @classmethod
    def of(cls, table: DecisionTable, candidate: Candidate, price: float = 1.0) -> Self:
        """The scored candidate. `price` is the share of its description length that it must pay."""
        counts = candidate.counts(table)
        return cls(candidate, counts, score_of(counts, price * candidate.description_length(table)))

    @property
    def span(self) -> slice:
        """The periods in which the rule held."""
        return slice(self.score.start, self.score.end)

    @property
    def exceptions(self) -> int:
        """How often executed plans broke the rule while it held."""
        return int(self.counts.exceptions[self.span].sum())

    @property
    def removed(self) -> int:
        """How often planners made the correction while the rule held."""
        return int(self.counts.removed[self.span].sum())

    @property
    def is_retired(self) -> bool:
        """Whether the newest periods contradict the rule."""
        return self.score.end < len(self.counts.removed)

    def stands_alone(self, table: DecisionTable) -> bool:
        """Whether enough of its removals are its own. A side effect has few of those."""
        fresh, every = (each.removals[self.span] for each in (self.counts.fresh, self.counts.all))
        spared = table.open[table.proposed].mean() ** (
            1 + isinstance(self.candidate, ExclusionCandidate)
        )
        return bool(
            fresh.sum()
            >= constants.MIN_FRESH_SHARE * spared * max(every.sum(), self._co_occurrences)
        )

    @property
    def _co_occurrences(self) -> int:
        return self.removed if isinstance(self.candidate, ExclusionCandidate) else 0

    def is_implied_by(self, other: Self, table: DecisionTable) -> bool:
        """Whether the other candidate says the same more widely or more directly.

        An exclusion over a day implies one over a truck's day, and a box implies its echoes.
        """
        own, wide = self.candidate, other.candidate
        if isinstance(own, ExclusionCandidate) and isinstance(wide, ExclusionCandidate):
            least, is_narrower = (
                constants.IMPLIED_EXCLUSION_SHARE,
                own.split == wide.split and {*wide.within} < {*own.within},
            )
        elif isinstance(own, BoxCandidate) and isinstance(wide, BoxCandidate):
            least, is_narrower = (
                constants.ECHO_SHARE,
                own.has_echo(table) and not wide.has_echo(table),
            )
            is_narrower &= (
                other.exceptions
                <= constants.ECHO_EXCEPTION_FACTOR * self.exceptions
                + constants.ECHO_EXCEPTION_SLACK
            )
        else:
            return False
        return is_narrower and share_within(table, own, wide) >= least

    def merit(self, table: DecisionTable) -> float:
        """The removals that the rule explains, less its exceptions and its description length.

        Candidates are ranked by this, since the score caps the evidence of each period.
        """
        explained = float(self.counts.all.removals[self.span].sum())
        if isinstance(self.candidate, ExclusionCandidate):
            explained = (2 * explained + self.removed) / 3
            explained *= constants.NARROWER_SCOPE_FACTOR ** len(self.candidate.within)
        paid = table.exception_weight * self.exceptions / 2 + self.candidate.description_length(
            table
        )
        return explained - paid

    def rule(
        self, table: DecisionTable, is_noisy: bool, is_precaution: bool = False
    ) -> LearnedRule:
        """The rule as the model stores it. `is_noisy` says whether any rule has exceptions."""
        pattern = self.candidate.pattern(table)
        evidence = evidence_of(self.counts, self.score, table.dates)
        if self.is_retired:
            return LearnedRule(
                pattern=pattern, evidence=evidence, retired=table.dates[self.score.end]
            )
        since = max(0, min(self.score.start, len(table.dates) - constants.PERIODS_FOR_MARGINS))
        caution = Caution(since, 2 + self.exceptions // 2 if is_noisy or self.exceptions else 0)
        margins = self.candidate.margins(table, caution)
        return LearnedRule(
            pattern=pattern, evidence=evidence, margins=margins, is_precaution=is_precaution
        )


def share_within(table: DecisionTable, one: Candidate, other: Candidate) -> float:
    """The share of one pattern's removals that lie in units in which the other has some."""
    shared = table.with_units(other.corrected(table))[one.corrected(table)]
    return float(shared.mean()) if len(shared) else 0.0


def explain(table: DecisionTable, found: Iterable[RuleCandidate], whole_units: bool = True) -> None:
    """Mark the removals of these rules, and only those, as explained in the table."""
    rows = {kind: np.zeros(len(table.period), bool) for kind in (BoxCandidate, ExclusionCandidate)}
    for each in found:
        rows[type(each.candidate)] |= each.candidate.corrected(table)
    table.explain(rows[BoxCandidate], rows[ExclusionCandidate], whole_units)
