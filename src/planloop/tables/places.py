"""Warn of coordinates that look like a geocoder's failure or a slip."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from planloop.core.warnings import warn
from planloop.tables.faults import Place, quoted

_FAR = 20
"""A place is far at this many times the radius of all nearer ones."""
_FAR_DEGREES = 1.0
"""On the globe it must also be this far away, about 100 km, since a depot may be out of town."""


def warn_of_places(
    points: NDArray[np.float64],
    ids: Sequence[object],
    rows: Sequence[Place],
    geographic: bool,
    remote: Collection[str] = (),
) -> None:
    """Warn of each place at 0, 0, with swapped coordinates, or far from all others.

    `points` are east and then north. The ids in `remote` are known to be far away.
    """
    known = ~np.isnan(points).any(axis=1)
    at_zero = known & ~points.any(axis=1) & geographic
    nodes = np.flatnonzero(known & ~at_zero)
    faults = dict.fromkeys(
        np.flatnonzero(at_zero).tolist(), "is at 0, 0, where geocoders put what they cannot find"
    )
    if len(nodes) > 2:
        centre = np.median(points[nodes], axis=0)
        reach = _distances(points[nodes], centre, geographic)
        limit = _limit(reach, _FAR_DEGREES if geographic else 0.0)
        for node in nodes[reach > limit].tolist():
            is_swapped = _distances(points[None, node, ::-1], centre, geographic)[0] <= limit
            faults[node] = (
                "lies among the other places only if its two coordinates are swapped"
                if is_swapped
                else "is far from all other places"
            )
        if not geographic and _look_like_degrees(points[nodes[reach <= limit]]):
            warn(
                rows[0].file,
                "x and y look like degrees, but distances between them are taken on a flat map. "
                "If they are, head them longitude and latitude, or map them in tables.columns.",
            )
    for node, fault in faults.items():
        if str(ids[node]) not in remote:
            remedy = "Correct its coordinates or, if they are right, list it in problem.remote."
            warn(rows[node], f"{quoted(ids[node])} {fault}. {remedy}")


def _distances(
    points: NDArray[np.float64], centre: NDArray[np.float64], geographic: bool
) -> NDArray[np.float64]:
    east, north = (points - centre).T
    if geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(centre[1]))
    lengths: NDArray[np.float64] = np.hypot(east, north)
    return lengths


def _limit(reach: NDArray[np.float64], least: float) -> float:
    """The distance from the centre at which a wide gap parts the few from the many."""
    ordered = np.sort(reach)[(2 * len(reach) - 1) // 3 :]
    limits = np.maximum(_FAR * ordered[:-1], least)
    gaps = np.flatnonzero((ordered[1:] > limits) & (limits > 0))
    return float(limits[gaps[0]]) if len(gaps) else np.inf


def _look_like_degrees(points: NDArray[np.float64]) -> bool:
    """Whether the points fill a small part of the globe's ranges, far from the origin."""
    sizes, spread = np.sort(np.abs(points).max(axis=0)), np.ptp(points, axis=0).max()
    has_decimals = (points != points.round(1)).any()
    return bool(sizes[0] <= 90 and 10 < sizes[1] <= 180 and spread < 3 and has_decimals)
