"""Decide from paired results on the test periods whether a candidate is promoted."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from planloop.core.metrics import (
    COST,
    GAP,
    PLAN_CHANGE,
    PLATFORM_METRICS,
    SECONDS,
    ArmResults,
    Metric,
)
from planloop.core.settings import Settings

PLAN_METRICS = (GAP, COST, SECONDS, PLAN_CHANGE)
"""The metrics of a method whose arms all solve the same instance."""
GATE_ARMS = ("baseline", "champion")
"""The arms that a rule of any method can name."""


class Rule(Settings):
    """A condition on the candidate's metric minus another arm's, period by period."""

    metric: str
    against: str | None = "baseline"
    """`baseline`, `champion` or an arm of the method. None for `at_most`, which needs no rival."""
    statistic: Literal["interval", "mean", "worst"] = "interval"
    """The upper end of the paired interval, the mean difference, or the largest one."""
    comparison: Literal["better", "no_worse", "at_most"] = "better"
    tolerance: float = Field(default=0.0, ge=0)
    """The margin that `better` must clear, the loss that `no_worse` allows, or the limit."""
    relative: bool = False
    """Whether differences count as shares of the other arm's mean, so that units drop out."""
    then: str | None = None
    """A second metric on which the candidate may be better, where the first is a tie."""
    tie: float = Field(default=0.0, ge=0)
    """The loss on the first metric that still counts as a tie."""
    skip_fallbacks: bool = False
    """Leave out the periods that the candidate left to the baseline."""

    @model_validator(mode="before")
    @classmethod
    def _a_limit_has_no_rival(cls, values: Any) -> Any:
        is_limit = isinstance(values, dict) and values.get("comparison") == "at_most"
        return {"against": None, **values} if is_limit else values

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.then and self.comparison != "better":
            raise ValueError("`then` breaks ties, so it needs `comparison: better`")
        if self.comparison == "at_most" and (self.against or self.relative):
            raise ValueError("`at_most` is an absolute limit. Leave out `against` and `relative`")
        if self.comparison != "at_most" and not self.against:
            raise ValueError(f"`{self.comparison}` needs `against: baseline` or `champion`")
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
    """Whether the candidate met one condition of the gate, and the evidence in words."""

    passed: bool
    text: str


@dataclass(frozen=True)
class Decision:
    """The gate's findings. The candidate is promoted if all of them passed."""

    findings: tuple[Finding, ...]
    withdraws: bool = False
    """Whether a refusal also takes the champion out of use."""

    @property
    def promoted(self) -> bool:
        return all(finding.passed for finding in self.findings)

    @property
    def reason(self) -> str:
        """Every finding for a promotion, and only the failed ones for a refusal."""
        decisive = (finding for finding in self.findings if finding.passed == self.promoted)
        return " ".join(finding.text for finding in decisive)


@dataclass(frozen=True)
class _Evidence:
    """What every rule is judged on."""

    results: Mapping[str, ArmResults]
    confidence: float
    metrics: Mapping[str, Metric]

    def metric(self, name: str) -> Metric:
        return self.metrics.get(name) or Metric(name, name)


def decide(
    results: Mapping[str, ArmResults],
    rules: Sequence[Rule],
    confidence: float,
    metrics: Sequence[Metric] = PLATFORM_METRICS,
) -> Decision:
    """Apply the rules to `results["candidate"]`.

    A rule against an arm that is absent, such as a champion at the first retraining, is skipped.
    """
    findings = [_all_checked(results["candidate"])]
    judged = _Evidence(results, confidence, {metric.name: metric for metric in metrics})
    for rule in rules:
        if rule.against not in (None, "baseline", *results):
            continue
        apply = _compare if rule.against else _limit
        findings.append(apply(rule, judged))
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
    text = f"All {len(candidate)} of the candidate's plans passed the check"
    if declined := sum(bool(metrics.get("fallback")) for metrics in candidate.values()):
        text += f", but it left {declined} of them to the baseline"
    return Finding(True, f"{text}.")


def _limit(rule: Rule, judged: _Evidence) -> Finding:
    value, evidence = _measure(rule.metric, rule, judged)
    if value is None:
        return Finding(False, f"A limit cannot be tested: {evidence}.")
    passed, limit = (
        value <= rule.tolerance,
        _format(judged.metric(rule.metric), rule, rule.tolerance),
    )
    verb = "keeps" if passed else "exceeds"
    return Finding(passed, f"It {verb} the limit of {limit} ({evidence}).")


