"""A synthetic terminal's reference plan, made greedily, as planners would make it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.problems.loadplan.instance import Options, starts


def greedy_reference(slot_lane: Ints, capacity: Floats, options: Options, volumes: Floats) -> Ints:
    """Cover each primary lane. Then, emptiest first, cancel a trailer whose load fits elsewhere."""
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
