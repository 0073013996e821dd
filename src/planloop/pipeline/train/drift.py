"""Profile a history's periods, and hold the newest against the training window."""

import datetime as dt
import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass

from planloop.core.problem import Profile, Profiling
from planloop.core.results.record import DriftRecord
from planloop.core.split import Split
from planloop.pipeline.history import History
from planloop.pipeline.train.drift_test import Samples, measure_drift

# Before this many periods are known, an id that comes once a week would count as unseen.
_LEAST_KNOWN = 7


@dataclass(frozen=True)
class Drift:
    samples: Mapping[str, Samples]
    record: DriftRecord


def find_drift(history: History) -> Drift | None:
    """None for a problem that does not profile its instances."""
    problem, split = history.setup.problem, history.split
    if not isinstance(problem, Profiling):
        return None
    profiles = {date: problem.profile(history.periods[date].instance) for date in split.dates}
    samples = samples_of(profiles, split)
    return Drift(samples, measure_drift(samples))


def samples_of(profiles: Mapping[dt.date, Profile], split: Split) -> dict[str, Samples]:
    def sides(values: Mapping[dt.date, float], is_novelty: bool = False) -> Samples:
        train, test = (
            [values[date] for date in dates if math.isfinite(values.get(date, math.nan))]
            for dates in (split.train, split.test)
        )
        return Samples(train, test, is_novelty)

    samples = {}
    for name in dict.fromkeys(name for each in profiles.values() for name in each.amounts):
        amounts = {date: each.amounts.get(name, math.nan) for date, each in profiles.items()}
        samples[name] = sides(amounts)
    for name in dict.fromkeys(name for each in profiles.values() for name in each.ids):
        ids = {date: each.ids.get(name, ()) for date, each in profiles.items()}
        samples[f"unseen {name}"] = sides(_unseen_shares(ids, split), is_novelty=True)
    return samples


def _unseen_shares(
    ids: Mapping[dt.date, Collection[Hashable]], split: Split
) -> dict[dt.date, float]:
    """Every period is held against those that ended a test window's length before it.

    So a steady turnover of ids gives the same share in the training and in the test periods.
    """
    dates, least = split.dates, min(_LEAST_KNOWN, len(split.train) // 4)
    known: set[Hashable] = set()
    shares = {}
    for count, (earlier, date) in enumerate(zip(dates, dates[len(split.test) :], strict=False), 1):
        known.update(ids[earlier])
        if count >= least and (own := set(ids[date])):
            shares[date] = len(own - known) / len(own)
    return shares
