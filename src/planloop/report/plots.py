"""A run's plots, as PNG for the report and for MLflow."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter
from numpy.typing import NDArray

from planloop.core.charts import CONFIDENCE, Chart, Parity
from planloop.core.metrics import Metric
from planloop.core.results.record import DriftSamples, PredictorRecord, RunRecord
from planloop.report.drift import drift_figure
from planloop.report.figures import Figures
from planloop.report.style import (
    ARM_COLOURS,
    BAD,
    DARK,
    GREY,
    GRID,
    finish,
    new_figure,
    other_colour,
    png,
)
from planloop.report.timeline import Timeline, plot_timeline

_MAX_DATES = 12
_MAX_POINTS = 5000
_PANELS_ACROSS = 3
_MAX_LOSS_CURVES = 5
# An arm this many times worse would press the gate's arms into one flat line.
_MAX_DWARFING = 10

Estimates: TypeAlias = Mapping[str, tuple[NDArray[np.float64], NDArray[np.float64]]]
"""The observed and the predicted values of each estimated quantity."""


def run_plots(
    record: RunRecord, estimates: Estimates, charts: Mapping[str, Chart]
) -> dict[str, bytes]:
    """A retraining's plots of metrics, predictions, charts and losses, as PNG by name."""
    figures, shown = {}, Figures.of(record.method)
    plotted = (each for each in shown.metrics if each.is_plotted)
    for metric in dict.fromkeys((shown.metric(record.primary_metric), *plotted)):
        if any(metric.name in each for own in record.results.values() for each in own.values()):
            figures[metric.name] = new_figure()
            plot_per_period(record, metric, figures[metric.name].gca())
    if estimates:
        figures["predicted"] = _estimates_figure(estimates)
    for name, chart in charts.items():
        figures[name] = new_figure(height=2.8)
        plot_chart(chart, figures[name].gca())
    if any(predictor.curves for predictor in record.predictors.values()):
        figures["loss"] = new_figure()
        plot_losses(record.predictors, record.chosen, figures["loss"].gca())
    return {name: png(figure) for name, figure in figures.items()}


def context_plots(
    record: RunRecord, samples: Mapping[str, DriftSamples], timeline: Timeline
) -> dict[str, bytes]:
    """The plots of the inputs' drift and of the champions so far, as PNG by name."""
    figures = {}
    if record.drift and record.drift.quantities:
        figures["drift"] = drift_figure(record.drift, samples)
    # A first run's plot would repeat that of its arms.
    if timeline.runs > 1 and timeline.versions:
        figures["champion"] = new_figure()
        metric = Figures.of(record.method).metric(timeline.metric)
        plot_timeline(timeline, metric, figures["champion"].gca())
    return {name: png(figure) for name, figure in figures.items()}


def plot_per_period(record: RunRecord, declared: Metric, axes: Axes) -> None:
    """Plot one metric on each test period, with a line for each arm."""
    dates, metric, label = record.split.test, declared.name, declared.heading.capitalize()
    others = [arm for arm in record.results if arm not in ARM_COLOURS]
    for arm, results in record.results.items():
        main = arm in ARM_COLOURS
        axes.plot(
            [results.get(date, {}).get(metric, float("nan")) for date in dates],
            label=arm,
            color=ARM_COLOURS[arm] if main else other_colour(others.index(arm)),
            linewidth=2.0 if main else 1.0,
            linestyle="-" if main else "--",
            marker="o",
            markersize=4 if main else 2.5,
            zorder=3 if main else 2,
            clip_on=False,
        )
    shown = range(0, len(dates), -(-len(dates) // _MAX_DATES))
    axes.set_xticks(shown, [dates[index].strftime("%a\n%d %b") for index in shown])
    tops = {
        arm: max((each.get(metric, 0) for each in own.values()), default=0)
        for arm, own in record.results.items()
    }
    least = 1e-4 if declared.unit == "share" else 0
    highest = max(least, *tops.values())
    main_top = max(least, *(tops.get(arm, 0) for arm in ARM_COLOURS))
    if main_top and highest > _MAX_DWARFING * main_top:
        axes.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(main_top)), linscale=2)
        axes.yaxis.set_major_formatter(lambda y, _: f"{100 * y:g}%" if least else f"{y:g}")
        label += "\n(logarithmic above the first mark)"
    elif declared.unit == "share":
        axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    axes.set_ylim(0, 1.05 * highest or 1)
    finish(axes, label)


