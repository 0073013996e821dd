"""Warn of what a terminal's headings say, and its plan passes over."""

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.tables.declaration import Rows
from planloop.tables.faults import Place, quoted
from planloop.tables.header import Header, is_listed, words_of

_UNITS = (
    ("m3", "cbm"),
    ("ft3", "cuft", "cft", "cf", "ft", "feet"),
    ("l", "litres", "liters", "dm3"),
    ("cm3",),
    ("kg", "kgs"),
    ("lb", "lbs"),
    ("t", "tonnes", "tons"),
    ("pallets", "pal"),
    ("parcels", "pieces", "pcs"),
)
"""The spellings of each."""


def warn_of_units(file: Place, volume: str, capacity: str) -> None:
    """Warn where the headings of the volumes and of the capacities state different units."""
    ours, theirs = (
        {unit for unit in _UNITS if set(unit).intersection(words_of(heading))}
        for heading in (volume, capacity)
    )
    if ours and theirs and ours.isdisjoint(theirs):
        fault = (
            f"column {quoted(volume)} counts as if in the unit of the lanes' {quoted(capacity)}."
        )
        warn(file, f"{fault} Convert one of the two.")


def warn_of_lane_columns(header: Header, rows: Rows, settings: TableSettings) -> None:
    """Warn of `terminal` and `sort` beside `lane`, which alone names the lane."""
    for name in ("terminal", "sort") if "lane" in rows else ():
        if any(rows.get(name)):
            heading = header.headings[header.matches[name][0]]
            if not is_listed(heading, settings.unused):
                warn(
                    header.place,
                    f"column {quoted(heading)} is not used, since another names the lane. If that "
                    "is right, list it in tables.unused. Otherwise, make it part of the lane's id.",
                )
