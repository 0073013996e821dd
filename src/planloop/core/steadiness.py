"""How far plans stray from a reference plan and from each other, as Ojha et al. measure it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any, Protocol, TypeAlias

from planloop.core.solving import Plan

Counts: TypeAlias = Mapping[Any, float]
"""A plan's whole-number decisions by key. A key that is absent counts as zero."""

SHIFTS = {"bound_gap": 0.01, "normalised_distance": 0.01, "distance": 1.0, "seconds": 1.0}
"""The shift of each metric's shifted geometric mean."""


class Steady(Protocol):
    """The members that a `Method` must add if it declares the metric `DISTANCE`."""

    def counts(self, instance: Any, plan: Plan) -> Counts:
        """A plan's whole-number decisions, such as its trailers by lane and type."""

    def usual_counts(self, instance: Any, reference: Plan) -> Counts:
        """The reference plan's counts, with a zero for each decision that it does not take."""

    def size(self, instance: Any) -> float:
        """The instance's size, by which periods are ordered for the total variation."""


def distances(counts: Counts, usual: Counts) -> dict[str, float]:
    """The L1 distance between two plans' counts, and its normalised form.

    The normalised distance is the shifted geometric mean of each count's relative change.
    """
    changes = {key: abs(counts.get(key, 0) - usual.get(key, 0)) for key in {**usual, **counts}}
    shares = [change / (abs(usual.get(key, 0)) or 1) for key, change in changes.items()]
    normalised = shifted_geometric_mean(shares or [0], SHIFTS["normalised_distance"])
    return {"distance": math.fsum(changes.values()), "normalised_distance": normalised}


def variations(plans: Sequence[Counts]) -> list[float]:
    """Each plan's Euclidean distance from the one before. They add up to the total variation."""
    steps = (
        math.hypot(*(new.get(key, 0) - old.get(key, 0) for key in {**old, **new}))
        for old, new in pairwise(plans)
    )
    return [0.0, *steps][: len(plans)]


def shifted_geometric_mean(values: Iterable[float], shift: float) -> float:
    """exp(mean(log(value + shift))) - shift, with negative values taken as zero."""
    return shift * math.expm1(fmean(math.log1p(max(value, 0) / shift) for value in values))
