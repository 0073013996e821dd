"""The dates on which a backtest retrains, and the periods that each retraining then plans."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from zoneinfo import ZoneInfo

from planloop.config.schedule import Schedule
from planloop.config.sections import Config
from planloop.core.errors import InputError
from planloop.core.split import Split, split_by_date

USUAL_RETRAININGS = 8
_WEEK = 7


@dataclass(frozen=True)
class Span:
    """What the user asked to replay."""

    start: dt.date | None = None
    retrainings: int | None = None
    every: int | None = None


@dataclass(frozen=True)
class Round:
    """One retraining. It knows the periods dated before it, and no others."""

    date: dt.date
    known: int
    split: Split
    plans: tuple[dt.date, ...]


def plan_rounds(dates: Sequence[dt.date], config: Config, span: Span) -> list[Round]:
    """The retrainings to replay. A date that no period follows is skipped."""
    if not dates:
        raise InputError("there is no history to replay. Add periods with `planloop ingest`.")
    if span.start and span.start > dates[-1]:
        raise InputError(
            f"--start {span.start} is after the last period, {dates[-1]}. Give an earlier date."
        )
    days = list(_days(span.start or dates[0], dates[-1], config.schedule, span.every))
    rounds, known, fault = [], 0, None
    for passed, group in groupby(dates, key=lambda date: bisect_right(days, date)):
        plans = tuple(group)
        if passed:
            try:
                split = split_by_date(dates[:known], config.split)
                rounds.append(Round(days[passed - 1], known, split, plans))
            except InputError as error:
                fault = f"a retraining on {days[passed - 1]}, the last that has a period to plan, "
                fault += f"would have {error}"
        known += len(plans)
    if not rounds:
        raise InputError(
            fault
            or f"no retraining is due from {span.start or dates[0]} to the last period, "
            f"{dates[-1]}. Set the days between retrainings with --every."
        )
    return _chosen(rounds, span, len(dates))


def _chosen(rounds: list[Round], span: Span, periods: int) -> list[Round]:
    if span.start:
        return rounds[: span.retrainings]
    if span.retrainings:
        return rounds[-span.retrainings :]
    # A first model from a handful of periods would make never retraining an easy rival.
    return [each for each in rounds[-USUAL_RETRAININGS:] if 2 * each.known >= periods] or rounds[
        -1:
    ]


def _days(
    first: dt.date, last: dt.date, schedule: Schedule | None, every: int | None
) -> Iterator[dt.date]:
    if every or schedule is None:
        ordinals = range(first.toordinal(), last.toordinal() + 1, every or _WEEK)
        yield from map(dt.date.fromordinal, ordinals)
        return
    zone, day = ZoneInfo(schedule.timezone), max(first, dt.date(1900, 1, 2)) - dt.timedelta(days=1)
    while due := schedule.next_after(dt.datetime.combine(day, dt.time(23, 59, 59), zone)):
        # Where the clocks go back at midnight, a day has its last hour twice.
        day = max(due.date(), day + dt.timedelta(days=1))
        if day > last:
            return
        yield day
