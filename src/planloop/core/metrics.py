"""An arm's summary, under the same names for every problem and method."""

from collections import defaultdict
from math import fsum
from typing import TYPE_CHECKING

from planloop.core.steadiness import SHIFTS, shifted_geometric_mean

if TYPE_CHECKING:
    # It imports pydantic, which `--help` must not wait for.
    from planloop.core.gate import ArmResults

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


def summary_name(metric: str) -> str:
    """The name of a metric's mean over the periods."""
    return _NAMES.get(metric, metric if metric.endswith("_rate") else f"mean_{metric}")


def summarise(results: "ArmResults") -> dict[str, float | None]:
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
