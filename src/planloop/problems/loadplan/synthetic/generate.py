"""A synthetic terminal of any size, with the same bits on every machine.

Lanes lie on a ring. A destination has one primary lane and a commodity for each service class.
Its alternates are lanes nearby, and now and then a hub.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import InputError
from planloop.optimisation.kernels.draws import Draws
from planloop.problems.loadplan.formats.allowed import in_order
from planloop.problems.loadplan.instance import Instance, Options, Slots, Terminal, starts

_TRAILERS = ("pup", "van48", "van53")
_CAPACITY = np.array([1950.0, 3450.0, 3800.0])
_OFFERED = np.array([1.0, 0.5, 0.9])
_LANE_VOLUME = 1900
_CLASSES = 3
# The shares of the commodities with at most 0, 1, 2, ... alternates.
_ALTERNATES = (0.4, 0.77, 0.935, 0.985, 0.997, 0.9995)
_NEIGHBOURS, _REACH, _LANES_PER_HUB = 8, 24, 40


def generate_terminal(lanes: int, commodities: int, seed: int) -> Instance:
    """A day at a synthetic terminal of this size, with a greedy reference plan."""
    if lanes < 1 or commodities < 1:
        raise InputError("A terminal needs a lane and a commodity. Ask for 1 or more of each.")
    draws = Draws("terminal", lanes, commodities, seed)
    options = _options(_primaries(lanes, commodities, draws), lanes, draws)
    # In whole hundredths, whose sum does not depend on the order of adding.
    sizes = np.rint(1e6 * _skewed(draws, commodities, 1.0)).astype(np.int64)
    volumes = np.rint(sizes * (100 * _LANE_VOLUME * lanes / int(sizes.sum()))).clip(1) / 100
    offered = draws.uniform(lanes * len(_TRAILERS)).reshape(lanes, -1) < _OFFERED
    lane, kind = (each.astype(np.int64) for each in np.nonzero(offered))
    capacity, trailers = _CAPACITY[kind], tuple(_TRAILERS[each] for each in kind.tolist())
    reference = greedy_reference(lane, capacity, options, volumes)
    slots = Slots(lane, trailers, capacity, capacity, reference)
    return Instance(Terminal(_ids("L", lanes), _ids("K", commodities), slots, options), volumes)


def _ids(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


def _skewed(draws: Draws, count: int, deviation: float) -> Floats:
    """Nearly log-normal, without `exp`, whose last bits differ between processors."""
    values = 1 + deviation * draws.bell(count) / 64
    for _ in range(6):
        values = values * values
    return values


def _below(draws: Draws, count: int, limit: int) -> Ints:
    return (draws.uniform(count) * limit).astype(np.int64)


def _primaries(lanes: int, commodities: int, draws: Draws) -> Ints:
    """Each lane gets a destination while there are any, and a few lanes get many."""
    destinations = -(-commodities // _CLASSES)
    weights = np.cumsum(_skewed(draws, lanes, 0.9))
    more = np.searchsorted(weights, draws.uniform(max(destinations - lanes, 0)) * weights[-1])
    homes = np.sort(np.append(np.arange(min(lanes, destinations)), more))
    return np.repeat(homes, _CLASSES)[:commodities].astype(np.int64)


def _options(primary: Ints, lanes: int, draws: Draws) -> Options:
    count, pairs = len(primary), lanes * _NEIGHBOURS
    steps = (1 + _below(draws, pairs, _REACH)) * (2 * _below(draws, pairs, 2) - 1)
    near = np.arange(lanes)[:, None] + steps.reshape(lanes, -1)
    far = np.arange(lanes) + _below(draws, lanes, 16 * _REACH) - 8 * _REACH
    near[:, 0] = far // _LANES_PER_HUB * _LANES_PER_HUB
    distance = (120 * _skewed(draws, pairs, 0.45)).reshape(lanes, -1)

    wanted = np.searchsorted(_ALTERNATES, draws.uniform(count))
    order = np.argsort(draws.uniform(count * _NEIGHBOURS).reshape(count, -1), kind="stable")
    owner, rank = np.nonzero(np.arange(_NEIGHBOURS) < wanted[:, None])
    choice = primary[owner], order[owner, rank]
    spread = 0.9 + 0.2 * draws.uniform(count // _CLASSES + 1)[owner // _CLASSES]
    cost = np.round(distance[choice] * spread + 10 * (1 + owner % _CLASSES), 1)

    commodity = np.append(np.arange(count), owner)
    lane, cost = np.append(primary, near[choice] % lanes), np.append(np.zeros(count), cost)
    _, kept = np.unique(commodity * lanes + lane, return_index=True)
    return in_order(commodity[kept], lane[kept], cost[kept], kept < count)


def greedy_reference(slot_lane: Ints, capacity: Floats, options: Options, volumes: Floats) -> Ints:
    """A reference plan's trailers by slot, as a planner might choose them.

    It covers each primary lane. Then, emptiest first, it cancels a trailer whose load fits
    elsewhere.
    """
    lanes, home = int(slot_lane[-1]) + 1, options.lane[options.primary]
    sizes = [capacity[a:b].tolist() for a, b in pairwise(starts(slot_lane, lanes).tolist())]
    load: list[float] = np.bincount(home, volumes, lanes).tolist()
    counts = [_cover(volume, own) for volume, own in zip(load, sizes, strict=True)]
    room = [_held(count, own) for count, own in zip(counts, sizes, strict=True)]
    exits = defaultdict(list)
    alternate = ~options.primary
    for commodity, other in zip(options.commodity[alternate], options.lane[alternate], strict=True):
        exits[int(home[commodity])].append((int(commodity), int(other), float(volumes[commodity])))

    for lane in sorted(range(lanes), key=lambda lane: load[lane] - room[lane]):
        fewer = _cover(room[lane] - sizes[lane][0], sizes[lane])
        overflow = load[lane] - _held(fewer, sizes[lane])
        if (moves := _diverted(overflow, exits[lane], load, room)) is not None:
            for other, volume in moves.items():
                load[other] += volume
                load[lane] -= volume
            counts[lane], room[lane] = fewer, _held(fewer, sizes[lane])
    return np.array([count for own in counts for count in own], np.int64)


def _cover(volume: float, sizes: Sequence[float]) -> list[int]:
    """The largest trailers while they fill, then the smallest that takes the rest."""
    counts = [0] * len(sizes)
    if volume > 0:
        counts[-1] = math.ceil(volume / sizes[-1]) - 1
        rest = volume - counts[-1] * sizes[-1]
        counts[next((at for at, size in enumerate(sizes) if size >= rest), -1)] += 1
    return counts


def _held(counts: Sequence[int], sizes: Sequence[float]) -> float:
    return math.fsum(count * size for count, size in zip(counts, sizes, strict=True))


def _diverted(
    overflow: float, exits: Sequence[tuple[int, int, float]], load: list[float], room: list[float]
) -> dict[int, float] | None:
    """What each alternate takes, in whole commodities. None where some overflow is left."""
    moves: dict[int, float] = defaultdict(float)
    moved = set()
    for commodity, other, volume in exits:
        fits = load[other] + moves[other] + volume <= room[other]
        if overflow > 0 and fits and commodity not in moved:
            moved.add(commodity)
            moves[other] += volume
            overflow -= volume
    return moves if overflow <= 0 else None
