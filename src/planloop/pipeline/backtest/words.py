"""A backtest's figures in words, the same on its page and in a terminal."""

from statistics import fmean

from planloop.pipeline.backtest.results import BacktestResult, Comparison
from planloop.report.figures import Figures


def difference(figures: Figures, metric: str, value: float | None) -> str:
    """A difference in a metric, with its sign."""
    if value is None:
        return "-"
    return f"{'-' if value < 0 else '+'}{figures.figure(metric, abs(value))}"


def interval(figures: Figures, comparison: Comparison) -> str:
    """The confidence interval of a comparison, such as "-7.6% to -2.5%"."""
    if comparison["low"] is None:
        return "-"
    metric = comparison["metric"]
    ends = (difference(figures, metric, end) for end in (comparison["low"], comparison["high"]))
    return " to ".join(ends)


def evidence(figures: Figures, comparison: Comparison, confidence: float) -> str:
    """A comparison's mean, its number of periods and its interval, as a phrase."""
    metric, count = comparison["metric"], comparison["periods"]
    if not count:
        return f"no period gives both arms a figure for {figures.name_of(metric)}"
    mean = f"mean {figures.name_of(metric)} {difference(figures, metric, comparison['mean'])}"
    if count == 1:
        return f"{mean} on 1 period, which gives no interval"
    ends = interval(figures, comparison)
    return f"{mean} over {count} periods, {100 * confidence:g}% interval {ends}"


def after(figures: Figures, result: BacktestResult, retraining: str, arm: str) -> str:
    """An arm's primary metric, over the periods from this retraining to the next."""
    primary = result["primary_metric"]
    own = (each["metrics"][arm] for each in result["periods"] if each["retraining"] == retraining)
    values = [metrics[primary] for metrics in own if primary in metrics]
    return figures.figure(primary, fmean(values) if values else None)


def frozen_model(result: BacktestResult) -> str:
    """A sentence on which model the arm `frozen` planned with."""
    if result["frozen"] is None:
        return "The first champion, kept for good. There was none, so it is the baseline."
    is_late = result["frozen"] != result["retrainings"][0]["date"]
    before = " Before that date it is the baseline." if is_late else ""
    return f"The first champion, of {result['frozen']}, kept for good.{before}"
