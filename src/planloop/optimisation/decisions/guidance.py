"""Soft constraints on decisions. Breaking one has a price, so no model becomes infeasible."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from planloop.core.arrays import Floats
from planloop.optimisation.decisions.boxes import Region, inside
from planloop.optimisation.decisions.table import Decisions


@dataclass(frozen=True)
class Avoid:
    """A penalty on every decision in a region."""

    region: Region
    penalty: float
    """For each unit of a decision in it."""

    def breaches(self, decisions: Decisions) -> Floats:
        """For each decision, the units that are penalised."""
        return np.where(inside(self.region, decisions), np.abs(decisions.values), 0.0)


@dataclass(frozen=True)
class Exclusion:
    """A penalty on taking decisions from two regions together.

    Of the decisions that agree on `within`, only those of one side may be taken.
    """

    within: tuple[str, ...]
    either: Region
    other: Region
    penalty: float
    """For each unit of a decision on the side that has fewer."""

    def breaches(self, decisions: Decisions) -> Floats:
        """For each decision, the units that are penalised: those of the lesser side."""
        if not all(name in decisions.columns for name in self.within):
            return np.zeros(len(decisions))
        group, amounts = decisions.groups(self.within), np.abs(decisions.values)
        either, other = (inside(side, decisions) * amounts for side in (self.either, self.other))
        either_is_less = np.bincount(group, either) < np.bincount(group, other)
        return np.where(either_is_less[group], either, other)


@dataclass(frozen=True)
class Guidance:
    """All soft constraints of a solve. It is false when there are none."""

    avoid: tuple[Avoid, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()

    @classmethod
    def of(cls, terms: Iterable[Avoid | Exclusion]) -> Self:
        """These terms, sorted by their kind."""
        listed = list(terms)
        return cls(
            tuple(term for term in listed if isinstance(term, Avoid)),
            tuple(term for term in listed if isinstance(term, Exclusion)),
        )

    def __bool__(self) -> bool:
        return bool(self.avoid or self.exclusions)

    def penalty(self, decisions: Decisions) -> float:
        """The total penalty on these decisions, in the units of the plan's cost."""
        terms: tuple[Avoid | Exclusion, ...] = (*self.avoid, *self.exclusions)
        return sum(term.penalty * float(term.breaches(decisions).sum()) for term in terms)
