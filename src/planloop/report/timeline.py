"""The champion's results over time, and their plot."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import PercentFormatter

from planloop.core.metrics import Metric
from planloop.report import style

# Of the plot's width. Labels that lie closer would overlap.
_LABEL_ROOM = 0.04


@dataclass(frozen=True)
class Entry:
    """The baseline's and the model's primary metric on one period."""

    baseline: float
    model: float | None = None
    version: int | None = None
    """None where no model was in use."""
    at_gate: bool = False
    """The model was still the candidate, and became the champion by this result."""


@dataclass(frozen=True)
class VersionSummary:
    """One version's means, over the periods on which it has a result."""

    version: int
    dates: list[dt.date]
    model: float
    baseline: float
    at_gate: int


@dataclass(frozen=True)
class Timeline:
    """The primary metric on the test periods of a pipeline's last `runs` retrainings."""

    metric: str
    entries: Mapping[dt.date, Entry]
    promotions: Mapping[int, dt.date]
    """By version, the newest period at its promotion."""
    runs: int

    @property
    def versions(self) -> list[VersionSummary]:
        """The summary of each version that has a result, newest first."""
        groups: dict[int, list[tuple[dt.date, float, Entry]]] = defaultdict(list)
        for date, entry in self.entries.items():
            if entry.version is not None and entry.model is not None:
                groups[entry.version].append((date, entry.model, entry))
        versions = (
            VersionSummary(
                version,
                [date for date, _, _ in own],
                fmean(model for _, model, _ in own),
                fmean(entry.baseline for _, _, entry in own),
                sum(entry.at_gate for _, _, entry in own),
            )
            for version, own in groups.items()
        )
        return sorted(versions, key=lambda summary: summary.dates[-1], reverse=True)


def plot_timeline(timeline: Timeline, metric: Metric, axes: Axes) -> None:
    """Plot the champion and the baseline over time, with a line at each promotion."""
    days = [float(date2num(date)) for date in timeline.entries]  # type: ignore[no-untyped-call]
    entries = list(timeline.entries.values())
    size, colour = (4 if len(days) <= 100 else 2), style.ARM_COLOURS["champion"]
    baseline = [entry.baseline for entry in entries]
    axes.plot(days, baseline, "o-", label="baseline", color=style.DARK, ms=size, clip_on=False)
    for label, at_gate in (("champion", False), ("at its gate", True)):
        values = [
            entry.model if entry.model is not None and entry.at_gate == at_gate else math.nan
            for entry in entries
        ]
        if not all(map(math.isnan, values)):
            line, face = ("o:", "white") if at_gate else ("o-", colour)
            axes.plot(
                days, values, line, label=label, color=colour, mfc=face, ms=size, clip_on=False
            )
    _mark_promotions(timeline, days, axes)
    if days[-1] - days[0] < 2:
        axes.set_xlim(days[0] - 1, days[-1] + 1)  # Or the ticks would be hours.
    locator = AutoDateLocator(minticks=2, maxticks=10)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    if metric.unit == "share":
        axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
    axes.set_ylim(bottom=min(0, *baseline, *(entry.model or 0 for entry in entries)))
    style.finish(axes, metric.heading.capitalize())


def _mark_promotions(timeline: Timeline, days: list[float], axes: Axes) -> None:
    """Draw and label the promotions. Of several that lie close, the newest gets the label."""
    room, labelled = _LABEL_ROOM * (days[-1] - days[0]), list[float]()
    for version, date in sorted(timeline.promotions.items(), reverse=True):
        day = float(date2num(date))  # type: ignore[no-untyped-call]
        label = None if labelled else "promotion"
        axes.axvline(day, color=style.GOOD, linewidth=1, linestyle="--", zorder=1, label=label)
        if all(abs(day - other) > room for other in labelled):
            labelled.append(day)
            place = axes.get_xaxis_transform()
            axes.text(day, 1.02, f"v{version}", color=style.GOOD, ha="center", transform=place)
