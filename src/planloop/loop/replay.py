"""A history as it was known on each date of a backtest."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

from planloop.core.errors import InputError
from planloop.core.replay_dates import Round, Span, plan_rounds
from planloop.core.split import Split
from planloop.core.wording import count_of
from planloop.loop.estimates import as_observed, baseline_model
from planloop.loop.history import History, load_history, plan_split, require_room_for_grid
from planloop.loop.labelling import Labelled
from planloop.workspace.models import Learned
from planloop.workspace.pipeline import Pipeline

_MINUTE = 60


@dataclass(frozen=True)
class Replay:
    history: History
    """All periods that any round needs. Each side of its split lists those that need a label."""
    rounds: Sequence[Round]

    @property
    def planned(self) -> list[dt.date]:
        return [date for each in self.rounds for date in each.plans]

    def known_at(self, labelled: Labelled, round_: Round) -> Labelled:
        """What `label_history` would have given on that date. All that a retraining gets."""
        require_room_for_grid(self.history.setup, round_.split)
        first = dt.date.min if self.history.setup.rule_learner else round_.split.train[0]
        periods = {d: each for d, each in self.history.periods.items() if first <= d < round_.date}
        then = replace(self.history, split=round_.split, periods=periods)
        if then.setup.estimator:
            return as_observed(then)
        examples = {
            date: labelled.examples[date] if then.needs_label(date) else then.example(date, {})
            for date in periods
            if date in labelled.examples or not then.needs_label(date)
        }
        split = round_.split.within(examples)
        return Labelled(labelled.study, examples, split, samples=labelled.samples)

    def constant_at(self, round_: Round) -> Learned | None:
        """An estimator's baseline, from the periods that `solve` would have taken it from."""
        setup = self.history.setup
        known = [each for date, each in self.history.periods.items() if date < round_.date]
        return baseline_model(setup, known[-(setup.config.split.window or 0) :])

    def work_ahead(self) -> str:
        count, planned = len(self.rounds), len(self.planned)
        solves = 3 * (planned + sum(len(each.split.test) for each in self.rounds))
        points = len(self.history.setup.points)
        solves += points * sum(len(each.split.validation) for each in self.rounds)
        seconds = solves * self.history.setup.config.solve.seconds
        time = f"{seconds:.0f} s" if seconds < 2 * _MINUTE else f"{seconds / _MINUTE:.0f} minutes"
        return (
            f"Replaying {count_of(count, 'retraining')} from {self.rounds[0].date}, and "
            f"planning {count_of(planned, 'period')}. Beside labelling and training, that "
            f"is up to {solves} solves, or {time} of one core. --retrainings sets how many."
        )


def load_replay(pipeline: Pipeline, span: Span) -> Replay:
    plan_split(pipeline)
    setup, dates = pipeline.setup, pipeline.dates()
    # Only periods with an executed plan teach rules, and it takes reading them to tell.
    history = _load(pipeline, len(dates)) if setup.rule_learner else None
    try:
        rounds = plan_rounds(sorted(history.periods) if history else dates, setup.config, span)
    except InputError as error:
        raise InputError(f"{pipeline.name}: {error}") from None
    first, last = min(each.split.train[0] for each in rounds), rounds[-1].plans[-1]
    if history is None:
        # An estimator's constant may reach further back than `split.train`.
        oldest = dates[0] if setup.estimator else first
        history = _load(pipeline, sum(date >= oldest for date in dates))
    periods = {date: each for date, each in history.periods.items() if date <= last}
    used = tuple(date for date in periods if date >= first)
    split = Split(used, used, used)
    return Replay(replace(history, setup=setup, split=split, periods=periods), rounds)


def _load(pipeline: Pipeline, newest: int) -> History:
    split = pipeline.setup.config.split.model_copy(update={"train": None, "window": newest})
    config = pipeline.setup.config.model_copy(update={"split": split})
    return load_history(replace(pipeline, setup=replace(pipeline.setup, config=config)))
