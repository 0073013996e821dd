"""The exact dominance's test: whether each item of one path has an item of another around it."""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.routing.branch_price.labels import Freight, has


@subroutine
def is_covered(freight: Freight, seen: Ints, others: Ints) -> bool:
    """Whether the bipartite matching of items into items at least as large leaves none out.

    Common customers match themselves. For the rest a greedy matching is a maximum one: whatever
    is wide enough for the widest item is so for all, so it may take the lowest that holds it.
    """
    small, large = freight.spare[0], freight.spare[1]
    count = _widest_first(freight, seen, others, small)
    room = _widest_first(freight, others, seen, large) if count else 0
    for item in range(count):
        best = -1
        for other in range(room):
            if large[other, 0] < small[item, 0]:
                break
            if large[other, 1] >= small[item, 1] and (best < 0 or large[other, 1] < large[best, 1]):
                best = other
        if best < 0:
            return False
        large[best, 1] = 0
    return True


@inlined
def _widest_first(freight: Freight, seen: Ints, without: Ints, listed: Ints) -> int:
    count = 0
    for node in range(len(freight.starts) - 1):
        if not has(seen, node) or has(without, node):
            continue
        for item in range(freight.starts[node], freight.starts[node + 1]):
            place, count = count, count + 1
            while place and listed[place - 1, 0] < freight.items[item, 0]:
                listed[place, 0], listed[place, 1] = listed[place - 1, 0], listed[place - 1, 1]
                place -= 1
            listed[place, 0], listed[place, 1] = freight.items[item, 0], freight.items[item, 1]
    return count