def _compare(rule: Rule, judged: _Evidence) -> Finding:
    results = judged.results
    rival = f"the {rule.against}" if rule.against in GATE_ARMS else f"the arm {rule.against}"
    tried = results[str(rule.against)].values()
    # A champion without plans must be replaceable. The baseline's error needs no plan to count.
    scored = rule.against == "baseline" and any(rule.metric in metrics for metrics in tried)
    if tried and not scored and not any(metrics["feasible"] for metrics in tried):
        return Finding(True, f"{rival.capitalize()} made no plan that passed the check.")
    value, evidence = _measure(rule.metric, rule, judged)
    # A guard still applies to the periods that both planned, if they are enough.
    unplanned = _planned_by_the_candidate_alone(rule, results)
    if 2 * unplanned > len(tried) and (rule.comparison == "better" or value is None):
        count = f"{unplanned} of {len(tried)} periods"
        return Finding(True, f"It has a plan on {count} where {rival} has none.")
    if value is None:
        return Finding(False, f"It cannot be compared with {rival}: {evidence}.")
    if rule.comparison == "no_worse":
        passed = value <= rule.tolerance
        limit = _format(judged.metric(rule.metric), rule, rule.tolerance).lstrip("+")
        loss = f"at most {limit}" if passed else f"more than {limit}"
        return Finding(passed, f"It loses {loss} to {rival} ({evidence}).")
    if value < -rule.tolerance:
        return Finding(True, f"It beats {rival} ({evidence}).")
    if rule.then and value <= rule.tie:
        second, second_evidence = _measure(rule.then, rule, judged)
        if second is not None and second < 0:
            return Finding(True, f"It ties {rival} ({evidence}), then wins ({second_evidence}).")
        evidence += f"; {second_evidence}"
    return Finding(False, f"It does not beat {rival} ({evidence}).")


def _planned_by_the_candidate_alone(rule: Rule, results: Mapping[str, ArmResults]) -> int:
    own = results["candidate"]
    return sum(
        bool(own[date]["feasible"]) and not own[date].get("fallback")
        for date, other in results[str(rule.against)].items()
        if date in own and not other["feasible"] and rule.metric not in other
    )


def _measure(metric: str, rule: Rule, judged: _Evidence) -> tuple[float | None, str]:
    """The rule's statistic, or None for too few pairs, and the evidence in words."""
    results, confidence, declared = judged.results, judged.confidence, judged.metric(metric)
    values, name = _values(metric, rule, results), declared.heading
    count, shown = len(values), partial(_format, declared, rule)
    if count < (2 if rule.statistic == "interval" else 1):
        arms = "both arms" if rule.against else "the candidate"
        return None, f"only {count} of the test periods give {arms} a figure for {name}"
    if rule.statistic == "worst":
        worst = max(values)
        return worst, f"{name} {shown(worst)} on the worst of {count} periods"
    mean = statistics.fmean(values)
    evidence = f"mean {name} {shown(mean)} over {count} periods"
    if rule.statistic == "mean":
        return mean, evidence
    low, high = paired_interval(values, confidence)
    if rule.relative and all(each.get(metric, 0) >= 0 for each in results["candidate"].values()):
        low = max(low, -1.0)  # What is never negative cannot fall by more than all of it.
    return high, f"{evidence}, {100 * confidence:g}% interval {shown(low)} to {shown(high)}"


def _values(metric: str, rule: Rule, results: Mapping[str, ArmResults]) -> list[float]:
    """The candidate's metric per period, less the other arm's where the rule names one."""
    own = {
        date: each[metric]
        for date, each in results["candidate"].items()
        if metric in each and not (rule.skip_fallbacks and each.get("fallback"))
    }
    if rule.against is None:
        return list(own.values())
    rival = results[rule.against]
    other = {date: rival[date][metric] for date in own if metric in rival.get(date, {})}
    unit = statistics.fmean(map(abs, other.values())) if rule.relative and other else 1.0
    # Beside an arm that scores zero, any loss is the whole of the candidate's figure.
    unit = unit or statistics.fmean(abs(own[date]) for date in other) or 1.0
    return [(own[date] - other[date]) / unit for date in other]


def _format(metric: Metric, rule: Rule, value: float) -> str:
    sign = "+" if rule.against else ""
    if rule.relative:
        return f"{value:{sign}z.1%}"
    return (
        f"{value:{sign}z.{metric.decimals}%}" if metric.unit == "share" else f"{value:{sign}z.4g}"
    )
