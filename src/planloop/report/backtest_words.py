"""A backtest's figures in words, the same on its page and in a terminal."""

from statistics import fmean

from planloop.core.backtest_results import BacktestResult, Comparison
from planloop.core.metrics import summary_name
from planloop.report.figures import figure, heading


def name_of(metric: str) -> str:
    return heading(summary_name(metric)).removeprefix("mean ")


def difference(metric: str, value: float | None) -> str:
    if value is None:
        return "-"
    return f"{'-' if value < 0 else '+'}{figure(metric, abs(value))}"


def interval(comparison: Comparison) -> str:
    if comparison["low"] is None:
        return "-"
    metric = comparison["metric"]
    return f"{difference(metric, comparison['low'])} to {difference(metric, comparison['high'])}"


def evidence(comparison: Comparison, confidence: float) -> str:
    metric, count = comparison["metric"], comparison["periods"]
    if not count:
        return f"no period gives both arms a figure for {name_of(metric)}"
    mean = f"mean {name_of(metric)} {difference(metric, comparison['mean'])}"
    if count == 1:
        return f"{mean} on 1 period, which gives no interval"
    return f"{mean} over {count} periods, {100 * confidence:g}% interval {interval(comparison)}"


def after(result: BacktestResult, retraining: str, arm: str) -> str:
    """An arm's primary metric, over the periods from this retraining to the next."""
    primary = result["primary_metric"]
    own = (each["metrics"][arm] for each in result["periods"] if each["retraining"] == retraining)
    values = [metrics[primary] for metrics in own if primary in metrics]
    return figure(primary, fmean(values) if values else None)


def frozen_model(result: BacktestResult) -> str:
    if result["frozen"] is None:
        return "The first champion, kept for good. There was none, so it is the baseline."
    is_late = result["frozen"] != result["retrainings"][0]["date"]
    before = " Before that date it is the baseline." if is_late else ""
    return f"The first champion, of {result['frozen']}, kept for good.{before}"
