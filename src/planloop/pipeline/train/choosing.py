"""Choose the candidate among the predictors that the gate's limits would let through.

Otherwise an accurate predictor that is too slow to solve would be refused every week, and keep out
one that would pass.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from planloop.config.setup import Setup
from planloop.core.console import say
from planloop.pipeline.evaluate.evaluation import Trial
from planloop.pipeline.train.training import TrainingResult


def choose(
    setup: Setup, trained: Mapping[str, TrainingResult], rehearsals: Mapping[str, Trial]
) -> tuple[dict[str, TrainingResult], str]:
    """The predictors with the figures of their rehearsals, if any, and the candidate's name."""
    noted, eligible = dict(trained), {name: each.fit for name, each in trained.items()}
    for name, trial in rehearsals.items():
        fit, found = trained[name].fit, trial.metrics
        rules = [rule for rule in setup.limits if rule.metric in found]
        figures = {f"validation_{rule.metric}": found[rule.metric] for rule in rules}
        figures["validation_feasible_rate"] = found["feasible"]
        noted[name] = replace(trained[name], fit=replace(fit, metrics={**figures, **fit.metrics}))
        exceeded = [rule.metric for rule in rules if found[rule.metric] > rule.tolerance]
        if exceeded or not found["feasible"]:
            cause = f"It exceeds the limit on {exceeded[0]}." if exceeded else trial.fallback
            say(f"The predictor {name} would not pass the gate. {cause}")
            del eligible[name]
    return noted, setup.method.choose(eligible or {n: each.fit for n, each in trained.items()})


def contenders(setup: Setup) -> Sequence[str]:
    """Where a method can name its candidate without any fit, its other predictors only report."""
    try:
        return [setup.method.choose({})]
    except (LookupError, ValueError):
        return setup.method.predictors()


def needs_validation_solve(setup: Setup) -> bool:
    """Whether there is a choice between predictors that the gate's limits could decide."""
    return bool(setup.limits) and len(contenders(setup)) > 1
