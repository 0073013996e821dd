"""Keep a period as its difference from the base.

`volumes.json` has the commodities that are present. `lanes.json` and `options.json` are there only
where they differ from the base's. Each holds a list by column, which keeps ids and numbers exact
and reads many times faster than a user's table.
"""

import json
from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from planloop.core.errors import InputError
from planloop.problems.loadplan.formats.columns import TABLES
from planloop.problems.loadplan.formats.terminal_tables import (
    Columns,
    build_terminal,
    lane_columns,
    option_columns,
)
from planloop.problems.loadplan.formats.volume_table import VolumeTable
from planloop.problems.loadplan.instance import Instance, Terminal
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults, Place
from planloop.tables.files.text import read_bytes

_TYPES: dict[str, dict[str, set[type]]] = {
    "lanes": {
        "lane": {str},
        "trailer": {str},
        "capacity": {float},
        "cost": {float},
        "reference": {int},
    },
    "options": {"commodity": {str}, "lane": {str}, "primary": {bool}, "diversion_cost": {float}},
    "volumes": {"commodity": {str}, "volume": {int, float}},
}
_KEPT_TERMINALS = 8
_Content = tuple[Terminal, int | None, bytes | None, bytes | None]
_recent: dict[_Content, Terminal] = {}


def store_period(instance: Instance, base: Instance, folder: Path) -> None:
    terminal, present = instance.terminal, instance.volumes > 0
    volumes: Columns = {
        "commodity": list(compress(terminal.commodities, present.tolist())),
        "volume": instance.volumes[present].astype(float).tolist(),
    }
    (folder / "volumes.json").write_bytes(_encoded(volumes))
    if terminal is not base.terminal:
        for role, data in _tables(terminal).items():
            if data != _tables(base.terminal)[role]:
                (folder / f"{role}.json").write_bytes(data)


def load_period(folder: Path, base: Instance, alternates: int | None) -> Instance:
    terminal, faults = _terminal(folder, base.terminal, alternates), Faults()
    rows = _rows(folder, "volumes", read_bytes(folder / "volumes.json"), faults)
    each = np.arange(len(rows), dtype=np.int32)
    names, volumes = rows.columns["commodity"], np.array(rows.columns["volume"], np.float64)
    table = VolumeTable(rows.file, each + 1, [], each[:0], names, each, volumes)
    # The base may have lost a commodity since the period was stored.
    places, count = table.places(terminal), len(terminal.commodities)
    volumes = table.volumes(np.arange(len(rows)), places, count, faults)
    faults.raise_any()
    return Instance(terminal, volumes)


def _encoded(columns: Columns) -> bytes:
    return json.dumps(columns, separators=(",", ":")).encode() + b"\n"


@lru_cache(2)
def _tables(terminal: Terminal) -> dict[str, bytes]:
    lanes, options = lane_columns(terminal), option_columns(terminal)
    return {"lanes": _encoded(lanes), "options": _encoded(options)}


def _terminal(folder: Path, base: Terminal, alternates: int | None) -> Terminal:
    """Periods that stored the same tables get the same object."""
    paths = {role: folder / f"{role}.json" for role in ("lanes", "options")}
    own = {role: read_bytes(path) for role, path in paths.items() if path.exists()}
    if not own:
        return base
    key = base, alternates, own.get("lanes"), own.get("options")
    if (terminal := _recent.get(key)) is None:
        faults = Faults()
        rows = {role: _rows(folder, role, data, faults) for role, data in own.items()}
        terminal = build_terminal(rows.get("lanes"), rows.get("options"), base, alternates, faults)
        if len(_recent) >= _KEPT_TERMINALS:
            _recent.clear()
        _recent[key] = terminal
    return terminal


def _rows(folder: Path, role: str, data: bytes, faults: Faults) -> Rows:
    from planloop.tables.schema import validate

    file = Place(str(folder / f"{role}.json"), unit="entry")
    try:
        document = json.loads(data, parse_constant=str)
        columns = {name: document[name] for name in _TYPES[role]}
        sizes = {len(values) for values in columns.values()}
        for name, values in columns.items():
            if not isinstance(values, list) or set(map(type, values)) - _TYPES[role][name]:
                raise ValueError(f"{name} has a value of the wrong type")
        if len(sizes) > 1:
            raise ValueError("its columns differ in length")
        rows = Rows(file, list(range(1, sizes.pop() + 1)), columns)
        if rows or role != "volumes":
            validate(StackedRows([rows]), TABLES[role], faults)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{file}: the period is damaged ({error}). Ingest it again.") from None
    return rows
