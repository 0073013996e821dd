"""Gather order lines into an instance."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from planloop.core.console import count_of
from planloop.core.settings import TableSettings
from planloop.core.warnings import note
from planloop.problems.picking.formats.columns import LINES, MAX_UNITS
from planloop.problems.picking.formats.places import Locations
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.layout import Layout
from planloop.problems.picking.settings import PickingSettings
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import best_header
from planloop.tables.order_lines import warn_of_copies


class Line(NamedTuple):
    """One order line, with its vertex in the warehouse and its row in the file."""

    order: str
    product: str
    location: str
    vertex: int
    quantity: int
    place: Place


def without_cancelled(rows: Rows) -> Rows:
    """The rows whose quantity is not 0, with a note of the others."""
    quantities = rows.get("quantity")
    if 0 not in quantities:
        return rows
    first, count = rows.place(quantities.index(0)), count_of(quantities.count(0), "line")
    note(f"{rows.file}: left out {count} with quantity 0, the first on {first.unit} {first.line}.")
    return rows.take([row for row, quantity in enumerate(quantities) if quantity != 0])


def warn_of_repeats(rows: Rows, sheets: Sequence[Sheet], settings: TableSettings) -> None:
    """Warn of identical order lines. The rows came from one of the sheets."""
    hashes = list(map(hash, zip(*rows.columns.values(), strict=True)))
    counts = Counter(hashes)
    lines = {line for line, each in zip(rows.lines, hashes, strict=True) if counts[each] > 1}
    own = [sheet for sheet in sheets if sheet.place == rows.file]
    if lines and (header := best_header(own, LINES, settings)):
        warn_of_copies(lines, header)


def located_lines(rows: Rows, places: Locations, faults: Faults) -> dict[int, Line]:
    """By row, the lines without a fault."""
    slots = places.find(rows, faults)
    cells = zip(*map(rows.get, ("order", "product", "quantity")), slots, strict=True)
    return {
        row: Line(order, product or "", slot.location, slot.vertex, quantity, rows.place(row))
        for row, (order, product, quantity, slot) in enumerate(cells)
        if order is not None and slot and 1 <= (quantity or 0) <= MAX_UNITS
    }


def build_instance(
    name: str, lines: Iterable[Line], layout: Layout, settings: PickingSettings, faults: Faults
) -> Instance:
    """The instance of these lines. Orders are numbered as they first appear."""
    orders: dict[str, list[Line]] = {}
    for line in lines:
        orders.setdefault(line.order, []).append(line)
    ordered = [line for group in orders.values() for line in group]
    instance = Instance(
        name,
        layout,
        settings.baskets,
        settings.basket_units,
        tuple(orders),
        np.cumsum([0, *map(len, orders.values())]),
        tuple(line.product for line in ordered),
        tuple(line.location for line in ordered),
        np.array([line.vertex for line in ordered], np.int64),
        np.array([line.quantity for line in ordered], np.int64),
    )
    for order in np.flatnonzero(instance.needs > instance.baskets):
        first = ordered[instance.starts[order]]
        faults.add(
            first.place,
            f"order {quoted(first.order)} has {instance.units[order]} units and needs "
            f"{instance.needs[order]} baskets, but a trolley has {instance.baskets}. "
            "Give some of its lines another order id, or raise problem.baskets or "
            "problem.basket_units.",
        )
    return instance
