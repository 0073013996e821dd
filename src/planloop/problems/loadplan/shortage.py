"""The lanes whose trailers cannot hold their volume, however it is loaded: a maximum flow.

SciPy's flows are 32-bit integers, far too coarse for a lane that is exactly full. So each round
sends what it can in whole units, and the next sends what the rounding left, in finer ones.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from planloop.core.arrays import Flags, Floats, Ints
from planloop.problems.loadplan.instance import Instance

# An edge and its reverse must fit in 32 bits together.
_UNITS = 2**29
_NOTHING = 1e-9


class Shortage(NamedTuple):
    """A set of lanes that cannot hold the volume which has no other way."""

    lanes: list[int]
    volume: float
    """Of the commodities that have no lane but these."""


def shortages(instance: Instance, room: Floats) -> list[Shortage]:
    """The sets of lanes that are short of room, or an empty list where all volume fits.

    Each is proved by its own sums, and not by the flow.
    """
    volumes, options = instance.volumes, instance.terminal.options
    count, lanes = len(volumes), len(room)
    source, sink = count + lanes, count + lanes + 1
    tail = np.concatenate([np.full(count, source), options.commodity, count + np.arange(lanes)])
    head = np.concatenate([np.arange(count), count + options.lane, np.full(lanes, sink)])
    limit = np.concatenate([volumes, np.full(len(options), np.inf), room])
    spare, flow = _maximum_flow(tail, head, limit, source, float(volumes.sum()))

    forward, back = spare > _NOTHING, flow > _NOTHING
    ends = np.append(tail[forward], head[back]), np.append(head[forward], tail[back])
    stuck = np.zeros(sink + 1, np.bool_)
    stuck[breadth_first_order(_graph(*ends, sink + 1), source, return_predecessors=False)] = True
    return _proved(instance, room, stuck[count:source])


def _maximum_flow(
    tail: Ints, head: Ints, limit: Floats, source: int, most: float
) -> tuple[Floats, Floats]:
    """By edge, what it could still take and what it has. The sink comes after the source."""
    spare, flow = limit.copy(), np.zeros(len(limit))
    ends = np.append(tail, head).astype(np.int32), np.append(head, tail).astype(np.int32)
    while most > _NOTHING:
        # A power of two, so that whole units are added and taken off without error.
        unit = 2.0 ** np.ceil(np.log2(most / _UNITS))
        units = (np.append(spare, flow).clip(0, most) / unit).astype(np.int32)
        graph = csr_array((units, ends), shape=(source + 2, source + 2))
        sent = maximum_flow(graph, source, source + 1).flow[tail, head] * unit
        spare, flow = spare - sent, flow + sent
        # Rounding lost less than a unit on each edge of the least cut.
        most = min(float(spare[tail == source].sum()), unit * len(limit))
    return spare, flow


def _proved(instance: Instance, room: Floats, full: Flags) -> list[Shortage]:
    volumes, options = instance.volumes, instance.terminal.options
    has_way_out = np.bincount(options.commodity, ~full[options.lane], len(volumes)) > 0
    trapped = ~has_way_out & (volumes > 0)
    home, links = options.lane[options.primary], trapped[options.commodity]
    joined = _graph(home[options.commodity[links]], options.lane[links], len(room))
    count, part = connected_components(joined, directed=False)
    due = np.bincount(part[home[trapped]], volumes[trapped], count)
    short = np.flatnonzero(due > np.bincount(part, room, count))
    order = np.argsort(part, kind="stable")
    first = np.searchsorted(part[order], np.arange(count + 1))
    return [Shortage(order[first[at] : first[at + 1]].tolist(), float(due[at])) for at in short]


def _graph(tail: Ints, head: Ints, size: int) -> csr_array:
    ends = tail.astype(np.int32), head.astype(np.int32)
    return csr_array((np.ones(len(tail)), ends), shape=(size, size))
