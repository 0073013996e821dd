"""The 15 features of a key and the graph of keys, as Abdellaoui et al. define them."""

import re
import zlib
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.decisions.table import Key
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.legs import Leg

_BASE, _FOREST, _MILL = range(3)
_ENDS = {
    "out": (_BASE, _FOREST),
    "loaded": (_FOREST, _MILL),
    "back": (_MILL, _FOREST),
    "home": (_MILL, _BASE),
}
_BUCKETS = 5
# The paper divides the number of an interval by 20. An interval is 45 minutes here.
_MINUTES = 20 * 45


def key_graph(instance: Instance, keys: Sequence[Key]) -> tuple[Floats, Ints]:
    """A row of features for each key, and the pairs of keys that are neighbours.

    Two keys of one truck and day are neighbours where their arcs share a node.
    """
    network = instance.network
    places = [_numbered(ids) for ids in (network.bases, network.forests, network.mills)]
    trucks = _numbered([truck.id for truck in instance.trucks])
    rows, at_node = [], defaultdict(list)
    for index, leg in enumerate(map(Leg._make, keys)):
        start, end = _ENDS[leg.kind]
        origin, destination = places[start][leg.origin], places[end][leg.destination]
        leaves = leg.destination_slot if leg.origin_slot is None else leg.origin_slot
        arrives = leg.origin_slot if leg.destination_slot is None else leg.destination_slot
        kinds = [kind == each for kind in (start, end) for each in (_BASE, _FOREST, _MILL)]
        codes = [origin[0], destination[0], origin[1], destination[1]]
        times = [(leaves or 0) / _MINUTES, (arrives or 0) / _MINUTES]
        rows.append([leg.day / instance.days, trucks[leg.truck][0], *kinds, *codes, *times, 1.0])
        # Leaving the base and coming home are two nodes, as the source and the sink are.
        at_node[leg.truck, leg.day, start or -1, leg.origin, leg.origin_slot].append(index)
        at_node[leg.truck, leg.day, end, leg.destination, leg.destination_slot].append(index)
    pairs = sorted({pair for node in at_node.values() for pair in combinations(node, 2)})
    return np.array(rows, float).reshape(-1, 15), np.array(pairs, np.int64).reshape(-1, 2)


def _numbered(ids: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Each id's normalised number and its bucket. The number in an id outlasts a missing one."""
    digits = [re.search(r"\d{1,9}$", each) for each in ids]
    numbers = [
        int(found[0]) if found else zlib.crc32(each.encode()) % 1000
        for each, found in zip(ids, digits, strict=True)
    ]
    # A power of two, so that a week without the last truck keeps the others' values, mostly.
    scale = 2 ** max(numbers, default=0).bit_length()
    codes = ((number / scale, number % _BUCKETS / (_BUCKETS - 1)) for number in numbers)
    return dict(zip(ids, codes, strict=True))
