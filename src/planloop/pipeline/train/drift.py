"""Profile a history's periods, and hold the newest against the training window.

Whether a quantity of the newest periods is distributed as it was in the training window.

Each period gives one value, since the rows of a period rise and fall together. Rank tests need no
shape of a distribution, and one freak period cannot decide them.
"""

import datetime as dt
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.problem import Profile, Profiling
from planloop.core.results.record import Direction, DriftRecord, DriftSamples, QuantityRecord
from planloop.core.split import Split
from planloop.pipeline.history import History

LEVEL = 0.02
"""The chance of any false alarm in one report that the tests are held to."""
# A long history makes any difference significant. A smaller one than this is of no consequence.
_MIN_SHIFT = 0.3
_MAX_CORRELATION = 0.9
_DIGITS = 10

# Before this many periods are known, an id that comes once a week would count as unseen.
_MIN_KNOWN = 7


@dataclass(frozen=True)
class _Test:
    quantity: str
    direction: Direction
    shift: float
    p: float
    least_p: float
    """What these numbers of periods would give if the two sides did not overlap at all."""


def measure_drift(samples: Mapping[str, DriftSamples]) -> DriftRecord:
    """Test each quantity for a change between the training and the test periods."""
    sides = {
        name: (_rounded(each.train), _rounded(each.test))
        for name, each in samples.items()
        if len(each.train) and len(each.test)
    }
    varying = {name: both for name, both in sides.items() if np.ptp(np.concatenate(both))}
    tests = [t for name, both in varying.items() for t in _tests(name, *both, samples[name])]
    adjusted = list(zip(tests, _holm([test.p for test in tests]), strict=True))
    quantities = []
    for name, (train, test) in varying.items():
        own = [(each, p) for each, p in adjusted if each.quantity == name]
        found = [each for each, p in own if p <= LEVEL and abs(each.shift) >= _MIN_SHIFT]
        quantities.append(
            QuantityRecord(
                name=name,
                train=_spread(train),
                test=_spread(test),
                shift=own[0][0].shift,
                p=min(p for _, p in own),
                drifted=found[0].direction if found else None,
                is_share=samples[name].is_novelty,
            )
        )
    quantities.sort(key=lambda each: (each.drifted is None, each.p, -abs(each.shift)))
    return DriftRecord(
        quantities=quantities,
        constant=[name for name in sides if name not in varying],
        testable=not tests or len(tests) * min(test.least_p for test in tests) <= LEVEL,
    )


def _rounded(values: Sequence[float]) -> Floats:
    """Sums of the same numbers in another order must tie."""
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values])


def _spread(values: Floats) -> tuple[float, float, float]:
    low, median, high = np.quantile(values, (0.1, 0.5, 0.9))
    return float(low), float(median), float(high)


def _tests(name: str, train: Floats, test: Floats, samples: DriftSamples) -> list[_Test]:
    """The level comes first."""
    shift, p, least = _rise(train, test)
    if samples.is_novelty:
        return [_Test(name, "higher", shift, p, least)]
    centre = np.median(np.concatenate([train, test]))
    return [
        _Test(name, "higher" if shift > 0 else "lower", shift, 2 * min(p, 1 - p), 2 * least),
        _Test(name, "more variable", *_rise(np.abs(train - centre), np.abs(test - centre))),
    ]


def _rise(train: Floats, test: Floats) -> tuple[float, float, float]:
    """Cliff's delta, the one-sided p of Mann and Whitney's test, and the least p it could have.

    The variance is that without ties, which is the larger: a rare event raises no alarm.
    """
    ordered, pairs = np.sort(train), len(train) * len(test)
    below = np.searchsorted(ordered, test, "left").sum()
    above = pairs - np.searchsorted(ordered, test, "right").sum()
    shift = float(below - above) / pairs
    error = math.sqrt((len(train) + len(test) + 1) / (3 * pairs))
    normal = NormalDist()
    widened = error * math.sqrt(_inflation(train, len(test)))
    return shift, normal.cdf(-shift / widened), normal.cdf(-1 / error)


def _inflation(train: Floats, newest: int) -> float:
    """How much more a mean of `newest` periods varies, where each resembles the one before."""
    ordered = np.sort(train)
    ranks = np.searchsorted(ordered, train, "left") + np.searchsorted(ordered, train, "right")
    centred = ranks - ranks.mean()
    if not centred.any():
        return 1.0
    found = float(centred[1:] @ centred[:-1] / (centred @ centred))
    # The estimate from a short series is too low by about this much.
    correlation = min(max(found + (1 + 3 * found) / len(train), 0.0), _MAX_CORRELATION)
    lags = np.arange(1, newest)
    return 1 + 2 * float(((1 - lags / newest) * correlation**lags).sum())


def _holm(ps: Sequence[float]) -> list[float]:
    adjusted, highest = [1.0] * len(ps), 0.0
    for rank, index in enumerate(sorted(range(len(ps)), key=ps.__getitem__)):
        adjusted[index] = highest = min(max(highest, (len(ps) - rank) * ps[index]), 1.0)
    return adjusted


@dataclass(frozen=True)
class Drift:
    """The outcome of the drift tests, with the values that the report plots."""

    samples: Mapping[str, DriftSamples]
    record: DriftRecord


def find_drift(history: History) -> Drift | None:
    """The drift of a history's inputs. None for a problem that does not profile its instances."""
    problem, split = history.setup.problem, history.split
    if not isinstance(problem, Profiling):
        return None
    profiles = {date: problem.profile(history.periods[date].instance) for date in split.dates}
    samples = samples_of(profiles, split)
    return Drift(samples, measure_drift(samples))


def samples_of(profiles: Mapping[dt.date, Profile], split: Split) -> dict[str, DriftSamples]:
    """Each quantity's values in the training periods and in the test periods."""

    def sides(values: Mapping[dt.date, float], is_novelty: bool = False) -> DriftSamples:
        train, test = (
            [values[date] for date in dates if math.isfinite(values.get(date, math.nan))]
            for dates in (split.train, split.test)
        )
        return DriftSamples(train, test, is_novelty)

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
    dates, least = split.dates, min(_MIN_KNOWN, len(split.train) // 4)
    known: set[Hashable] = set()
    shares = {}
    for count, (earlier, date) in enumerate(zip(dates, dates[len(split.test) :], strict=False), 1):
        known.update(ids[earlier])
        if count >= least and (own := set(ids[date])):
            shares[date] = len(own - known) / len(own)
    return shares
