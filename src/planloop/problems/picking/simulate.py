"""Synthetic days of new orders like the base's, with weekday volumes and drifting popularity."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.problem import Period
from planloop.optimisation.kernels.draws import Draws
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.settings import PickingSimulation

_DRIFT_DAYS = 182


def simulate(
    base: Instance, dates: Iterable[dt.date], settings: PickingSimulation, seed: int
) -> Iterator[Period[Instance]]:
    """A synthetic day of orders for each date."""
    weekdays = 2 * Draws("weekdays", settings.pattern).uniform(7) - 1
    weekdays = 1 + settings.weekday_spread * (weekdays - weekdays.mean())
    for date in dates:
        draws = Draws("orders", seed, date.toordinal())
        volume = weekdays[date.weekday()] * (1 + settings.noise * draws.bell(1)[0])
        count = max(1, round(len(base.orders) * volume))
        yield Period(date, _day(base, date, count, settings, draws))


def draw_by_weight(weights: Floats, count: int, draws: Draws) -> Ints:
    """So many random indices, with replacement, each as likely as its weight."""
    bounds = np.cumsum(weights)
    drawn: Ints = np.searchsorted(bounds[:-1], draws.uniform(count) * bounds[-1], side="right")
    return drawn


def _day(
    base: Instance, date: dt.date, count: int, settings: PickingSimulation, draws: Draws
) -> Instance:
    """Each order keeps the quantities of one in the base, so it fits a trolley too."""
    models = (draws.uniform(count) * len(base.orders)).astype(np.int64)
    sizes = np.diff(base.starts)[models]
    starts = np.append(0, np.cumsum(sizes))
    copied = np.repeat(base.starts[models] - starts[:-1], sizes) + np.arange(starts[-1])
    drawn = draw_by_weight(_popularity(base, date, settings), len(copied), draws)
    lines = np.where(draws.uniform(len(copied)) < settings.variety, drawn, copied)
    return replace(
        base,
        name=f"synthetic {date}",
        orders=tuple(map(str, range(1, count + 1))),
        starts=starts,
        products=tuple(base.products[line] for line in lines),
        locations=tuple(base.locations[line] for line in lines),
        vertices=base.vertices[lines],
        quantities=base.quantities[copied],
    )


def _popularity(base: Instance, date: dt.date, settings: PickingSimulation) -> Floats:
    """A weight for each of the base's lines. Every place and every aisle has its own season."""
    phases = Draws("seasons", settings.pattern).uniform(2 * base.layout.vertices)
    waves = 4 * np.abs((phases + date.toordinal() / _DRIFT_DAYS) % 1 - 0.5) - 1
    places, aisles = (1 + settings.drift * waves).reshape(2, -1)
    weights: Floats = places[base.vertices] * aisles[base.layout.spots[base.vertices, 0]]
    return weights
