"""A surrogate's values against true costs."""

from matplotlib.figure import Figure

from planloop.core.parity import CONFIDENCE, Parity
from planloop.report.style import ARM_COLOURS, BAD, DARK, GREY, finish, new_figure


def parity_figure(parity: Parity) -> Figure:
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
