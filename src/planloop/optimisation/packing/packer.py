"""A cargo with all that compiled code needs to judge its sets."""

from typing import NamedTuple, NoReturn

import numpy as np

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.packing.cache import Archive, new_cache
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.network import FitNetwork
from planloop.optimisation.packing.scratch import (
    Scratch,
    Structs,
    hash_of,
    new_scratch,
    struct_type,
)

LONGEST_SIDE = 2**30
"""So that areas stay within 64 bits."""

_OWNER = struct_type("start end area wide tall", "key checksum")


class Packer(NamedTuple):
    """A cargo with its cache, scratch space and network, as compiled code takes them."""

    owners: Structs
    """Sums over each one's items. `wide` is the height of those over half the floor's width."""
    items: Ints
    """Kind, width and height. Kinds are numbered from the largest, and equal items share one."""
    cache: Structs
    archive: Archive
    scratch: Scratch
    network: FitNetwork

    def __reduce__(self) -> NoReturn:
        raise TypeError("A packer holds an address in this process. Send the cargo instead.")


def new_packer(cargo: Cargo, network: FitNetwork) -> Packer:
    """A packer that knows no answers yet. Raises `ValueError` for sizes out of range."""
    width, height = map(int, cargo.floor)
    if max(width, height) > LONGEST_SIDE or (cargo.items < 1).any():
        raise ValueError(f"Sizes must be at least 1, and the floor's at most {LONGEST_SIDE:,}.")
    items = np.zeros((len(cargo.items), 3), np.int64)
    items[:, 1:] = np.minimum(cargo.items, (width + 1, height + 1))
    order = np.lexsort((-items[:, 1], -items[:, 1] * items[:, 2]))
    items[order[1:], 0] = np.diff(items[order], axis=0).any(axis=1).cumsum()
    owners = np.zeros(len(cargo.starts) - 1, _OWNER)
    owners["start"], owners["end"] = cargo.starts[:-1], cargo.starts[1:]
    _sum_up(owners, items, width, height)
    # A route of a relaxation may name an owner twice.
    most_items = 2 * len(items)
    cache, archive = new_cache(len(owners), most_items)
    # The call by address relies on exactly these types.
    network = FitNetwork(
        np.array(network.widths, np.int64),
        np.array(network.parameters, np.float64),
        float(network.threshold),
        np.zeros(network.values.shape),
    )
    return Packer(owners, items, cache, archive, new_scratch((width, height), most_items), network)


@compiled
def _sum_up(owners: Structs, items: Ints, width: int, height: int) -> None:
    too_much = width * height + 1
    for number in range(len(owners)):
        owner = owners[number]
        for item in range(owner.start, owner.end):
            kind, w, h = items[item, 0], items[item, 1], items[item, 2]
            owner.area = too_much if w > width or h > height else min(owner.area + w * h, too_much)
            owner.wide += h if 2 * w > width else 0
            owner.tall += w if 2 * h > height else 0
            owner.key += hash_of(2 * kind)
            owner.checksum += hash_of(2 * kind + 1)
