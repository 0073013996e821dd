"""Keep a period as its difference from the base.

`volumes.json` has the commodities that are present. `lanes.json` and `options.json` are there only
where they differ from the base's. Each holds a list by column, which keeps ids and numbers exact
and reads many times faster than a user's table.
"""

from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from planloop.problems.loadplan.formats.columns import TABLES
from planloop.problems.loadplan.formats.terminal_tables import (
    Columns,
    build_terminal,
    lane_columns,
    option_columns,
)
from planloop.problems.loadplan.formats.volume_table import VolumeTable
from planloop.problems.loadplan.instance import Instance, Terminal
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults
from planloop.tables.files.text import read_bytes
from planloop.tables.reader import validate_rows
from planloop.tables.stored import columns_json, damage_in, stored_json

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
    """Write a day's volumes, and its lanes and options where they are not the base's."""
    terminal, present = instance.terminal, instance.volumes > 0
    volumes: Columns = {
        "commodity": list(compress(terminal.commodities, present.tolist())),
        "volume": instance.volumes[present].astype(float).tolist(),
    }
    (folder / "volumes.json").write_bytes(columns_json(volumes))
    if terminal is not base.terminal:
        for role, data in _tables(terminal).items():
            if data != _tables(base.terminal)[role]:
                (folder / f"{role}.json").write_bytes(data)


def load_period(folder: Path, base: Instance, alternates: int | None) -> Instance:
    """The day that `store_period` wrote, validated with pandera."""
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


@lru_cache(2)
def _tables(terminal: Terminal) -> dict[str, bytes]:
    lanes, options = lane_columns(terminal), option_columns(terminal)
    return {"lanes": columns_json(lanes), "options": columns_json(options)}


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
    with damage_in(path := folder / f"{role}.json"):
        validate_rows([rows := stored_json(path, data, _TYPES[role])], TABLES[role], faults)
    return rows
