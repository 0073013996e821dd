"""Choose the candidate among the predictors that the gate's limits would let through."""

from collections.abc import Mapping
from dataclasses import replace

from planloop.core.setup import Setup
from planloop.loop.evaluation import Trial
from planloop.loop.training import Trained


def choose_within_limits(
    setup: Setup, trained: Mapping[str, Trained], trials: Mapping[str, Trial]
) -> tuple[dict[str, Trained], str]:
    """`trials` are solves of a validation period. Their figures join the predictors' own.

    Otherwise an accurate predictor that is too slow to solve would be refused every week, and
    keep out one that would pass.
    """
    limits = [rule for rule in setup.rules if rule.against is None]
    noted, fit_to_solve = {}, {}
    for name, each in trained.items():
        found = trials[name].metrics
        measured = [rule for rule in limits if rule.metric in found]
        figures = {f"validation_{rule.metric}": found[rule.metric] for rule in measured}
        noted[name] = replace(each, fit=replace(each.fit, metrics={**figures, **each.fit.metrics}))
        if found["feasible"] and all(found[rule.metric] <= rule.tolerance for rule in measured):
            fit_to_solve[name] = each.fit
    everyone = {name: each.fit for name, each in trained.items()}
    return noted, setup.method.choose(fit_to_solve or everyone)
