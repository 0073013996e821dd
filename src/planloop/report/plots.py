"""A run's plots, as PNG for the report and for MLflow."""

import io
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from planloop.core.record import PredictorRecord, RunRecord

_MAIN_COLOURS = {"candidate": "#2563eb", "baseline": "#111827", "champion": "#d97706"}
_OTHER_COLOURS = ("#dc2626", "#059669", "#9333ea", "#0891b2", "#db2777", "#65a30d")
_MOST_DATES = 12


def run_plots(record: RunRecord) -> dict[str, bytes]:
    figures = {metric: _figure() for metric in ("gap", "plan_change")}
    plot_per_period(record, "gap", "Gap to the best plan found", figures["gap"].gca())
    plot_per_period(record, "plan_change", "Share that is new", figures["plan_change"].gca())
    if any(predictor.curves for predictor in record.predictors.values()):
        figures["loss"] = _figure()
        plot_losses(record.predictors, figures["loss"].gca())
    return {name: _png(figure) for name, figure in figures.items()}


def plot_per_period(record: RunRecord, metric: str, label: str, axes: Axes) -> None:
    dates = record.split.test
    others = [arm for arm in record.results if arm not in _MAIN_COLOURS]
    for arm, results in record.results.items():
        main = arm in _MAIN_COLOURS
        axes.plot(
            [results.get(date, {}).get(metric, float("nan")) for date in dates],
            label=arm,
            color=_MAIN_COLOURS[arm] if main else _other_colour(others.index(arm)),
            linewidth=2.0 if main else 1.0,
            linestyle="-" if main else "--",
            marker="o",
            markersize=4 if main else 2.5,
            zorder=3 if main else 2,
            clip_on=False,
        )
    shown = range(0, len(dates), -(-len(dates) // _MOST_DATES))
    axes.set_xticks(shown, [dates[index].strftime("%a\n%d %b") for index in shown])
    highest = max(
        (m.get(metric, 0) for r in record.results.values() for m in r.values()), default=0
    )
    axes.set_ylim(0, max(1.05 * highest, 1e-4))
    axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    _finish(axes, label)


def plot_losses(predictors: Mapping[str, PredictorRecord], axes: Axes) -> None:
    trained = [(name, each.curves) for name, each in predictors.items() if each.curves]
    for index, (name, curves) in enumerate(trained):
        for curve, values in curves.items():
            axes.plot(
                range(1, len(values) + 1),
                values,
                label=f"{name}, {curve.removesuffix('_loss')}",
                color=_other_colour(index),
                linestyle="--" if curve.startswith("validation") else "-",
                marker="o" if len(values) == 1 else None,
            )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Epoch")
    _finish(axes, "Loss")


def _other_colour(index: int) -> str:
    return _OTHER_COLOURS[index % len(_OTHER_COLOURS)]


def _figure() -> Figure:
    # A bare Figure needs no display, and leaves the user's pyplot alone.
    return Figure(figsize=(10, 3.3), layout="constrained")


def _finish(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.grid(axis="y", color="#e5e7eb")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=150)
    return buffer.getvalue()
