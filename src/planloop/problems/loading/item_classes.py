"""Synthetic items in the packing classes of Iori et al. (2007)."""

import numpy as np

from planloop.optimisation.kernels.draws import Draws
from planloop.optimisation.packing.cargo import Cargo
from planloop.problems.loading.formats.limits import fit_in_rows

# For the long, the even and the wide shape: the least and the most width, and then length, in
# tenths of the floor's. A customer has from one item to as many as the class's number.
SHAPES = {
    2: (((1, 2), (4, 9)), ((2, 5), (2, 5)), ((4, 9), (1, 2))),
    3: (((1, 2), (3, 8)), ((2, 4), (2, 4)), ((3, 8), (1, 2))),
    4: (((1, 2), (2, 7)), ((1, 4), (1, 4)), ((2, 7), (1, 2))),
    5: (((1, 2), (1, 6)), ((1, 3), (1, 3)), ((1, 6), (1, 2))),
}


def customer_items(packing_class: int, floor: tuple[int, int], draws: Draws) -> list[list[int]]:
    """One customer's random items, which fit one truck together.

    Each side of the floor must be at least 10 units.
    """
    count = 1 + int(packing_class * draws.uniform(1)[0])
    while True:
        tenths = np.array(SHAPES[packing_class])[(3 * draws.uniform(count)).astype(int)]
        least, most = -(-tenths[..., 0] * floor // 10), tenths[..., 1] * floor // 10
        sizes = least + (most - least + 1) * draws.uniform(2 * count).reshape(count, 2)
        items: list[list[int]] = sizes.astype(int).tolist()
        if fit_in_rows(floor, items):
            return items


def nearest_class(cargo: Cargo) -> int:
    """The class whose items are closest to these in area and in number, or 2 without any."""
    if not len(cargo.items):
        return 2
    area = float((cargo.items / cargo.floor).prod(axis=1).mean())
    count = len(cargo.items) / np.count_nonzero(np.diff(cargo.starts))

    def misfit(packing_class: int) -> float:
        usual = float((np.array(SHAPES[packing_class]).mean(axis=2) / 10).prod(axis=1).mean())
        by_area, by_count = area / usual, 2 * count / (1 + packing_class)
        # Size decides how hard a load is to pack, so it counts twice.
        return float(max(by_area, 1 / by_area) ** 2 * max(by_count, 1 / by_count))

    return min(SHAPES, key=misfit)
