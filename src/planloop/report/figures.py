"""How metrics are named and written, the same on a page and in a terminal."""

import datetime as dt
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from planloop.core.metrics import summary_name
from planloop.core.results import ArmMetrics, Rulebook
from planloop.core.solving import Json

if TYPE_CHECKING:
    # It imports pydantic, which `--help` must not wait for.
    from planloop.core.record import DriftRecord, GridRecord, QuantityRecord

_MOST_NAMED = 5

HEADINGS = {
    "satisfied_rate": "no edit",
    "mean_excess_cost": "excess cost",
    "mean_cost": "mean cost",
    "mean_gap": "mean gap",
    "worst_gap": "worst gap",
    "mean_distance": "distance",
    "total_variation": "variation",
    "plan_change": "plan change",
    "mean_seconds": "seconds",
    "feasible_rate": "feasible",
    "fallback_rate": "fallback",
    "periods": "periods",
}


def heading(metric: str) -> str:
    return HEADINGS.get(metric, metric.removeprefix("mean_").replace("_", " "))


def main_metrics(metrics: ArmMetrics, primary: str) -> list[str]:
    """The primary metric, the errors and the platform's own, as far as any arm has a figure."""
    names = _measured(metrics)
    errors = [name for name in names if name.endswith("error") and primary == "error"]
    own = [name for name in (summary_name(primary), *errors) if name not in HEADINGS]
    return [name for name in dict.fromkeys([*own, *HEADINGS]) if name in names]


def grid_metrics(grid: "GridRecord", primary: str) -> list[str]:
    """The main metrics of the points, each without its `validation_`."""
    metrics: ArmMetrics = {
        point.name: {name.removeprefix("validation_"): v for name, v in point.metrics.items()}
        for point in grid.points
    }
    return [name for name in main_metrics(metrics, primary) if name != "periods"]


def method_metrics(metrics: ArmMetrics, primary: str) -> list[str]:
    main = main_metrics(metrics, primary)
    return [name for name in _measured(metrics) if name not in main]


def _measured(metrics: ArmMetrics) -> list[str]:
    names = (name for arm in metrics.values() for name in arm if arm[name] is not None)
    return list(dict.fromkeys(names))


def figure(metric: str, value: float | None) -> str:
    if value is None:
        return "-"
    if metric.endswith(("gap", "excess_cost", "normalised_distance")):
        return f"{value:.3%}"
    if metric.endswith("_rate") and value in (0, 1):
        return f"{value:.0%}"
    if metric.endswith(("_rate", "_share", "accuracy", "plan_change")):
        return f"{value:.1%}"
    if metric.endswith("seconds"):
        return f"{value:.2f}"
    if metric.endswith("cost") and abs(value) >= 10:
        return f"{value:,.2f}"
    return amount(value) if abs(value) >= 100 or metric.endswith("cost") else f"{value:.3g}"


def amount(value: float) -> str:
    decimals = 2 if abs(value) >= 10 else 4
    return f"{value:,.{decimals}f}".rstrip("0").rstrip(".")


def quantity(of: "QuantityRecord", value: float) -> str:
    if of.is_share:
        return f"{value:.1%}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def drift_sentence(drift: "DriftRecord") -> str:
    if not drift.testable:
        return "There are too few periods to tell drift from chance."
    if not drift.drifted:
        return "No drift was found between the training window and the test periods."
    changes = [_change(each) for each in drift.drifted[:_MOST_NAMED]]
    if more := len(drift.drifted) - len(changes):
        changes.append(f"and {more} more")
    return f"The test periods have drifted from the training window in {', '.join(changes)}."


def _change(of: "QuantityRecord") -> str:
    then, now = ([quantity(of, value) for value in side] for side in (of.train, of.test))
    if of.drifted == "more variable" or then[1] == now[1]:
        return f"{of.name} ({of.drifted}: {now[0]} to {now[2]}, was {then[0]} to {then[2]})"
    return f"{of.name} ({of.drifted}: typically {now[1]}, was {then[1]})"


def cost_difference(before: float, after: float) -> str:
    size = amount(abs(after - before))
    if size == "0":
        return size
    share = f" ({(after - before) / abs(before):+.2%})" if before else ""
    return f"{'+' if after > before else '-'}{size}{share}"


def rule_rows(rulebook: Rulebook) -> list[Json]:
    groups = {
        "in force": rulebook["rules"],
        "retired": rulebook["retired"],
        "vetoed": rulebook["vetoed"],
        "unused": rulebook["unused"],
    }
    return [
        {"number": rule["number"], "status": status, "rule": rule["text"], "margin": rule["margin"]}
        for status, rules in groups.items()
        for rule in rules
    ]


def by_reason(reasons: Mapping[dt.date, str]) -> dict[str, str]:
    """Each reason once, with its dates in words."""
    dates: dict[str, list[dt.date]] = {}
    for date, reason in sorted(reasons.items()):
        dates.setdefault(reason, []).append(date)
    return {
        reason: ", ".join(map(str, own))
        if len(own) <= _MOST_NAMED
        else f"{len(own)} periods from {own[0]} to {own[-1]}"
        for reason, own in dates.items()
    }


def made_by(result: Mapping[str, Any]) -> str:
    if "on_the_spot" in result:
        return f"{result['on_the_spot']['method']}, which learned on this instance alone"
    model = result["model"]
    return f"model version {model['version']}" if model else "the baseline, without learning"
