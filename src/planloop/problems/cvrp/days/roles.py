"""Find the tables in a file, and tell whether each holds orders, routes, limits or distances."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias, get_args

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.optimisation.routing.io.columns import DAYS, HISTORY, LIMITS, RECORD
from planloop.optimisation.routing.io.distance_table import DISTANCES
from planloop.optimisation.routing.io.records import KINDS
from planloop.tables.declaration import Column, Table
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import columns_in, first_rows
from planloop.tables.history.day_files import date_in_folder, date_in_path, date_in_sheet
from planloop.tables.matrix import has_matrix

Role: TypeAlias = Literal["orders", "executed", "planned", "days", "distances"]

_ROLES = get_args(Role)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_RUNNING_TOTALS = Table(
    "plan", (Column("load_so_far", "number"), Column("distance_so_far", "number"))
)


class DaySource(NamedTuple):
    """One table: a file, or a sheet of a workbook."""

    path: Path
    sheets: Sequence[Sheet]
    role: Role
    sheet_date: str | None = None
    """The text of a date in the sheet's name, which comes before the file's date."""

    @property
    def name(self) -> str:
        """The file for a message, with the sheet in a workbook of several."""
        return self.sheets[0].place.file if len(self.sheets) == 1 else str(self.path)


def sources_in(path: Path, sheets: Sequence[Sheet], settings: TableSettings) -> list[DaySource]:
    """The tables of a file. A sheet counts like a file, and its name like a file's name."""
    filled = [sheet for sheet in sheets if sheet.name and any(first_rows(sheet))]
    roles = {s.name: _sheet_role(path, s, settings) for s in filled} if filled[1:] else {}
    if not any(roles.values()):
        return [whole_file(path, sheets, settings)]
    sources: dict[tuple[Role, str], DaySource] = {}
    for sheet in filled:
        if (role := roles[sheet.name]) is None:
            continue
        # Undated sheets of one role stay together, so that the reader asks which is meant.
        date = date_in_sheet(sheet)
        key = role, sheet.name if date or "date" in columns_in(sheet, HISTORY, settings) else ""
        rivals = sources[key].sheets if key in sources else ()
        sources[key] = DaySource(path, [*rivals, sheet], role, date)
    return list(sources.values())


def whole_file(path: Path, sheets: Sequence[Sheet], settings: TableSettings) -> DaySource:
    """A file as one table. The name of its only sheet counts where the file's says nothing."""
    filled = [sheet for sheet in sheets if sheet.name and any(first_rows(sheet))]
    only = filled[0] if len(filled) == 1 else None
    words = _words(path.stem, _folder_word(path))
    if only and not words & {*_ROLES, "routes"}:
        words |= _words(only.name)
    elif only and not words & {"orders", *KINDS}:
        words |= _words(only.name) & set(KINDS)
    date = date_in_sheet(only) if only and not day_in_path(path) else None
    return DaySource(path, sheets, _role(path, words, sheets, settings), date)


def day_in_path(path: Path, named: Collection[Path] = ()) -> str | None:
    """As `date_in_path`, and also past a folder `executed` or `planned`."""
    return date_in_path(path, named, 2 if _folder_word(path) else 1)


def _folder_word(path: Path) -> str:
    """`executed` or `planned` for a file such as planned/2026-03-24.csv."""
    name = path.absolute().parent.name.lower()
    return name if name in KINDS else ""


def _words(*names: str) -> set[str]:
    """The words of these names, up to the first name that says orders, executed or planned."""
    words: set[str] = set()
    for name in names:
        if words != {"distances"} and not words & {"orders", *KINDS}:
            words |= {word.lower() for word in _WORD.findall(name)}
    return words


def _sheet_role(path: Path, sheet: Sheet, settings: TableSettings) -> Role | None:
    """None for a sheet that neither has a table's columns nor is plainly named as one."""
    own = _words(sheet.name)
    for words in (_words(sheet.name, path.stem, _folder_word(path)), own):
        role = _role(path, words, [sheet], settings)
        if own == {role} or _has_columns(sheet, role, settings):
            return role
    return None


def _has_columns(sheet: Sheet, role: Role, settings: TableSettings) -> bool:
    if role == "days":
        return not columns_in(sheet, DAYS, settings).isdisjoint(LIMITS)
    if role == "distances":
        return _has_legs(sheet, settings) or has_matrix([sheet])
    table = HISTORY if role == "orders" else RECORD
    required = {column.name for column in table.columns if column.required}
    return columns_in(sheet, table, settings) >= required


def _has_legs(sheet: Sheet, settings: TableSettings) -> bool:
    """Whether it has the columns from and to, and a distance or a duration."""
    return columns_in(sheet, DISTANCES, settings) > {"from", "to"}


def _role(path: Path, words: set[str], sheets: Sequence[Sheet], settings: TableSettings) -> Role:
    """A table with customers and demands holds orders, unless it is plainly one of routes."""
    # Searching a wide matrix for headings takes longer than reading it.
    if words == {"distances"}:
        return "distances"

    def having(table: Table, *names: str, among: Sequence[Sheet] = sheets) -> list[Sheet]:
        return [sheet for sheet in among if columns_in(sheet, table, settings) >= set(names)]

    if orders := having(HISTORY, "customer", "demand"):
        if "orders" in words:
            return "orders"
        routes = having(RECORD, "route", "stop", among=orders)
        is_plan = any(columns_in(sheet, _RUNNING_TOTALS, settings) for sheet in routes)
        if is_plan or (routes and words & {"executed", "planned", "routes"}):
            return _kind_of_routes(path, words)
        if routes or words & {"executed", "planned"}:
            warn(
                path,
                "it has demands, so it is read as orders. A table of routes needs the columns "
                "route and stop, and `executed` or `planned` in its name. One of orders may have "
                "`orders` in its name.",
            )
        return "orders"
    if words & {"executed", "planned"}:
        return _kind_of_routes(path, words)
    if "orders" in words:
        return "orders"
    if having(RECORD, "route", "stop"):
        return _kind_of_routes(path, words)
    if having(HISTORY, "customer") and "distances" not in words:
        return "orders"
    if "days" in words or any(having(DAYS, limit) for limit in LIMITS):
        return "days"
    if (
        "distances" in words
        or any(_has_legs(sheet, settings) for sheet in sheets)
        or has_matrix(sheets)
    ):
        return "distances"
    return "orders"


def _kind_of_routes(path: Path, words: set[str]) -> Role:
    if words >= {"executed", "planned"}:
        raise InputError(f"{path}: its name says both executed and planned. Keep one of the two.")
    # As in planned/2026-03-24/van1.csv.
    if words.isdisjoint(KINDS) and date_in_folder(path.parent):
        words = {_folder_word(path.absolute().parent)}
    return "planned" if "planned" in words else "executed"