def plot_chart(chart: Chart, axes: Axes) -> None:
    """Plot a chart that a method added to the report."""
    for index, (name, line) in enumerate(chart.lines.items()):
        # Hollow marks of growing size, since lines often lie on each other.
        style: dict[str, Any] = {
            "marker": "o",
            "markersize": 4 + 1.5 * index,
            "markerfacecolor": "none",
        }
        axes.plot(*line, label=name, color=other_colour(index), clip_on=False, **style)
        for label, *point in zip(chart.point_labels, *line, strict=False):
            axes.annotate(label, (point[0], point[1]), (5, 5), textcoords="offset points")
    if chart.point_labels:
        axes.xaxis.set_major_formatter(PercentFormatter(xmax=1))
    else:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:,g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(chart.setting)
    shares = [0, *(share for _, line in chart.lines.values() for share in line)]
    axes.set_ylim(1.05 * min(shares), 1.05 * max(*shares, 1e-3))
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    finish(axes, chart.title)


def plot_estimate(
    name: str, observed: NDArray[np.float64], predicted: NDArray[np.float64], axes: Axes
) -> None:
    """Plot a quantity's predicted against its observed values, with the diagonal."""
    shown = slice(None, None, -(-len(observed) // _MAX_POINTS))
    colour, alpha = ARM_COLOURS["candidate"], 0.7 if len(observed) < 300 else 0.3
    axes.scatter(observed[shown], predicted[shown], s=14, color=colour, alpha=alpha, linewidths=0)
    ends = [min(observed.min(), predicted.min()), max(observed.max(), predicted.max())]
    axes.plot(ends, ends, color=ARM_COLOURS["baseline"], linewidth=1)
    # A `$` in a column's name must not start a formula.
    axes.set_xlabel(f"Observed {name}", parse_math=False)
    axes.set_ylabel(f"Predicted {name}", parse_math=False)
    axes.set_box_aspect(1)
    axes.grid(color=GRID)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _estimates_figure(estimates: Estimates) -> Figure:
    across = min(len(estimates), _PANELS_ACROSS)
    down = -(-len(estimates) // across)
    figure = new_figure(height=3.8 * down)
    for place, (name, values) in enumerate(estimates.items(), 1):
        plot_estimate(name, *values, figure.add_subplot(down, across, place))
    return figure


def plot_losses(predictors: Mapping[str, PredictorRecord], chosen: str, axes: Axes) -> None:
    """Plot the loss per epoch. Of many predictors, the candidate and the first few are shown."""
    trained = [(name, each.curves) for name, each in predictors.items() if each.curves]
    if len(trained) > _MAX_LOSS_CURVES:
        trained = sorted(trained, key=lambda each: each[0] != chosen)[:_MAX_LOSS_CURVES]
    for index, (name, curves) in enumerate(trained):
        for curve, values in curves.items():
            axes.plot(
                range(1, len(values) + 1),
                values,
                label=f"{name}, {curve.removesuffix('_loss')}",
                color=other_colour(index),
                linestyle="--" if curve.startswith("validation") else "-",
                marker="o" if len(values) == 1 else None,
            )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Epoch")
    finish(axes, "Loss")


def parity_figure(parity: Parity) -> Figure:
    """True cost against a surrogate's value, with the estimate and its upper bound."""
    figure = new_figure(height=4.2)
    axes, colour = figure.gca(), ARM_COLOURS["candidate"]
    label = f"{len(parity.values):,} samples (correlation {parity.correlation:.2f})"
    axes.scatter(parity.values, parity.costs, 10, colour, alpha=0.3, linewidths=0, label=label)
    values = [*parity.values, *(value for value, _ in parity.solutions)]
    ends = [min(values), max(values)]
    axes.plot(ends, [*map(parity.estimate, ends)], color=DARK, linewidth=1, label="estimate")
    upper, label = [*map(parity.upper_bound, ends)], f"{CONFIDENCE:.0%} upper estimate"
    axes.plot(ends, upper, color=GREY, linewidth=1, linestyle="--", label=label)
    if parity.solutions:
        across, up = zip(*parity.solutions, strict=True)
        axes.scatter(across, up, 130, BAD, marker="*", zorder=3, label="the surrogate's solution")
    axes.set_xlabel("Surrogate value")
    finish(axes, "True cost")
    return figure
