"""Try a grid's points side by side on the workers."""

from dataclasses import replace

from planloop.core.console import say
from planloop.core.results.record import GridRecord
from planloop.pipeline.evaluate.arms import Arm
from planloop.pipeline.progress import progress
from planloop.pipeline.train import grid
from planloop.pipeline.train.labelling import Labelled
from planloop.tasks import steps
from planloop.tasks.step import Step


def _training_limit(trial: Labelled, *_: object) -> float:
    return steps.training_limit(trial.study)


_train = Step(grid.train_point, "train point", _training_limit)
_rank = Step(grid.rank, "choose a point")


def search_grid(labelled: Labelled) -> tuple[Labelled, GridRecord | None]:
    """The history under the winner's settings, and what each point did."""
    setup = labelled.study.setup
    if not setup.points:
        return labelled, None
    trial = grid.before_the_test(labelled)
    entrants = _train_points(trial)
    trial = _with_reference_model(trial)
    arms = [Arm(name, (e.learned,)) for name, e in entrants.items() if not isinstance(e, str)]
    say(f"The grid's points are judged on {len(trial.split.test)} validation periods.")
    trials = steps.solve_test_periods(trial, arms, "Solving with each point") if arms else {}
    record = _rank(trial, entrants, trials)
    for point in record.points:
        if point.fault:
            say(f"The point {point.name} would not pass the gate. {point.fault}")
    say(f"The grid's winner is {record.points[record.winner].name}.")
    return grid.at_point(labelled, setup.points[record.winner]), record


def _train_points(trial: Labelled) -> dict[str, grid.Entrant | str]:
    points = trial.study.setup.points
    entrants: dict[str, grid.Entrant | str] = {}
    with progress("Training the grid's points", len(points)) as advance:
        futures = {point.name: _train.submit(point.name, trial, point) for point in points}
        for name, future in futures.items():
            try:
                entrants[name] = future.result()
            except Exception as error:
                entrants[name] = grid.failure(error)
            advance()
    return entrants


def _with_reference_model(trial: Labelled) -> Labelled:
    if (predictor := trial.study.setup.strategy.walking_predictor) is None:
        return trial
    lessons = {"the grid's reference model": grid.reference_lesson(trial, predictor)}
    (trained,) = steps.train_each(trial, lessons, "Finding the rules so far").values()
    return replace(trial, study=replace(trial.study, reference_model=trained.learned))
