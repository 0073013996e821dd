"""Keep a period as its order lines, one list a column. The layout is the base's."""

from pathlib import Path

from planloop.problems.picking.formats.columns import STORED
from planloop.problems.picking.formats.orders import Line, build_instance
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.settings import PickingSettings
from planloop.tables.faults import Faults
from planloop.tables.files.text import read_bytes
from planloop.tables.reader import validate_rows
from planloop.tables.stored import columns_json, damage_in, stored_json

_FILE = "lines.json"
_TYPES: dict[str, set[type]] = {
    **{name: {str} for name in ("order", "product", "location")},
    **{name: {int} for name in ("aisle", "position", "quantity")},
}


def store_period(instance: Instance, folder: Path) -> None:
    """Write a day's order lines into an empty folder."""
    # Unlike a vertex's number, its aisle and position outlast a change of the layout.
    aisles, positions = instance.layout.spots[instance.vertices].T.tolist()
    columns = {
        "order": [instance.orders[order] for order in instance.line_orders.tolist()],
        "product": instance.products,
        "location": instance.locations,
        "aisle": aisles,
        "position": positions,
        "quantity": instance.quantities.tolist(),
    }
    (folder / _FILE).write_bytes(columns_json(columns))


def load_period(folder: Path, base: Instance, settings: PickingSettings) -> Instance:
    """The day that `store_period` wrote, validated and placed in the base's layout."""
    path, faults = folder / _FILE, Faults()
    with damage_in(path):
        if not (rows := stored_json(path, read_bytes(path), _TYPES)):
            raise ValueError("it has no order line")
        validate_rows([rows], STORED, faults)
    lines = []
    for row, cells in enumerate(zip(*map(rows.get, _TYPES), strict=True)):
        order, product, location, aisle, position, quantity = cells
        if vertex := base.layout.vertex_at.get((aisle, position)):
            lines.append(Line(order, product, location, vertex, quantity, rows.place(row)))
        else:
            fault = f"aisle {aisle}, position {position} is no longer in the layout."
            faults.add_once(rows.place(row), f"{fault} Restore it, or ingest the day again.")
    faults.raise_any()
    instance = build_instance(folder.name, lines, base.layout, settings, faults)
    faults.raise_any()
    return instance
