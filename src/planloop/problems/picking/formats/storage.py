"""Keep a period as its order lines, one list a column. The layout is the base's."""

import json
from pathlib import Path

from planloop.core.errors import InputError
from planloop.problems.picking.formats.columns import STORED
from planloop.problems.picking.formats.orders import Line, build_instance
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.settings import PickingSettings
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults, Place
from planloop.tables.files.text import read_bytes

_FILE = "lines.json"
_TYPES = {
    "order": str,
    "product": str,
    "location": str,
    "aisle": int,
    "position": int,
    "quantity": int,
}


def store_period(instance: Instance, folder: Path) -> None:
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
    (folder / _FILE).write_bytes(json.dumps(columns, separators=(",", ":")).encode() + b"\n")


def load_period(folder: Path, base: Instance, settings: PickingSettings) -> Instance:
    from planloop.tables.schema import validate

    rows, faults = _rows(folder / _FILE), Faults()
    validate(StackedRows([rows]), STORED, faults)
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


def _rows(path: Path) -> Rows:
    file, data = Place(str(path), unit="entry"), read_bytes(path)
    try:
        document = json.loads(data)
        columns = {name: document[name] for name in _TYPES}
        for name, values in columns.items():
            if not isinstance(values, list) or set(map(type, values)) != {_TYPES[name]}:
                raise ValueError(f"{name} is empty or has a value of the wrong type")
            if len(values) != len(columns["order"]):
                raise ValueError("its columns differ in length")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{file}: the period is damaged ({error}). Ingest it again.") from None
    return Rows(file, list(range(1, len(columns["order"]) + 1)), columns)
