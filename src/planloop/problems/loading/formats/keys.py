"""Hold the `problem.*` keys against the tables that they should apply to."""

import math
from collections.abc import Sequence

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.loading.formats.columns import WEIGHTS
from planloop.problems.loading.formats.limits import Floor, size_text
from planloop.problems.loading.formats.orders import has_items, has_weights
from planloop.problems.loading.formats.sheets import Part, weight_headings
from planloop.problems.loading.settings import LoadingSettings
from planloop.tables.cells.units import warn_of_tonnes
from planloop.tables.faults import Faults, quoted
from planloop.tables.old_reading import is_mended

_WIDEST = {"m": 10, "cm": 1000, "feet": 33, "inches": 400}
"""Ten metres, which is wider than any truck."""
_SPECK = 50
"""The floor's shorter side is this many times the longest item's only in another unit."""


def check_keys(
    parts: Sequence[Part], settings: LoadingSettings, tables: TableSettings, faults: Faults
) -> None:
    """Refuse a capacity without weights, and warn of other keys that do not suit the tables."""
    if settings.capacity and math.isfinite(settings.capacity):
        _check_capacity(parts, tables, faults)
        warn_of_tonnes((unit for part in parts for unit in part.units), settings.capacity)
    if settings.speed and not any("earliest" in rows or "latest" in rows for rows, _ in parts):
        warn(
            parts[0].rows.file,
            "problem.speed is set, but there are no time windows, so no time is limited. Add the "
            "columns earliest and latest, map them in tables.columns, or unset problem.speed.",
        )
    if settings.floor:
        for part in (part for part in parts if has_items(part.rows)):
            _warn_of_floor(part, settings.floor)


def _check_capacity(parts: Sequence[Part], tables: TableSettings, faults: Faults) -> None:
    if weighed := [rows for rows, _ in parts if has_weights(rows)]:
        if not any(any(rows.get(name)) for rows in weighed for name in WEIGHTS):
            fault = "problem.capacity is set, but all weights are 0, so no load is limited."
            warn(weighed[0].file, f"{fault} Fill them in, or unset problem.capacity.")
        return
    part = next((part for part in parts if weight_headings(part.header)), parts[-1])
    fault = "problem.capacity is set, but no column is read as a weight, so no load is limited."
    if is_mended(tables, part.rows.file, fault):
        heading = " or ".join(map(quoted, weight_headings(part.header))) or "your column"
        faults.add(
            part.rows.file,
            f"{fault} Map {heading} in tables.columns.weight if it weighs one item, in "
            "tables.columns.line_weight if a whole row, or in tables.columns.demand if a "
            "customer's goods. To plan without weights, unset problem.capacity.",
        )


def _warn_of_floor(part: Part, floor: Floor) -> None:
    """Items in metres fit any floor in centimetres, so nothing else would show that slip."""
    sizes = {size for name in ("width", "length") for size in part.rows.get(name) if size}
    units = [each.unit for each in part.units if each.quantity == "sizes"]
    is_wide = any(min(floor) > _WIDEST.get(unit, math.inf) for unit in units)
    if is_wide or (any(size % 1 for size in sizes) and _SPECK * max(sizes) < min(floor)):
        warn(
            part.rows.file,
            f"the floor, {size_text(floor)}, seems to be in a smaller unit than these items. "
            "Give problem.floor in the unit of their sizes.",
        )
