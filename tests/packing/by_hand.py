"""Plain Python to hold the checker against."""

from itertools import combinations

from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.checker import Checker

PLENTY = Steps(20_000_000)
PINWHEEL = [(3, 2), (2, 3), (3, 2), (2, 3), (1, 1)]


def one_each(floor, items, network=None):
    return Checker(Cargo.owned(floor, [[item] for item in items]), network)


def fits_by_brute_force(floor, items):
    """Try every item on every cell."""
    width, height = floor
    items = sorted(items, key=lambda item: (-item[0] * item[1], item))
    places = [
        [
            sum(((1 << w) - 1) << (x + width * row) for row in range(y, y + h))
            for x in range(width - w + 1)
            for y in range(height - h + 1)
        ]
        for w, h in items
    ]
    failed = set()

    def place(item, taken):
        if item == len(items):
            return True
        if taken in failed:
            return False
        failed.add(taken)
        return any(place(item + 1, taken | cells) for cells in places[item] if not taken & cells)

    return sum(w * h for w, h in items) <= width * height and place(0, 0)


def is_packing(floor, items, positions):
    boxes = [(x, y, x + w, y + h) for (x, y), (w, h) in zip(positions, items, strict=True)]
    inside = all(min(box) >= 0 and box[2] <= floor[0] and box[3] <= floor[1] for box in boxes)
    return inside and not any(
        a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
        for a, b in combinations(boxes, 2)
    )


def has_positions(checker, owners):
    cargo = checker.cargo
    return is_packing(cargo.floor, cargo.of(owners).tolist(), checker.positions(owners).tolist())


def tight_set(chance, floor, most_items):
    """Items that fill most of the floor's area, so that the answer is seldom plain."""
    (width, height), items = floor, []
    room = width * height
    for _ in range(4 * most_items):
        w, h = chance.randint(1, width - 1), chance.randint(1, height - 1)
        if w * h <= min(room, width * height / 3) and len(items) < most_items:
            items.append((w, h))
            room -= w * h
    return items


def cut_up(chance, floor, pieces):
    """The floor in pieces, by straight cuts and pinwheels, so they are known to fit."""
    items = [floor]
    while len(items) < pieces:
        items.sort(key=lambda item: item[0] * item[1])
        w, h = items.pop()
        if min(w, h) >= 3 and chance.random() < 0.5:
            (a, b), (c, d) = (sorted(chance.sample(range(1, side), 2)) for side in (w, h))
            items += [(b, c), (w - b, d), (w - a, h - d), (a, h - c), (b - a, d - c)]
        elif w >= h:
            items += [(a := chance.randint(1, w - 1), h), (w - a, h)]
        else:
            items += [(w, c := chance.randint(1, h - 1)), (w, h - c)]
    return items
