"""A rule: the pattern that planners avoid, and what the history says about it."""

import datetime as dt

import numpy as np
from pydantic import ConfigDict, Field

from planloop.core.arrays import Flags, Floats
from planloop.core.results.record import Stored
from planloop.core.settings import Settings
from planloop.optimisation.decisions.boxes import Box, Region, inside
from planloop.optimisation.decisions.guidance import Avoid, Exclusion
from planloop.optimisation.decisions.table import Decisions


class ExclusionPattern(Settings):
    """Two boxes of decisions that must not occur together within one scope.

    It is written like `{within: [day], either: {mill: M1}, or: {mill: M2}}`.
    """

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)
    within: tuple[str, ...]
    either: Box
    other: Box = Field(alias="or")


class Evidence(Stored):
    """How often a rule's pattern was proposed and removed since the rule began.

    A box counts decisions, and an exclusion counts co-occurrences.
    """

    proposed: int
    removed: int
    exceptions: int
    """The times that an executed plan broke the rule, proposed or not."""
    periods: int
    """Those in which planners made the correction."""
    first: dt.date
    last: dt.date


class LearnedRule(Stored):
    """A pattern that plans should avoid, with its evidence. The user may have written it."""

    pattern: ExclusionPattern | Box
    evidence: Evidence | None = None
    """None for a rule that the user wrote."""
    margins: tuple[Region, Region] = ((), ())
    """What lies next to the pattern and was never executed, for each side. A box has one side.

    The optimiser would try that next, and the history cannot say that it is allowed.
    """
    strength: float = 1.0
    """Its share of the penalty. Below 1, it is a tendency that the rejection model found."""
    is_precaution: bool = False
    """Planners never let it through, but other rules or chance may be why."""
    retired: dt.date | None = None
    """The first of the executed plans that contradicted it."""

    def breaches(self, decisions: Decisions) -> Floats:
        """By decision, how much of it a planner would remove. Margins do not count."""
        return self.term(1.0, cautious=False).breaches(decisions)

    def concerns(self, decisions: Decisions) -> Flags:
        """The decisions that break the rule. Of an exclusion, those of both sides."""
        broken, pattern = self.breaches(decisions) > 0, self.pattern
        if isinstance(pattern, Box) or not broken.any():
            return broken
        group = decisions.groups(pattern.within)
        return np.isin(group, group[broken]) & inside((pattern.either, pattern.other), decisions)

    def term(self, weight: float, cautious: bool) -> Avoid | Exclusion:
        """The rule as a soft constraint of this weight. A cautious one covers the margins too."""
        pattern, penalty = self.pattern, weight * self.strength
        first, second = self.margins if cautious else ((), ())
        if isinstance(pattern, Box):
            return Avoid((pattern, *first), penalty)
        return Exclusion(
            pattern.within, (pattern.either, *first), (pattern.other, *second), penalty
        )
