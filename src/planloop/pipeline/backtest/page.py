"""A backtest's page, and the plots on it."""

import base64
import datetime as dt
import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from planloop.core.results.record import flatten
from planloop.core.solving import Json
from planloop.pipeline.backtest import words as backtest_words
from planloop.pipeline.backtest.results import BASELINE, FROZEN, RETRAINED, BacktestResult
from planloop.report.figures import Figures
from planloop.report.pages import render_page
from planloop.report.style import finish, png

# Arms often lie on each other, so each is drawn narrower than the one beneath it.
_ARMS: Mapping[str, Mapping[str, Any]] = {
    RETRAINED: {"color": "#2563eb", "linewidth": 1.8, "markersize": 4, "zorder": 5},
    FROZEN: {"color": "#f59e0b", "linewidth": 3.6, "markersize": 7, "zorder": 4},
    BASELINE: {"color": "#9ca3af", "linewidth": 6, "markersize": 10, "zorder": 3},
}
_LABELS = {
    RETRAINED: "retrained",
    FROZEN: "frozen (never retrained)",
    BASELINE: "baseline (no learning)",
}
_DECISIONS: Mapping[str, Mapping[str, Any]] = {
    "promoted": {"marker": "^", "color": "#059669"},
    "refused": {"marker": "o", "color": "#6b7280", "markerfacecolor": "none"},
    "withdrawn": {"marker": "v", "color": "#dc2626"},
    "failed": {"marker": "x", "color": "#111827"},
}
_MAX_DATES, _MAX_MARKED = 10, 40


def backtest_page(result: BacktestResult, config: Json, plots: Mapping[str, bytes]) -> str:
    """A backtest's report as HTML. `plots` are PNG files by metric."""
    return render_page(
        "backtest.html",
        title=result["name"],
        result=result,
        config=config,
        keys=flatten(config),
        shown=Figures.of(result["method"]),
        words=backtest_words,
        plots={name: base64.b64encode(image).decode() for name, image in plots.items()},
    )


def backtest_plots(result: BacktestResult) -> dict[str, bytes]:
    """A PNG plot for each metric on which the arms are compared."""
    plots = {}
    for metric in dict.fromkeys(
        each["metric"] for each in result["comparisons"] if each["periods"]
    ):
        figure = Figure(figsize=(10, 3.6), layout="constrained")
        gate, arms = figure.subplots(2, sharex=True, height_ratios=(1, 14))
        plot_arms(result, metric, arms)
        plot_decisions(result, gate)
        gate.legend(
            title="The gate",
            alignment="left",
            loc="lower left",
            bbox_to_anchor=(1.01, 0),
            bbox_transform=arms.transAxes,
            frameon=False,
        ).set_in_layout(False)
        plots[metric] = png(figure)
    return plots


def plot_arms(result: BacktestResult, metric: str, axes: Axes) -> None:
    """Plot one metric on each period, with a line for each arm."""
    dates = [period["date"] for period in result["periods"]]
    marker = "o" if len(dates) <= _MAX_MARKED else None
    declared, seen = Figures.of(result["method"]).metric(metric), [0.0]
    for arm, style in _ARMS.items():
        values = [period["metrics"][arm].get(metric, math.nan) for period in result["periods"]]
        axes.plot(_days(dates), values, label=_LABELS[arm], marker=marker, clip_on=False, **style)
        seen += filter(math.isfinite, values)
    shown = dates[:: -(-len(dates) // _MAX_DATES)]
    axes.set_xticks(
        _days(shown), [dt.date.fromisoformat(day).strftime("%d %b\n%Y") for day in shown]
    )
    least_height = 1e-4 if declared.unit == "share" else 1.0 if not any(seen) else 0.0
    axes.set_ylim(1.05 * min(seen), 1.05 * max(*seen, least_height))
    if declared.unit == "share":
        axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    elif all(value.is_integer() for value in seen):
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    finish(axes, declared.heading.capitalize())


def plot_decisions(result: BacktestResult, axes: Axes) -> None:
    """Plot the gate's decision at each retraining, as a row of marks."""
    for decision, style in _DECISIONS.items():
        if dates := [
            each["date"] for each in result["retrainings"] if each["decision"] == decision
        ]:
            axes.plot(
                _days(dates), [0] * len(dates), linestyle="", clip_on=False, label=decision, **style
            )
    axes.set_axis_off()


def _days(dates: Sequence[str]) -> list[float]:
    return [float(dt.date.fromisoformat(date).toordinal()) for date in dates]
