"""Each quantity's distribution in the training window, beside that in the newest periods."""

import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from planloop.core.results.record import DriftRecord, DriftSamples, QuantityRecord
from planloop.report import style

_MAX_PANELS = 9
_ACROSS = 3
# Multiples of it spread evenly, so equal values do not hide each other.
_GOLDEN = 0.618034


def drift_figure(record: DriftRecord, samples: Mapping[str, DriftSamples]) -> Figure:
    """A panel for each of the record's first quantities, which are the most changed."""
    shown = record.quantities[:_MAX_PANELS]
    down = -(-len(shown) // _ACROSS)
    figure = style.new_figure(height=1.8 * down)
    figure.set_layout_engine("constrained", h_pad=0.1, w_pad=0.08)
    for place, quantity in enumerate(shown, 1):
        axes = figure.add_subplot(down, _ACROSS, place)
        plot_distributions(quantity, samples[quantity.name], axes)
    return figure


def plot_distributions(quantity: QuantityRecord, samples: DriftSamples, axes: Axes) -> None:
    """Plot one quantity's training and test periods as dots, with median and middle 80%."""
    newest = style.BAD if quantity.drifted else style.ARM_COLOURS["candidate"]
    sides = ((samples.test, quantity.test, newest), (samples.train, quantity.train, style.GREY))
    for row, (values, (low, median, high), colour) in enumerate(sides):
        heights = row + 0.5 * (np.arange(len(values)) * _GOLDEN % 1 - 0.5)
        axes.barh(row, high - low, 0.7, low, color=colour, alpha=0.12)
        axes.vlines(median, row - 0.35, row + 0.35, color=colour, linewidth=2)
        size = 14 if len(values) < 200 else 4
        axes.scatter(values, heights, s=size, color=colour, alpha=0.7, linewidths=0)
    axes.use_sticky_edges = False
    axes.set_yticks([0, 1], ["test", "training"])
    is_count = all(float(value).is_integer() for value in (*samples.train, *samples.test))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=is_count and not quantity.is_share))
    axes.xaxis.set_major_formatter(PercentFormatter(xmax=1) if quantity.is_share else "{x:,.6g}")
    # A `$` in a column's name must not start a formula.
    title = textwrap.fill(quantity.name, 34, max_lines=2, placeholder="…")
    colour = style.BAD if quantity.drifted else style.DARK
    axes.set_title(title, loc="left", fontsize=10, color=colour, parse_math=False)
    axes.tick_params(labelsize=9)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
