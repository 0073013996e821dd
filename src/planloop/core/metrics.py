"""The metrics that a method declares, the platform's own, and an arm's summary of them."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import fsum
from statistics import fmean
from typing import Any, Literal, Protocol, TypeAlias

from planloop.core.solving import Plan

Counts: TypeAlias = Mapping[Any, float]
"""A plan's whole-number decisions by key. A key that is absent counts as zero."""

SHIFTS = {"bound_gap": 0.01, "normalised_distance": 0.01, "distance": 1.0, "seconds": 1.0}
"""The shift of each metric's shifted geometric mean."""

# Near zero, what a solver takes for equal would be a large share.
_SOLVER_TOLERANCE = 1e-5

ArmResults: TypeAlias = Mapping[dt.date, Mapping[str, float]]
"""One arm's metrics on each period."""


@dataclass(frozen=True)
class Metric:
    """A figure that each arm gets on each period, and how to show it."""

    name: str
    heading: str
    """Its name in tables and sentences."""
    unit: Literal["share", "seconds", "cost", "number"] = "number"
    decimals: int = 1
    """Those of a share, which is shown as a percentage."""
    better: Literal["lower", "higher"] = "lower"
    """A rule of the gate can name only a metric on which lower is better."""
    explanation: str = ""
    """What the reports say of it."""
    is_plotted: bool = False
    """Whether a retraining's report plots it by period, as it does the primary metric."""
    is_trade_off: bool = False
    """Whether a gain on the primary metric may be bought with it. A backtest then compares it."""


# The platform measures each of these where a method declares it.
COST = Metric("cost", "cost", "cost")
GAP = Metric(
    "gap",
    "gap",
    "share",
    decimals=3,
    explanation="A gap is measured to the best plan that any arm or the period's label has.",
)
BOUND_GAP = Metric(
    "bound_gap",
    "gap to bound",
    "share",
    decimals=3,
    explanation="The gap to the bound is the most that a plan can be from the optimum.",
)
"""Every arm gets it on a period for which any arm proves a bound."""
DISTANCE = Metric(
    "distance",
    "distance",
    explanation="The distance is that of a plan from the reference plan.",
    is_plotted=True,
)
VARIATION = Metric("variation", "variation")
PLAN_CHANGE = Metric(
    "plan_change",
    "plan change",
    "share",
    explanation="Plan change is the share of a plan that is new since the period before.",
    is_plotted=True,
    is_trade_off=True,
)
SECONDS = Metric("seconds", "seconds", "seconds")
TIME_SHARE = Metric("time_share", "time share", "share")
MATCHING_SECONDS = Metric(
    "matching_seconds",
    "matching seconds",
    "seconds",
    explanation="Matching seconds are the time until an arm has the cost and bound that all reach.",
)
PLATFORM_METRICS = (
    *(COST, GAP, BOUND_GAP, DISTANCE, VARIATION, PLAN_CHANGE),
    *(SECONDS, TIME_SHARE, MATCHING_SECONDS),
)

_NAMES = {
    "cost": "mean_cost",
    "gap": "mean_gap",
    "seconds": "mean_seconds",
    "feasible": "feasible_rate",
    "plan_change": "plan_change",
    "fallback": "fallback_rate",
}


def relative_gap(cost: float, best: float, maximises: bool = False) -> float:
    """The share by which `cost` is worse than `best`; the plain loss where `best` is zero."""
    return (best - cost if maximises else cost - best) / (abs(best) or 1.0)


def is_far(cost: float, best: float, maximises: bool, share: float) -> bool:
    """Whether `cost` is worse than `best` by more than this share of it, and than rounding."""
    loss = best - cost if maximises else cost - best
    return loss > max(share * abs(best), _SOLVER_TOLERANCE)


def mean_of_seeds(seeds: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """One period's metrics, each as its mean over the seeds that have it."""
    names = dict.fromkeys(name for metrics in seeds for name in metrics)
    return {name: fmean([each[name] for each in seeds if name in each]) for name in names}


def summary_name(metric: str) -> str:
    """The name of a metric's mean over the periods."""
    return _NAMES.get(metric, metric if metric.endswith("_rate") else f"mean_{metric}")


def summarise(results: ArmResults) -> dict[str, float | None]:
    """Means over the periods that have each metric. None where no period has it."""
    columns: dict[str, list[float]] = defaultdict(list, {metric: [] for metric in _NAMES})
    for metrics in results.values():
        for metric, value in metrics.items():
            columns[metric].append(value)
    summary = {
        summary_name(metric): fsum(values) / len(values) if values else None
        for metric, values in columns.items()
    }
    if "variation" in columns:
        # A sum over fewer periods would flatter an arm that often has no plan.
        is_whole = len(columns["variation"]) == len(results)
        summary["total_variation"] = fsum(columns["variation"]) if is_whole else None
        del summary["mean_variation"]
        for metric, shift in SHIFTS.items():
            if columns.get(metric):
                summary[f"geometric_{metric}"] = shifted_geometric_mean(columns[metric], shift)
    return {**summary, "worst_gap": max(columns["gap"], default=None), "periods": len(results)}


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
