"""A distance table with a row for each leg: from, to, and a distance, a duration or both."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from planloop.core.arrays import Flags, Floats
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.legs.no_route import as_number
from planloop.optimisation.routing.model.instance import MAX_CUSTOMERS
from planloop.tables.declaration import Column, Rows, Table
from planloop.tables.faults import Faults, quoted
from planloop.tables.files.sheets import Record, Sheet
from planloop.tables.header import Header, is_listed
from planloop.tables.old_reading import is_mended
from planloop.tables.reader import check_rows, parse_table

_SPARSE_PLACES, _SPARSEST = 3000, 20


def _with_units(names: str, units: str) -> tuple[str, ...]:
    """Each name alone and before each unit."""
    spelt = ["", *units.split(), *(f"in {unit}" for unit in units.split())]
    return tuple(f"{name} {unit}" for name in names.split(",") for unit in spelt)


_FIRST_NAMES = ("km", "cost")
_LENGTHS = "km kilometres kilometers metres meters miles"
_TIMES = "min mins minutes sec secs seconds hours"
DISTANCE = Column(
    "distance",
    "number",
    blank=True,
    least=0,
    aliases=(
        *_FIRST_NAMES,
        *_LENGTHS.split(),
        *_with_units("distance,dist,road distance,driving distance", f"m mi {_LENGTHS}"),
    ),
)
_DURATION = Column(
    "duration",
    "duration",
    required=False,
    blank=True,
    least=0,
    aliases=(
        *_TIMES.split(),
        *_with_units("duration,time,travel time,driving time,drive time", f"s h {_TIMES}"),
    ),
)
_ENDS = (
    Column("from", "id", aliases=("origin", "source", "from id")),
    Column("to", "id", aliases=("destination", "target", "to id")),
)
DISTANCES = Table("distance table", (*_ENDS, DISTANCE, _DURATION), unique=("from", "to"))


@dataclass(frozen=True, eq=False)
class Legs:
    """A table's values as the file has them, by origin and destination. A gap is NaN."""

    ids: list[str]
    distances: Floats | None
    heading: str
    """What the file calls its distances."""
    durations: Floats | None = None
    """In minutes."""
    duration_unit: float | None = 1.0
    unlisted: Flags | None = None
    """The gaps that have no row at all."""


def read_long(path: Path, header: Header, settings: TableSettings) -> Legs:
    """The legs below this header."""
    table, faults = _declared(header, settings), Faults()
    rows = parse_table(path, table, settings, faults, [_respelt(header)])
    check_rows(rows, table, faults)
    faults.raise_any()
    ids = list(dict.fromkeys(rows.columns["from"] + rows.columns["to"]))
    _require_few(len(ids), rows, faults)
    row_of = {name: row for row, name in enumerate(ids)}
    legs = tuple([row_of[name] for name in rows.columns[end]] for end in ("from", "to"))

    def square(name: str) -> Floats:
        values = np.full((len(ids), len(ids)), np.nan)
        values[legs] = np.array(rows.get(name), np.float64)
        return values

    unlisted = np.ones((len(ids), len(ids)), np.bool_)
    unlisted[legs] = False
    heading = _heading(header, "distance")
    if set(rows.get("duration")) == {None}:
        return Legs(ids, square("distance"), heading, unlisted=unlisted)
    distances, unit = square("distance"), rows.units.get("duration")
    if np.isnan(distances).all():
        return Legs(ids, None, "", square("duration"), unit, unlisted)
    return Legs(ids, distances, heading, square("duration"), unit, unlisted)


def _heading(header: Header, name: str) -> str:
    return header.headings[header.matches[name][0]] if name in header.matches else ""


def _declared(header: Header, settings: TableSettings) -> Table:
    """The table with those columns of distances and durations that are to be read."""
    distance, durations = DISTANCE, _heading(header, "duration")
    if len(header.matches.get("distance", ())) > 1 and any(
        is_listed(heading, _FIRST_NAMES) for heading in header.headings
    ):
        distance = replace(DISTANCE, aliases=_FIRST_NAMES)
    if durations and "distance" not in header.matches:
        columns = replace(distance, required=False), replace(_DURATION, required=True)
        return replace(DISTANCES, columns=(*_ENDS, *columns))
    fault = f"the durations in column {quoted(durations)} are not used."
    if durations and (
        is_listed(durations, settings.unused) or not is_mended(settings, header.place, fault)
    ):
        return replace(DISTANCES, columns=(*_ENDS, distance), derived=(durations,))
    return replace(DISTANCES, columns=(*_ENDS, distance, _DURATION))


def _respelt(header: Header) -> Sheet:
    """The header's sheet, with a number in each cell that says that there is no route."""
    positions = [at for name in ("distance", "duration") for at in header.matches.get(name, ())]

    def records() -> Iterator[Record]:
        for line, cells in header.sheet.records():
            own = list(cells)
            for at in positions:
                if at < len(own):
                    own[at] = as_number(own[at])
            yield line, own

    return replace(header.sheet, records=records)


def _require_few(places: int, rows: Rows, faults: Faults) -> None:
    if places > MAX_CUSTOMERS + 1:
        fault = f"{places:,} places are above the limit of {MAX_CUSTOMERS:,} customers."
        raise faults.fatal(rows.file, f"{fault} Remove those that are not served.")
    # Every pair takes memory, given or not.
    if places > _SPARSE_PLACES and _SPARSEST * len(rows) < places**2:
        fault = f"it has {places:,} places, but under 1 in {_SPARSEST} of their pairs."
        remedy = (
            f"Add the pairs, or keep to the limit of {_SPARSE_PLACES:,} places for such a table."
        )
        raise faults.fatal(rows.file, f"{fault} {remedy}")
