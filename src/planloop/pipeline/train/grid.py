"""Find the best point of a grid by a trial retraining that ends before the test periods.

A fitted model may remember the periods that it was tuned on. So each point trains and tunes within
the training periods, and then meets the validation periods as the gate's arms meet the test ones.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from planloop.config.grid import GridSetting
from planloop.config.setup import Setup
from planloop.core.errors import InputError
from planloop.core.gate import decide
from planloop.core.metrics import ArmResults, summarise
from planloop.core.problem import Period
from planloop.core.results.record import GridRecord, PointRecord
from planloop.core.secrecy.text import scrub
from planloop.core.split import Split
from planloop.pipeline.baseline import baseline_model
from planloop.pipeline.evaluate.evaluation import Trials, fallbacks, with_gaps
from planloop.pipeline.history import require_room_for_grid
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.pipeline.train.ranking import best_arm
from planloop.pipeline.train.training import TrainingJob, TrainingResult, first_job, refit_job

_LONGEST_REASON = 1000


def before_the_test(labelled: Labelled) -> Labelled:
    """The history without its test periods, split again so that the validation periods test."""
    split = require_room_for_grid(labelled.study.setup, labelled.split)
    share = len(split.validation) / (len(split.train) + len(split.validation))
    held_out = min(max(round(share * len(split.train)), 1), len(split.train) - 1)
    inner = Split(split.train[:-held_out], split.train[-held_out:], split.validation)
    examples = {date: each for date, each in labelled.examples.items() if date < split.test[0]}
    return _under(labelled.study.setup, replace(labelled, examples=examples, split=inner))


def reference_job(inner: Labelled, predictor: str) -> TrainingJob:
    """The training of the reference model, up to the last validation period, for all points."""
    return replace(refit_job(inner, predictor, {}), test=(), tuned=None)


def at_point(labelled: Labelled, point: GridSetting) -> Labelled:
    """The same periods and labels, as if the config had this point's values."""
    return _under(labelled.study.setup.at(point), labelled)


def _under(setup: Setup, labelled: Labelled) -> Labelled:
    known = (*labelled.train, *labelled.validation)
    baseline = baseline_model(setup, [Period(each.date, each.instance) for each in known])
    return replace(labelled, study=replace(labelled.study, setup=setup, baseline=baseline))


def point_job(inner: Labelled, point: GridSetting) -> tuple[Study, TrainingJob]:
    """The training of one point, which chooses among its predictors as a retraining does."""
    own = at_point(inner, point)
    return own.study, replace(first_job(own, ""), test=(), solves_validation=True)


def failure(error: Exception) -> str:
    """The reason to record for a point whose training raised this error."""
    return scrub(f"It failed to train: {str(error) or type(error).__name__}")[:_LONGEST_REASON]


def rank(inner: Labelled, models: Mapping[str, TrainingResult | str], trials: Trials) -> GridRecord:
    """Each point's figures, and the winner. `models` has a reason for a point that has no model."""
    setup, results, declined = inner.study.setup, with_gaps(inner, trials), fallbacks(trials)
    records = []
    for point in setup.points:
        model = models[point.name]
        if isinstance(model, str):
            records.append(PointRecord(values=point.values, fault=model))
            continue
        own = results[point.name]
        figures = {f"validation_{n}": v for n, v in summarise(own).items() if v is not None}
        records.append(
            PointRecord(
                values=point.values,
                predictor=model.predictor,
                metrics={**figures, "train_seconds": model.fit.metrics["train_seconds"]},
                fault=_fault(setup, own, list(declined.get(point.name, {}).values())),
            )
        )
    if not results:
        raise InputError(
            f"grid: no point could be trained. The first is {records[0].name}. "
            f"{str(records[0].fault).rstrip('.')}. Correct the grid, or take it out of the config."
        )
    sound = {each.name: results[each.name] for each in records if each.fault is None}
    winner = [each.name for each in records].index(best_arm(setup, sound or results))
    return GridRecord(points=records, winner=winner, method=setup.points[winner].section)


def _fault(setup: Setup, results: ArmResults, reasons: Sequence[str]) -> str | None:
    """Why the gate would refuse this point whatever the other arms did."""
    confidence = setup.config.gate.confidence
    decision = decide({"candidate": results}, setup.limits, confidence, setup.method.metrics)
    if decision.promoted:
        return None
    text = " ".join([decision.reason.replace("The candidate", "It"), *reasons[:1]])
    text = text.replace("test periods", "validation periods")
    return scrub(text)[:_LONGEST_REASON]
