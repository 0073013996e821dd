"""What the gate adds for a `RuleLearner`: only a model with a rule in force may be champion."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean

from planloop.core.gate import ArmResults, Decision, Finding
from planloop.core.results import Rulebook
from planloop.loop.labelling import Labelled
from planloop.workspace.models import Learned


def with_rules_required(
    decision: Decision, labelled: Labelled, candidate: Learned, results: Mapping[str, ArmResults]
) -> Decision:
    """A candidate may have done well by a rule that the newest periods have since retired."""
    setup, yardstick = labelled.study.setup, labelled.study.yardstick
    learner = setup.rule_learner
    if learner is None or yardstick is None:
        return decision
    latest = learner.rulebook(yardstick.model)
    if not latest["rules"]:
        refusal = Decision((Finding(False, _no_rule(latest, len(labelled.examples))),))
        return _with_withdrawal(refusal, latest, results, setup.method.metrics[0])
    if not setup.config.gate.refit and not learner.rulebook(candidate.model)["rules"]:
        text = "No rule was found before the test periods. Set gate.refit to learn from those too."
        return Decision((Finding(False, text),))
    return decision


def _no_rule(rulebook: Rulebook, periods: int) -> str:
    causes = [
        f"{cause} {len(rules)} {'rule' if len(rules) == 1 else 'rules'}"
        for cause, rules in (
            ("executed plans have retired", rulebook["retired"]),
            ("method.veto drops", rulebook["vetoed"]),
        )
        if rules
    ]
    if causes:
        return f"No rule was found that is still in force: {', and '.join(causes)}."
    if any(rule["kind"] == "tendency" for rule in rulebook["unused"]):
        return "No rule was found, only tendencies that have saved no edits in validation."
    return f"No rule was found: in {periods} periods, planners made no correction consistently."


def _with_withdrawal(
    refusal: Decision, latest: Rulebook, results: Mapping[str, ArmResults], metric: str
) -> Decision:
    """Once the last rule is lifted nothing can beat the baseline, so nothing would replace it."""
    lifted = (
        dt.date.fromisoformat(rule["retired"]) for rule in latest["retired"] if rule["retired"]
    )
    since, baseline = max(lifted, default=dt.date.min), results["baseline"]
    losses = [
        own[metric] - baseline[date][metric]
        for date, own in results.get("champion", {}).items()
        if date >= since and metric in own and metric in baseline[date]
    ]
    if sum(losses) <= 0:
        return refusal
    text = (
        "The champion is withdrawn, since it does worse than the baseline without its rules "
        f"(mean {metric} {fmean(losses):+.4g} over {len(losses)} periods). The baseline plans from "
        "now on, and `planloop rollback` restores the champion."
    )
    return replace(refusal, findings=(*refusal.findings, Finding(False, text)), withdraws=True)
