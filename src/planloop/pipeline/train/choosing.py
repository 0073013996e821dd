"""Choose the candidate among the predictors that the gate's limits would let through.

Otherwise an accurate predictor that is too slow to solve would be refused every week, and keep out
one that would pass.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from planloop.config.setup import Setup
from planloop.core.console import say
from planloop.core.problem import Period
from planloop.pipeline.evaluate.evaluation import Trial, run_trial
from planloop.pipeline.train.labelling import Study
from planloop.pipeline.train.training import TrainingJob, TrainingResult, train_predictor


def choose(
    setup: Setup, trained: Mapping[str, TrainingResult], trials: Mapping[str, Trial]
) -> tuple[dict[str, TrainingResult], str]:
    """The predictors with the figures of their validation solves, and the candidate's name."""
    noted, eligible = dict(trained), {name: each.fit for name, each in trained.items()}
    for name, trial in trials.items():
        fit, found = trained[name].fit, trial.metrics
        rules = [rule for rule in setup.limits if rule.metric in found]
        figures = {f"validation_{rule.metric}": found[rule.metric] for rule in rules}
        figures["validation_feasible_rate"] = found["feasible"]
        noted[name] = trained[name].with_metrics({**figures, **fit.metrics})
        exceeded = [rule.metric for rule in rules if found[rule.metric] > rule.tolerance]
        if exceeded or not found["feasible"]:
            cause = f"It exceeds the limit on {exceeded[0]}." if exceeded else trial.fallback
            say(f"The predictor {name} would not pass the gate. {cause}")
            del eligible[name]
    return noted, setup.method.choose(eligible or {n: each.fit for n, each in trained.items()})


def contenders(setup: Setup) -> Sequence[str]:
    """The predictors that may become the candidate: the one that the config names, or else all."""
    try:
        return [setup.method.choose({})]
    except (LookupError, ValueError):  # The method needs the fits to choose.
        return setup.method.predictors()


def needs_validation_solve(setup: Setup) -> bool:
    """Whether there is a choice between predictors that the gate's limits could decide."""
    return bool(setup.limits) and len(contenders(setup)) > 1


def train_best(study: Study, job: TrainingJob) -> TrainingResult:
    """Train each contender in turn, and return the one that a retraining would choose."""
    setup, trials = study.setup, {}
    periods = [Period(each.date, each.instance) for each in (*job.examples, *job.validation)]
    setup.strategy.validate(setup.method, study.base, periods)
    trained = {n: train_predictor(study, replace(job, predictor=n)) for n in contenders(setup)}
    if job.solves_validation and needs_validation_solve(setup):
        trials = {
            n: run_trial(study, n, each, job.validation[-1], {}) for n, each in trained.items()
        }
    best = trained[choose(setup, trained, trials)[1]]
    seconds = sum(each.fit.metrics["train_seconds"] for each in trained.values())
    return best.with_metrics({**best.fit.metrics, "train_seconds": seconds})
