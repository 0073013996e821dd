"""Consecutive stops as four numbers, so that joining two takes constant time (Vidal et al. 2013).

A vehicle that comes too late is taken back to the window's end, and that time is its warp.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.routing.model.arrays import ROUNDING, RoutingModel

_Rows: TypeAlias = NDArray[np.float64]


class Segment(NamedTuple):
    """The timing of consecutive stops."""

    duration: float
    """Driving, service and the waiting that no choice of start avoids."""
    warp: float
    earliest: float
    latest: float
    """A first service that starts between these two has the least duration and warp."""


def visits(model: RoutingModel) -> _Rows:
    """A row with the segment of each node alone. A window that ends before it begins is missed."""
    if model.windows is None:
        return np.zeros((0, 4))
    earliest, latest = np.array(model.windows.T, np.float64)
    latest += ROUNDING * np.abs(latest)
    missed, service = np.maximum(0, earliest - latest), np.append(0, model.service_times[1:])
    return np.column_stack([service, missed, earliest, np.maximum(earliest, latest)])


def along(model: RoutingModel, own: _Rows, path: Sequence[int]) -> Segment:
    """The segment of these nodes in their order, given the model's `visits`."""
    whole = Segment(*own[path[0]].tolist())
    for before, node in pairwise(path):
        whole = _join(whole, float(model.times[before, node]), Segment(*own[node].tolist()))
    return whole


def _join(first: Segment, travel: float, second: Segment) -> Segment:
    offset = first.duration - first.warp + travel
    wait = max(second.earliest - offset - first.latest, 0.0)
    warp = max(first.earliest + offset - second.latest, 0.0)
    return Segment(
        first.duration + travel + second.duration + wait,
        first.warp + second.warp + warp,
        max(second.earliest - offset, first.earliest) - wait,
        min(second.latest - offset, first.latest) + warp,
    )


join = inlined(_join)


@inlined
def read(rows: _Rows, node: int) -> Segment:
    """The segment in a node's row."""
    return Segment(rows[node, 0], rows[node, 1], rows[node, 2], rows[node, 3])


@inlined
def write(rows: _Rows, node: int, segment: Segment) -> None:
    """Put a segment into a node's row."""
    rows[node, 0], rows[node, 1], rows[node, 2], rows[node, 3] = segment


@subroutine
def update_segments(
    times: _Rows,
    visits: _Rows,
    heads: _Rows,
    tails: _Rows,
    stops: NDArray[np.uint32],
    first: int,
    last: int,
) -> tuple[float, float]:
    """Renew a route's heads from position `first` and its tails up to `last`.

    Returns the route's duration and time warp.
    """
    depot = read(visits, 0)
    write(heads, 0, depot)
    write(tails, 0, depot)
    if len(stops) == 2:
        return 0.0, 0.0
    head, tail = read(heads, stops[first - 1]), read(tails, stops[last + 1])
    for position in range(first, len(stops) - 1):
        node = stops[position]
        head = join(head, times[stops[position - 1], node], read(visits, node))
        write(heads, node, head)
    for position in range(last, 0, -1):
        node = stops[position]
        tail = join(read(visits, node), times[node, stops[position + 1]], tail)
        write(tails, node, tail)
    whole = join(head, times[stops[len(stops) - 2], 0], depot)
    return whole.duration, whole.warp
