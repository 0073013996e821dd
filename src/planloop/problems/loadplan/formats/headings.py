"""The units that a terminal's headings state, and the columns that its plan passes over."""

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.tables.cells.units import StatedUnit, stated_units
from planloop.tables.declaration import Rows
from planloop.tables.faults import quoted
from planloop.tables.header import Header, is_listed

_QUANTITIES = dict.fromkeys(("capacity", "volume"), "volumes and capacities")


def units_in(header: Header) -> tuple[StatedUnit, ...]:
    """The unit that the heading of the capacities or of the volumes states, if any."""
    return tuple(stated_units(header, _QUANTITIES))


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
