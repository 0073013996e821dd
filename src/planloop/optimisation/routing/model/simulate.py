"""Synthetic days around a base instance: weekday habits, or the paper's nine scenarios."""

import datetime as dt
import math
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.problem import Period
from planloop.optimisation.kernels.draws import Draws
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.settings import CvrpSimulation

Units: TypeAlias = NDArray[np.float64]
"""Each customer's demand as a whole number of the base's last decimal place."""

_DRIFT_DAYS = 91


def simulate(
    base: Instance, dates: Iterable[dt.date], settings: CvrpSimulation, seed: int
) -> Iterator[Period[Instance]]:
    """A synthetic period for each date.

    A day depends on the seed and its date, not on other days.
    """
    scale = _scale(base.demands)
    usual = np.rint(base.demands[1:] * scale)
    capacity = math.floor(base.capacity * scale + 1e-6)
    habits = _Habits(usual, settings)
    for date in dates:
        draws = Draws("day", seed, date.toordinal())
        if settings.scenario in ("weekday", "dispatcher"):
            units, present = habits.day(date, draws)
        else:
            units = _paper_day(usual, settings, scale, draws)
            present = np.ones(len(usual), dtype=bool)
        units = np.clip(units, np.minimum(usual, 1), capacity)[present]
        if base.vehicles is not None:
            units = _within_fleet(units, usual[present], capacity, base.vehicles)
        day = base.subset(np.flatnonzero(np.append(True, present)))
        day = replace(day, demands=np.append(0.0, units / scale), executed=None, planned=None)
        yield Period(date, day)


def paper_delta(usual: Units, size: str) -> int:
    """The largest change of a demand in a scenario of size S, M or L.

    The paper uses 1, 2, 3 for demands of 5 to 10; 2, 3, 4 for 1 to 10; and 5, 10, 15 for demands
    up to 100. That is 5, 10 or 15% of the largest demand, with a floor for small ones.
    """
    step = "SML".index(size) + 1
    narrow = 2 * usual.min() >= usual.max()
    return max(step if narrow else step + 1, round(float(usual.max()) * step / 20))


def _paper_day(usual: Units, settings: CvrpSimulation, scale: int, draws: Draws) -> Units:
    share, size = int(settings.scenario[:2]), settings.scenario[2]
    delta = max(1, round(settings.delta * scale)) if settings.delta else paper_delta(usual, size)
    count = max(1, (len(usual) * share + 50) // 100)
    chosen = np.argsort(draws.uniform(len(usual)), kind="stable")[:count]
    units = usual.copy()
    units[chosen] += np.floor(draws.uniform(count) * (2 * delta + 1)) - delta
    return np.where(usual > 0, units, 0)


class _Habits:
    """What stays the same from week to week, whatever the seed."""

    def __init__(self, usual: Units, settings: CvrpSimulation) -> None:
        self._usual, self._settings = usual, settings
        self._world = (settings.pattern, zlib.crc32(usual.astype("<i8").tobytes()))
        draws, count = Draws("habits", *self._world), len(usual)
        # Part of a weekday's level is common to all customers, as on a busy Friday.
        swing = 0.4 * draws.bell(7)[:, None] + 0.9165 * draws.bell(7 * count).reshape(7, count)
        self._levels = 1 + settings.weekday_spread * swing
        # Small customers skip more weekdays than large ones, and each orders on at least one.
        ranks = np.empty(count)
        ranks[np.lexsort((draws.uniform(count), usual))] = (np.arange(count) + 0.5) / count
        chances = draws.uniform(7 * count).reshape(7, count)
        self._orders = chances >= settings.off_days * 2 * (1 - ranks)
        self._orders[chances.argmax(axis=0), np.arange(count)] = True

    def day(self, date: dt.date, draws: Draws) -> tuple[Units, NDArray[np.bool_]]:
        count, settings = len(self._usual), self._settings
        level = self._levels[date.weekday()] * (1 + settings.drift * self._drift(date))
        units = np.rint(self._usual * level * (1 + settings.noise * draws.bell(count)))
        chances = draws.uniform(count)
        present = self._orders[date.weekday()] & (chances >= settings.absence)
        if not present.any():
            present[chances.argmax()] = True
        return units, present

    def _drift(self, date: dt.date) -> NDArray[np.float64]:
        """A line between levels drawn each quarter, so a day needs no day before it."""
        quarter, day = divmod(date.toordinal(), _DRIFT_DAYS)
        start, end = (
            Draws("drift", *self._world, knot).bell(len(self._usual))
            for knot in (quarter, quarter + 1)
        )
        return start + (end - start) * (day / _DRIFT_DAYS)


def _scale(demands: NDArray[np.float64]) -> int:
    """The power of ten that makes all demands whole, up to six decimals."""
    for scale in (1, 10, 100, 1000, 10_000, 100_000):
        if (np.rint(demands * scale) / scale == demands).all():
            return scale
    return 1_000_000


def _within_fleet(units: Units, usual: Units, capacity: int, vehicles: int) -> Units:
    """Trim the rises until the day packs. With none left, it fits wherever the base does."""
    rises = np.maximum(units - usual, 0)
    for trimmed in (0, 0.25, 0.5, 0.75):
        day = units - np.ceil(rises * trimmed)
        if _packs(day, capacity, vehicles):
            return day
    return units - rises


def _packs(units: Units, capacity: int, vehicles: int) -> bool:
    """Whether first fit, largest demand first, loads all of them."""
    room = np.full(min(vehicles, len(units)), float(capacity))
    for demand in np.sort(units)[::-1]:
        vehicle = (room >= demand).argmax()
        if room[vehicle] < demand:
            return False
        room[vehicle] -= demand
    return True
