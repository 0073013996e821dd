"""Synthetic days around a base. All share its terminal."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.problem import Period
from planloop.optimisation.kernels.draws import Draws
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.settings import LoadplanSimulation

_WEEK = (1.0, 0.6, 0.3, 0.1, -0.2, -0.8, -1.0)
_DRIFT_DAYS = 90
_SPELL_DAYS = 28
_DIGITS = 5


def simulate(
    base: Instance, dates: Iterable[dt.date], settings: LoadplanSimulation, seed: int
) -> Iterator[Period[Instance]]:
    """A synthetic day for each date, with the base's volumes varied."""
    present = np.sort(base.volumes[base.volumes > 0])
    typical = float(present[len(present) // 2]) if len(present) else 1.0
    # Short figures keep a stored history small.
    decimals = max(0, _DIGITS - 1 - math.floor(math.log10(typical)))
    for date in dates:
        if settings.kind == "paper":
            volumes = _perturbed(base.volumes, Draws(seed, "paper", date.toordinal()))
        else:
            volumes = _in_season(base.volumes, typical, date, settings, seed)
            volumes = volumes * _factors(base, date, settings, seed)
        yield Period(date, Instance(base.terminal, np.round(volumes, decimals)))


def _perturbed(volumes: Floats, draws: Draws) -> Floats:
    """Ojha et al.'s. The noise is a sum of twelve uniform draws, so all but normal."""
    noise = sum(draws.bell(len(volumes)) for _ in range(4)) / 2
    perturbed: Floats = volumes * (0.8 + 0.4 * draws.uniform(1)) * (1 + 0.05 * noise)
    return perturbed


def _factors(base: Instance, date: dt.date, settings: LoadplanSimulation, seed: int) -> Floats:
    """A commodity follows the terminal and its primary lane."""
    options, day = base.terminal.options, date.toordinal()
    # The last place is the whole terminal's.
    places = len(base.terminal.lanes) + 1
    weekday = settings.lane_weekday * Draws(seed, "weekday", date.weekday()).bell(places)
    weekday[-1] = settings.weekday * _WEEK[date.weekday()]
    turn, passed = divmod(day, _DRIFT_DAYS)
    before, after = (Draws(seed, "drift", turn + step).bell(places) for step in (0, 1))
    drift = settings.drift * (before + (after - before) * (passed / _DRIFT_DAYS))
    today = Draws(seed, "day", day)
    shared = (1 + weekday) * (1 + drift) * (1 + settings.day_noise * today.bell(places))
    own = 1 + settings.noise * today.bell(len(base.volumes))
    factors: Floats = shared[-1] * shared[options.lane[options.primary]] * own
    return factors


def _in_season(
    volumes: Floats, typical: float, date: dt.date, settings: LoadplanSimulation, seed: int
) -> Floats:
    """A seasonal commodity is there in half of its spells, even one that the base lacks."""
    count, draws = len(volumes), Draws(seed, "seasons")
    is_seasonal = draws.uniform(count) < settings.turnover
    turn, passed = divmod(date.toordinal(), _SPELL_DAYS)
    has_turned = draws.uniform(count) * _SPELL_DAYS < passed
    before, after = (Draws(seed, "spell", turn + step).uniform(count) < 0.5 for step in (0, 1))
    in_season = np.where(has_turned, after, before) * np.where(volumes > 0, volumes, typical)
    return np.where(is_seasonal, in_season, volumes)
