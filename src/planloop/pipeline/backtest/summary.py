"""What a backtest's periods say about learning, and about retraining."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from planloop.core.metrics import ArmResults, Metric
from planloop.core.paired import paired_interval
from planloop.core.results.commands import Rulebook
from planloop.pipeline.backtest.results import (
    BASELINE,
    FROZEN,
    RETRAINED,
    Comparison,
    ReplayedRetraining,
    Verdict,
)
from planloop.pipeline.backtest.words import evidence
from planloop.report.figures import Figures

_PAIRS = ((RETRAINED, BASELINE), (RETRAINED, FROZEN), (FROZEN, BASELINE))
# Below this, a difference is rounding.
_NOISE = 1e-9
_OPENINGS: Mapping[tuple[str, Verdict], str] = {
    (BASELINE, "better"): "Learning helps: retrained beats the baseline",
    (BASELINE, "worse"): "Learning does harm: retrained is worse than the baseline",
    (BASELINE, "same"): "Learning does not help: retrained equals the baseline",
    (BASELINE, "unclear"): "Learning is not shown to help: retrained does not beat the baseline",
    (FROZEN, "better"): "Retraining helps: retrained beats frozen",
    (FROZEN, "worse"): "Retraining does harm: retrained is worse than frozen",
    (FROZEN, "same"): "Retraining does not help: retrained equals frozen",
    (FROZEN, "unclear"): "Retraining is not shown to help: retrained does not beat frozen",
}


def compare(
    results: Mapping[str, ArmResults], metrics: Sequence[Metric], confidence: float
) -> list[Comparison]:
    """Each pair of arms compared on the primary metric, and then on the trade-off metrics."""
    wanted = dict.fromkeys(each.name for each in metrics if each is metrics[0] or each.is_trade_off)
    return [_paired(results, *pair, metric, confidence) for metric in wanted for pair in _PAIRS]


def _paired(
    results: Mapping[str, ArmResults], arm: str, against: str, metric: str, confidence: float
) -> Comparison:
    differences = [
        own[metric] - results[against][date][metric]
        for date, own in results[arm].items()
        if metric in own and metric in results[against][date]
    ]
    low = high = None
    verdict: Verdict = "unclear"
    if len(differences) > 1:
        low, high = paired_interval(differences, confidence)
        verdict = "better" if high < 0 else "worse" if low > 0 else verdict
    if differences and max(map(abs, differences)) < _NOISE:
        verdict = "same"
    return Comparison(
        arm=arm,
        against=against,
        metric=metric,
        periods=len(differences),
        mean=fmean(differences) if differences else None,
        low=low,
        high=high,
        verdict=verdict,
    )


def conclusions(
    retrainings: Sequence[ReplayedRetraining],
    comparisons: Sequence[Comparison],
    results: Mapping[str, ArmResults],
    confidence: float,
    figures: Figures,
) -> Iterator[str]:
    """Sentences on whether learning helped, and whether retraining did."""
    first = next((each for each in retrainings if each["champion"]), None)
    if first is None:
        yield (
            "Neither learning nor retraining helps: no model passed the gate, so the baseline "
            "planned every period."
        )
    else:
        for each in comparisons[:2]:
            yield _judgement(each, comparisons, confidence, figures)
        if first is not retrainings[0]:
            yield (
                f"No model passed the gate before {first['date']}. A pipeline that was trained "
                f"only once, on {retrainings[0]['date']}, would have stayed with the baseline."
            )
    for arm, own in results.items():
        if failed := sum(not metrics["feasible"] for metrics in own.values()):
            yield (
                f"The arm {arm} had no plan that passed the check on {failed} of {len(own)} "
                "periods. The figures of its plans leave those out."
            )


def doubts(retrainings: Sequence[ReplayedRetraining], hindsight: Rulebook | None) -> list[str]:
    """A warning if retrainings found rules that the whole history does not prove."""
    was_found = any(each["rules_added"] or each["rules_waiting"] for each in retrainings)
    if hindsight is None or not was_found or hindsight["rules"] or hindsight["retired"]:
        return []
    return [
        "Retrainings found rules, but in hindsight the history proves none. Where plans are "
        "judged by those rules, that favours the baseline if they were real."
    ]


def _judgement(
    primary: Comparison, comparisons: Sequence[Comparison], confidence: float, figures: Figures
) -> str:
    opening = _OPENINGS[primary["against"], primary["verdict"]]
    text = f"{opening} ({evidence(figures, primary, confidence)})."
    if primary["verdict"] == "same":
        text = f"{opening} in {figures.name_of(primary['metric'])} on every period."
    # A gate may promote a model for this alone.
    steadier = (RETRAINED, primary["against"], "plan_change", "better")
    for each in comparisons:
        if (each["arm"], each["against"], each["metric"], each["verdict"]) == steadier:
            text += f" Its plans change less ({evidence(figures, each, confidence)})."
    return text
