"""Decide from paired results on the test periods whether a candidate is promoted."""

import datetime as dt
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from planloop.core.settings import Settings

ArmResults: TypeAlias = Mapping[dt.date, Mapping[str, float]]
"""One arm's metrics per period. Lower is better for every metric that a rule can name."""

Metric: TypeAlias = Literal["cost", "gap", "seconds", "plan_change"]

_SHARES = ("gap", "plan_change")


class Rule(Settings):
    """A condition on the candidate's metric minus another arm's, period by period."""

    metric: Metric
    against: Literal["baseline", "champion"] = "baseline"
    statistic: Literal["interval", "mean", "worst"] = "interval"
    """The upper end of the paired interval, the mean difference, or the largest one."""
    comparison: Literal["better", "no_worse"] = "better"
    tolerance: float = Field(default=0.0, ge=0)
    """The margin that `better` must clear, or the loss that `no_worse` allows."""
    then: Metric | None = None
    """A second metric on which the candidate may be better, where the first is a tie."""
    tie: float = Field(default=0.0, ge=0)
    """The loss on the first metric that still counts as a tie."""

    @model_validator(mode="after")
    def _only_better_breaks_ties(self) -> Self:
        if self.then and self.comparison != "better":
            raise ValueError("`then` breaks ties, so it needs `comparison: better`")
        return self


COST_THEN_CHANGE = (
    Rule(metric="gap", then="plan_change", tie=0.0002),
    Rule(metric="gap", statistic="worst", comparison="no_worse", tolerance=0.01),
    Rule(
        metric="gap", against="champion", statistic="mean", comparison="no_worse", tolerance=0.001
    ),
)


@dataclass(frozen=True)
class Finding:
    passed: bool
    text: str


@dataclass(frozen=True)
class Decision:
    findings: tuple[Finding, ...]

    @property
    def promoted(self) -> bool:
        return all(finding.passed for finding in self.findings)

    @property
    def reason(self) -> str:
        """Every finding for a promotion, and only the failed ones for a refusal."""
        decisive = (finding for finding in self.findings if finding.passed == self.promoted)
        return " ".join(finding.text for finding in decisive)


def decide(results: Mapping[str, ArmResults], rules: Sequence[Rule], confidence: float) -> Decision:
    """Judge `results["candidate"]`. Rules against a champion lapse while there is none."""
    findings = [_all_checked(results["candidate"])]
    for rule in rules:
        if rule.against == "champion" and "champion" not in results:
            continue
        findings.append(_apply(rule, results, confidence))
    return Decision(tuple(findings))


def paired_interval(differences: Sequence[float], confidence: float) -> tuple[float, float]:
    """Student's two-sided interval for the mean of at least two differences."""
    from scipy.special import stdtrit

    count = len(differences)
    error = statistics.stdev(differences) / math.sqrt(count)
    half_width = float(stdtrit(count - 1, (1 + confidence) / 2)) * error
    mean = statistics.fmean(differences)
    return mean - half_width, mean + half_width


def _all_checked(candidate: ArmResults) -> Finding:
    failed = [str(date) for date, metrics in candidate.items() if not metrics["feasible"]]
    if failed:
        return Finding(False, f"The candidate had no plan that passed on {', '.join(failed)}.")
    return Finding(True, f"All {len(candidate)} of the candidate's plans passed the check.")


def _apply(rule: Rule, results: Mapping[str, ArmResults], confidence: float) -> Finding:
    rival = f"the {rule.against}"
    tried = results[rule.against].values()
    if tried and not any(metrics["feasible"] for metrics in tried):
        return Finding(True, f"{rival.capitalize()} made no plan that passed the check.")
    value, evidence = _measure(rule.metric, rule, results, confidence)
    if value is None:
        return Finding(False, f"It cannot be compared with {rival}: {evidence}.")
    if rule.comparison == "no_worse":
        passed = value <= rule.tolerance
        limit = _format(rule.metric, rule.tolerance).lstrip("+")
        loss = f"at most {limit}" if passed else f"more than {limit}"
        return Finding(passed, f"It loses {loss} to {rival} ({evidence}).")
    if value < -rule.tolerance:
        return Finding(True, f"It beats {rival} ({evidence}).")
    if rule.then and value <= rule.tie:
        second, second_evidence = _measure(rule.then, rule, results, confidence)
        if second is not None and second < 0:
            return Finding(True, f"It ties {rival} ({evidence}), then wins ({second_evidence}).")
        evidence += f"; {second_evidence}"
    return Finding(False, f"It does not beat {rival} ({evidence}).")


def _measure(
    metric: str, rule: Rule, results: Mapping[str, ArmResults], confidence: float
) -> tuple[float | None, str]:
    """The rule's statistic, or None for too few pairs, and the evidence in words."""
    rival = results[rule.against]
    differences = [
        own[metric] - rival[date][metric]
        for date, own in results["candidate"].items()
        if metric in own and metric in rival.get(date, {})
    ]
    count = len(differences)
    if count < (2 if rule.statistic == "interval" else 1):
        return None, f"only {count} of the test periods give both arms a {metric}"
    if rule.statistic == "worst":
        worst = max(differences)
        return worst, f"{metric} {_format(metric, worst)} on the worst of {count} periods"
    mean = statistics.fmean(differences)
    evidence = f"mean {metric} {_format(metric, mean)} over {count} periods"
    if rule.statistic == "mean":
        return mean, evidence
    low, high = paired_interval(differences, confidence)
    ends = f"{_format(metric, low)} to {_format(metric, high)}"
    return high, f"{evidence}, {100 * confidence:g}% interval {ends}"


def _format(metric: str, value: float) -> str:
    return f"{value:+.3%}" if metric in _SHARES else f"{value:+.4g}"
