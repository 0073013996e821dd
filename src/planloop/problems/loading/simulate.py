"""Synthetic days around a base: new items and, on request, new windows and places.

The geographies are Solomon's (1987): R is random, C is clustered, and RC is half of each.
"""

import datetime as dt
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.problem import Period
from planloop.optimisation.kernels.draws import Draws
from planloop.optimisation.routing.model.distances import Computed
from planloop.problems.loading.formats.limits import Item, with_items
from planloop.problems.loading.instance import Instance, Sites
from planloop.problems.loading.item_classes import customer_items, nearest_class
from planloop.problems.loading.settings import LoadingSimulation
from planloop.tables.faults import Faults, Place

_WIDE = 4
_MIN_UNITS = 10


def simulate(
    base: Instance, dates: Iterable[dt.date], settings: LoadingSimulation, seed: int
) -> Iterator[Period[Instance]]:
    """A synthetic day for each date."""
    packing_class = settings.packing_class or nearest_class(base.cargo)
    # Sizes come in tenths of the floor, for which its own units may be too coarse.
    finer = 1 if min(base.cargo.floor) >= _MIN_UNITS else 10
    floor = (base.cargo.floor[0] * finer, base.cargo.floor[1] * finer)
    scale = round(finer / base.unit)
    for date in dates:
        sites = _sites(base.sites, settings, Draws("sites", seed, date.toordinal()))
        draws, faults = Draws("items", seed, date.toordinal()), Faults()
        place = Place(f"The synthetic day {date}")
        sizes = (customer_items(packing_class, floor, draws) for _ in sites.customers)
        items = [[Item(place, x / scale, y / scale) for x, y in own] for own in sizes]
        day = with_items(sites, base.floor, [[], *items], place, faults)
        faults.raise_any()
        yield Period(date, day)


def _sites(base: Sites, settings: LoadingSimulation, draws: Draws) -> Sites:
    # A fleet that just holds the base's items would leave many days without any plan.
    sites, wide = replace(base, vehicles=None), settings.windows == "wide"
    if settings.geography != "base":
        sites = _placed_anew(sites, settings.geography, wide, draws)
        return _with_new_windows(sites, settings.window_share, draws)
    if settings.windows in (None, "base"):
        return sites
    # The depot keeps its hours, so here the share makes the windows wide.
    return _with_new_windows(sites, settings.window_share * (_WIDE if wide else 1), draws)


class _Series(NamedTuple):
    """The paper leaves the hours and service times open, so these are Solomon's."""

    depot: tuple[int, int]
    clustered: float
    service_time: float
    narrow_hours: float
    wide_hours: float


_SERIES = {
    "R": _Series((35, 35), 0, 10, 230, 1000),
    "C": _Series((40, 50), 1, 90, 1236, 3390),
    "RC": _Series((40, 50), 0.5, 10, 240, 960),
}
_WIDTH_SPREAD = 0.25


def _placed_anew(base: Sites, geography: str, wide: bool, draws: Draws) -> Sites:
    """The base's customers and weights at new places, with only the depot's hours as windows."""
    series, count = _SERIES[geography], len(base.customers)
    clustered = int(series.clustered * count)
    scattered = _between(0, 100, 2 * (count - clustered), draws).reshape(-1, 2)
    points = np.vstack([series.depot, _clusters(clustered, draws), scattered])
    closes = series.wide_hours if wide else series.narrow_hours
    metric = base.distances.metric if isinstance(base.distances, Computed) else "exact"
    return replace(
        base,
        distances=Computed(points, metric),
        coordinates=points,
        geographic=False,
        speed=None,
        service_times=np.append(0.0, np.full(count, series.service_time)),
        windows=np.tile([0.0, closes], (count + 1, 1)),
    )


def _with_new_windows(sites: Sites, share: float, draws: Draws) -> Sites:
    """A window's centre is any moment at which a direct trip could serve the customer."""
    nodes = np.arange(len(sites.demands))
    out = sites.travel_times(nodes[:1], nodes)
    back = sites.travel_times(nodes, nodes[:1]) + sites.service_times
    opens, closes = sites.windows_of(nodes[:1])[0].tolist()
    if math.isinf(closes):
        closes = opens + math.ceil(2 * (out + back).max())
    centres = opens + out + (closes - back - opens - out) * draws.uniform(len(nodes))
    widths = share * (closes - opens) * (1 + _WIDTH_SPREAD * draws.bell(len(nodes)))
    ends = np.column_stack([np.floor(centres - widths / 2), np.ceil(centres + widths / 2)])
    windows = np.clip(ends, opens, closes)
    windows[0] = opens, closes
    return replace(sites, windows=windows)


def _clusters(count: int, draws: Draws) -> NDArray[np.float64]:
    points = np.empty((0, 2))
    while len(points) < count:
        size, reach = int(_between(8, 9, 1, draws)[0]), int(_between(3, 5, 1, draws)[0])
        offsets = _between(-reach, reach, 2 * size, draws).reshape(size, 2)
        points = np.vstack([points, _between(10, 90, 2, draws) + offsets])
    return points[:count]


def _between(least: int, most: int, count: int, draws: Draws) -> NDArray[np.float64]:
    """Whole numbers, both ends included."""
    return least + np.floor((most - least + 1) * draws.uniform(count))
