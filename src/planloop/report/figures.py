"""How metrics are named and written, the same on a page and in a terminal."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from planloop.core.errors import InputError
from planloop.core.metrics import PLATFORM_METRICS, Metric, summary_name
from planloop.core.results.commands import ArmMetrics, Rulebook
from planloop.core.solving import Json

if TYPE_CHECKING:
    # It imports pydantic, which `--help` must not wait for.
    from planloop.core.method import Rival
    from planloop.core.results.record import DriftRecord, GridRecord, QuantityRecord

_MAX_NAMED = 5
_COLUMNS = {
    "mean_cost": "mean cost",
    "mean_gap": "mean gap",
    "worst_gap": "worst gap",
    "mean_bound_gap": "gap to bound",
    "mean_distance": "distance",
    "total_variation": "variation",
    "plan_change": "plan change",
    "mean_seconds": "seconds",
    "feasible_rate": "feasible",
    "fallback_rate": "fallback",
    "periods": "periods",
}
"""The headings of the platform's own summaries, in the order of a table."""
_SUMMARIES = re.compile(r"^(validation_|baseline_)?(mean_|worst_|geometric_)?")


@dataclass(frozen=True)
class Figures:
    """Names and formats the metrics of one method, as it declares them."""

    metrics: Sequence[Metric] = ()
    arms: Sequence["Rival"] = ()
    baseline_text: str = ""

    @classmethod
    def of(cls, method: str | None) -> Self:
        """The figures of an installed method. A run may be older than its method's removal."""
        from planloop.core.plugins import method_type

        try:
            found = method_type(method or "")
        except InputError:
            return cls()
        return cls(found.metrics, found.arms, found.strategy.baseline_text)

    def metric(self, name: str) -> Metric:
        """The declaration of a metric, or of a summary of it such as `mean_gap`.

        The unit of an undeclared metric is inferred from the end of its name.
        """
        bare = _SUMMARIES.sub("", name)
        declared = (each for each in (*self.metrics, *PLATFORM_METRICS) if each.name == bare)
        return next(declared, None) or _undeclared(bare, name.removeprefix("mean_"))

    def name_of(self, metric: str) -> str:
        """A metric's name in a sentence."""
        return self.metric(metric).heading

    def heading(self, summary: str) -> str:
        """The heading of a summary's column."""
        if summary in _COLUMNS:
            return _COLUMNS[summary]
        is_mean = summary.removeprefix("mean_") == self.metric(summary).name
        return self.name_of(summary) if is_mean else summary.replace("_", " ")

    def figure(self, name: str, value: float | None) -> str:
        """A value of this metric or summary as text."""
        if value is None:
            return "-"
        metric = self.metric(name)
        if metric.unit == "share":
            is_whole = metric.name.endswith("_rate") and value in (0, 1)
            return f"{value:z.{0 if is_whole else metric.decimals}%}"
        if metric.unit == "seconds":
            return f"{value:z.2f}"
        if metric.unit == "cost" and abs(value) >= 10:
            return f"{value:,.2f}"
        return amount(value) if abs(value) >= 100 or metric.unit == "cost" else f"{value:z.3g}"

    def main_columns(self, metrics: ArmMetrics) -> list[str]:
        """The method's metrics and then the platform's, as far as any arm has a figure."""
        declared = (summary_name(each.name) for each in self.metrics)
        own = [name for name in declared if name not in _COLUMNS]
        return [name for name in (*own, *_COLUMNS) if name in _measured(metrics)]

    def further_columns(self, metrics: ArmMetrics) -> list[str]:
        """The measured metrics that are not among the main columns."""
        main = self.main_columns(metrics)
        return [name for name in _measured(metrics) if name not in main]

    def grid_columns(self, grid: "GridRecord") -> list[str]:
        """The main columns of the points, each without its `validation_`."""
        metrics: ArmMetrics = {
            point.name: {name.removeprefix("validation_"): v for name, v in point.metrics.items()}
            for point in grid.points
        }
        return [name for name in self.main_columns(metrics) if name != "periods"]


def _undeclared(name: str, heading: str) -> Metric:
    metric = Metric(name, heading.replace("_", " "))
    if name.endswith(("gap", "normalised_distance")):
        return replace(metric, unit="share", decimals=3)
    if name.endswith(("_rate", "_share", "accuracy")):
        return replace(metric, unit="share")
    if name.endswith(("seconds", "cost", "bound")):
        return replace(metric, unit="seconds" if name.endswith("seconds") else "cost")
    return metric


def _measured(metrics: ArmMetrics) -> list[str]:
    names = (name for arm in metrics.values() for name in arm if arm[name] is not None)
    return list(dict.fromkeys(names))


def amount(value: float) -> str:
    """A number with thousands separators and up to two decimals, or four below 10."""
    decimals = 2 if abs(value) >= 10 else 4
    return f"{value:z,.{decimals}f}".rstrip("0").rstrip(".")


def quantity(of: "QuantityRecord", value: float) -> str:
    """A value of a quantity that is watched for drift, as text."""
    if of.is_share:
        return f"{value:z.1%}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def drift_sentence(drift: "DriftRecord") -> str:
    """One sentence that says whether the inputs drifted, and which did."""
    if not drift.testable:
        return "There are too few periods to tell drift from chance."
    if not drift.drifted:
        return "No drift was found between the training window and the test periods."
    changes = [_change(each) for each in drift.drifted[:_MAX_NAMED]]
    if more := len(drift.drifted) - len(changes):
        changes.append(f"and {more} more")
    return f"The test periods have drifted from the training window in {', '.join(changes)}."


def _change(of: "QuantityRecord") -> str:
    then, now = ([quantity(of, value) for value in side] for side in (of.train, of.test))
    if of.drifted == "more variable" or then[1] == now[1]:
        return f"{of.name} ({of.drifted}: {now[0]} to {now[2]}, was {then[0]} to {then[2]})"
    return f"{of.name} ({of.drifted}: typically {now[1]}, was {then[1]})"


def cost_difference(before: float, after: float) -> str:
    """The change from one cost to another as text, such as "+2 (+20.00%)"."""
    size = amount(abs(after - before))
    if size == "0":
        return size
    share = f" ({(after - before) / abs(before):+.2%})" if before else ""
    return f"{'+' if after > before else '-'}{size}{share}"


def rule_rows(rulebook: Rulebook) -> list[Json]:
    """A row for each of a rulebook's rules, with its number, status, text and margin."""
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
        if len(own) <= _MAX_NAMED
        else f"{len(own)} periods from {own[0]} to {own[-1]}"
        for reason, own in dates.items()
    }


def made_by(result: Mapping[str, Any]) -> str:
    """Who made a plan, in words: a model version, the baseline, or a method on the spot."""
    if "on_the_spot" in result:
        return f"{result['on_the_spot']['method']}, which learned on this instance alone"
    model = result["model"]
    return f"model version {model['version']}" if model else "the baseline, without learning"
