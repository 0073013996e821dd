"""Put items into whole units, and refuse those that plainly cannot be loaded, by name."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.console import count_of
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.routing.model.instance import named
from planloop.problems.loading.formats.columns import MAX_ITEMS
from planloop.problems.loading.instance import Instance, Sites
from planloop.problems.loading.settings import MAX_UNITS
from planloop.tables.faults import Faults, Place, figure

Floor: TypeAlias = tuple[float, float]

_SCALES = (1, 10, 100, 1000, 10_000, 100_000, 1_000_000)
_CHECKER_STEPS = 1_000_000


class Item(NamedTuple):
    """Equal items of one customer, in the user's units."""

    place: Place
    width: float
    length: float
    quantity: int = 1


def with_items(
    sites: Sites, floor: Floor, items: Sequence[Sequence[Item]], whole: Place, faults: Faults
) -> Instance:
    """The instance, from each node's items. It has none of them once a fault has been added."""
    before, empty = len(faults), Instance(sites, Cargo.owned((1, 1), [[]] * len(items)))
    for item in items[0][:1]:
        faults.add(item.place, "the depot has an item. Remove it, or correct the customer.")
    for customer, own in zip(sites.customers, items[1:], strict=True):
        for item in own:
            _check_size(item, named("customer", customer), floor, faults)
    flat = [item for own in items for item in own]
    if (count := sum(item.quantity for item in flat)) > MAX_ITEMS:
        fault = f"{count:,} items are above the limit of {MAX_ITEMS:,}. Split the instance."
        faults.add(whole, fault)
    if len(faults) > before or (scale := _scale(floor, flat, whole, faults)) is None:
        return empty
    sizes = [[item[1:3] for item in own for _ in range(item.quantity)] for own in items]
    width, length = (round(side * scale) for side in floor)
    cargo = Cargo.owned((width, length), [np.rint(np.array(own) * scale) for own in sizes])
    instance = Instance(sites, cargo, 1 / scale)
    _check_loads(instance, items, whole, faults)
    return instance


def size_text(size: Sequence[float]) -> str:
    """A width and a length, worded for a message."""
    return f"{figure(size[0])} wide and {figure(size[1])} long"


def _check_size(item: Item, owner: str, floor: Floor, faults: Faults) -> None:
    if min(item.width, item.length) <= 0:
        faults.add(item.place, f"an item of {owner} is {size_text(item[1:3])}. Give sizes above 0.")
    elif item.width > floor[0] * (1 + 1e-12) or item.length > floor[1] * (1 + 1e-12):
        turned = item.length <= floor[0] and item.width <= floor[1]
        remedy = "Items are never turned: swap its sides" if turned else "Check its size and unit"
        faults.add(
            item.place,
            f"an item of {owner} is {size_text(item[1:3])}, which is larger than the floor, "
            f"{size_text(floor)}. {remedy}, or change problem.floor.",
        )


def _scale(floor: Floor, items: Sequence[Item], whole: Place, faults: Faults) -> int | None:
    """The least power of ten that makes all sizes whole."""
    sizes = np.array([floor, *(item[1:3] for item in items)])
    scales = [scale for scale in _SCALES if max(floor) * scale <= MAX_UNITS]
    if not scales:
        faults.add(whole, f"a side of the floor is above {MAX_UNITS:,}. Use a larger unit.")
        return None
    for scale in scales:
        if _are_whole(sizes * scale).all():
            return scale
    first = int(_are_whole(sizes * scales[-1]).argmin())
    what, place = ("an item", items[first - 1].place) if first else ("the floor", whole)
    remedy = f"Round all sizes to at most {count_of(len(scales) - 1, 'decimal')}."
    faults.add(place, f"{what} is {size_text(sizes[first].tolist())}, which is too fine. {remedy}")
    return None


def _are_whole(sizes: NDArray[np.float64]) -> NDArray[np.bool_]:
    # A spreadsheet's 1.2 can be 1.2000000000000002.
    return np.asarray((np.abs(sizes - np.rint(sizes)) <= 1e-12 * sizes).all(axis=1))


def _check_loads(
    instance: Instance, items: Sequence[Sequence[Item]], whole: Place, faults: Faults
) -> None:
    cargo, sites = instance.cargo, instance.sites
    room, areas, before = cargo.floor[0] * cargo.floor[1], cargo.areas.tolist(), len(faults)
    doubtful = [
        node
        for node, area in enumerate(areas)
        if area <= room and not fit_in_rows(cargo.floor, cargo.of([node]).tolist())
    ]
    for node in [node for node, area in enumerate(areas) if area > room] + _unfit(cargo, doubtful):
        faults.add(
            items[node][0].place,
            f"the {len(cargo.of([node]))} items of {named('customer', sites.customers[node - 1])} "
            f"do not fit one floor, {size_text(instance.floor)}. Split the order between two "
            "ids, or change problem.floor.",
        )
    needed = -(-sum(areas) // room)
    if sites.vehicles is not None and needed > sites.vehicles and len(faults) == before:
        fault = f"the items need at least {needed} floors, but the fleet has {sites.vehicles}."
        faults.add(whole, f"{fault} Raise problem.vehicles, or change problem.floor.")


def _unfit(cargo: Cargo, nodes: Sequence[int]) -> list[int]:
    """Those whose items are proven not to fit. An undecided one is left to the solver."""
    if not nodes:
        return []
    # The checker brings numba, which most instances can be read without.
    from planloop.optimisation.kernels.budget import Steps
    from planloop.optimisation.packing.checker import Checker

    checker = Checker(cargo)
    return [node for node in nodes if checker.check([node], Steps(_CHECKER_STEPS)) is False]


def fit_in_rows(floor: Sequence[int], items: Sequence[Sequence[int]]) -> bool:
    """Whether the items fit side by side in rows, across the floor or along it.

    False proves nothing, except for two items.
    """
    return _fit_across(floor, items) or _fit_across(floor[::-1], [item[::-1] for item in items])


def _fit_across(floor: Sequence[int], items: Sequence[Sequence[int]]) -> bool:
    gaps: list[int] = []
    used = 0
    for width, length in sorted(items, key=lambda item: -item[1]):
        row = next((row for row, gap in enumerate(gaps) if width <= gap), None)
        if row is None:
            row, used = len(gaps), used + length
            gaps.append(floor[0])
        gaps[row] -= width
        if gaps[row] < 0 or used > floor[1]:
            return False
    return True
