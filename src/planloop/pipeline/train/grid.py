"""Find the best point of a grid by a trial retraining that ends before the test periods.

A fitted model may remember the periods that it was tuned on. So each point trains and tunes within
the training periods, and then meets the validation periods as the gate's arms meet the test ones.
"""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from planloop.config.grid import GridSetting
from planloop.config.setup import Setup
from planloop.core.errors import InputError
from planloop.core.gate import decide
from planloop.core.metrics import ArmResults, summarise
from planloop.core.problem import Period
from planloop.core.results.record import GridRecord, PointRecord
from planloop.core.secrets import scrub
from planloop.core.split import Split
from planloop.pipeline.baseline import baseline_model
from planloop.pipeline.evaluate.evaluation import Trials, fallbacks, run_trial, with_gaps
from planloop.pipeline.history import require_room_for_grid
from planloop.pipeline.train.choosing import choose, contenders, needs_validation_solve
from planloop.pipeline.train.labelling import Labelled
from planloop.pipeline.train.training import TrainingJob, lesson, refit_job, train
from planloop.workspace.models.storage import TrainedModel

_LONGEST_REASON = 1000


@dataclass(frozen=True)
class Entrant:
    """The model that a point would put up as its candidate."""

    predictor: str
    learned: TrainedModel
    train_seconds: float


def before_the_test(labelled: Labelled) -> Labelled:
    """The history without its test periods, split again so that the validation periods test."""
    split = require_room_for_grid(labelled.study.setup, labelled.split)
    share = len(split.validation) / (len(split.train) + len(split.validation))
    held_out = min(max(round(share * len(split.train)), 1), len(split.train) - 1)
    inner = Split(split.train[:-held_out], split.train[-held_out:], split.validation)
    examples = {date: each for date, each in labelled.examples.items() if date < split.test[0]}
    return _under(labelled.study.setup, replace(labelled, examples=examples, split=inner))


def reference_lesson(trial: Labelled, predictor: str) -> TrainingJob:
    """The training of the reference model, up to the last validation period, for all points."""
    return replace(refit_job(trial, predictor, {}), test=(), tuned=None)


def at_point(labelled: Labelled, point: GridSetting) -> Labelled:
    """The same periods and labels, as if the config had this point's values."""
    return _under(labelled.study.setup.at(point), labelled)


def _under(setup: Setup, labelled: Labelled) -> Labelled:
    known = (labelled.examples[d] for d in (*labelled.split.train, *labelled.split.validation))
    baseline = baseline_model(setup, [Period(each.date, each.instance) for each in known])
    return replace(labelled, study=replace(labelled.study, setup=setup, baseline=baseline))


def train_point(trial: Labelled, point: GridSetting) -> Entrant:
    """Train and choose as a retraining does."""
    started, own = time.perf_counter(), at_point(trial, point)
    study, setup = own.study, own.study.setup
    trained = {
        name: train(study, replace(lesson(own, name), test=())) for name in contenders(setup)
    }
    seconds, rehearsals = time.perf_counter() - started, {}
    if needs_validation_solve(setup):
        example = own.examples[own.split.validation[-1]]
        rehearsals = {n: run_trial(study, n, t.learned, example, {}) for n, t in trained.items()}
    chosen = choose(setup, trained, rehearsals)[1]
    return Entrant(chosen, trained[chosen].learned, seconds)


def failure(error: Exception) -> str:
    return scrub(f"It failed to train: {error or type(error).__name__}")[:_LONGEST_REASON]


def rank(trial: Labelled, entrants: Mapping[str, Entrant | str], trials: Trials) -> GridRecord:
    """`entrants` has each point's model by the point's name, or the reason why it has none."""
    setup, results, declined = trial.study.setup, with_gaps(trial, trials), fallbacks(trials)
    records = []
    for point in setup.points:
        entrant = entrants[point.name]
        if isinstance(entrant, str):
            records.append(PointRecord(values=point.values, fault=entrant))
            continue
        own = results[point.name]
        figures = {f"validation_{n}": v for n, v in summarise(own).items() if v is not None}
        records.append(
            PointRecord(
                values=point.values,
                predictor=entrant.predictor,
                metrics={**figures, "train_seconds": entrant.train_seconds},
                fault=_fault(setup, own, list(declined.get(point.name, {}).values())),
            )
        )
    if not results:
        raise InputError(
            f"grid: no point could be trained. The first is {records[0].name}. "
            f"{str(records[0].fault).rstrip('.')}. Correct the grid, or take it out of the config."
        )
    sound = {each.name: results[each.name] for each in records if each.fault is None}
    winner = [each.name for each in records].index(_best(setup, sound or results))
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


def _best(setup: Setup, results: Mapping[str, ArmResults]) -> str:
    """The lowest mean of the primary metric, with ties broken as the gate breaks them."""

    def mean(name: str, metric: str) -> float:
        values = [each[metric] for each in results[name].values() if metric in each]
        return fmean(values) if values else math.inf

    primary, *others = (m.name for m in setup.method.metrics if m.better == "lower")
    # Means are comparable only over the same periods.
    most = max(mean(name, "feasible") for name in results)
    names = [name for name in results if mean(name, "feasible") == most]
    # Seconds always differ, so they would decide between equal points by chance.
    order = [primary, *(metric for metric in others[:1] if metric != "seconds")]
    if rule := next((r for r in setup.rules if r.metric == primary and r.then), None):
        least = min(mean(name, primary) for name in names)
        tie = rule.tie * (abs(least) if rule.relative and math.isfinite(least) else 1)
        names = [name for name in names if mean(name, primary) <= least + tie]
        order.insert(0, str(rule.then))
    return min(names, key=lambda name: [mean(name, metric) for metric in order])
