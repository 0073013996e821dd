"""Synthetic places and time windows, after section 5.1 of Zhang et al. (2022)."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.draws import Draws
from planloop.optimisation.routing.model.distances import Computed
from planloop.problems.loading.instance import Sites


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


def placed_anew(base: Sites, geography: str, wide: bool, draws: Draws) -> Sites:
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


def with_new_windows(sites: Sites, share: float, draws: Draws) -> Sites:
    """A window's centre is any moment at which a direct trip could serve the customer."""
    nodes, between = np.arange(len(sites.demands)), sites.distances.between
    out = between(nodes[:1], nodes) * sites.pace
    back = between(nodes, nodes[:1]) * sites.pace + sites.service_times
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
