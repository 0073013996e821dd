"""Find a declared table's header among the sheets, delimiters and titles of a file."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.tables.cells.numbers import is_number
from planloop.tables.declaration import Column, Table
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.sheets import Record, Sheet

_TITLE_ROWS = 50
_LONGEST_HEADING = 200
_MIN_LIKENESS = 0.82
_DELIMITER = re.compile(r"[,;\t|]")
_UNIT = re.compile(r"\(.*?\)|\[.*?\]|\uff08.*?\uff09")


@dataclass(frozen=True)
class Header:
    """A row that may be a table's header, and the declared columns that it names."""

    sheet: Sheet
    line: int
    headings: list[str]
    matches: dict[str, list[int]]
    """For each declared column that is present, the positions that fit it best."""
    mergeable: frozenset[str] = frozenset()
    """The declared columns in which a merged number belongs to each of its rows."""

    @property
    def place(self) -> Place:
        return self.sheet.place.at(self.line)

    @property
    def spare(self) -> dict[int, str]:
        """The headings that match no declared column, by position."""
        used = {position for positions in self.matches.values() for position in positions}
        return {at: text for at, text in enumerate(self.headings) if text and at not in used}


class _Names(NamedTuple):
    column: str
    names: set[str]
    is_own: bool


def check_column_names(settings: TableSettings, tables: Iterable[Table]) -> None:
    """Refuse a key of `tables.columns` that none of a problem's tables has."""
    names = sorted({name for table in tables for column in table.columns for name in column.names})
    for name in settings.columns:
        if name not in names:
            raise InputError(
                f"tables.columns.{name}: there is no such column. The key is planloop's name, "
                f"one of {', '.join(names)}, and the value is the name in your file."
            )


def best_header(sheets: Sequence[Sheet], table: Table, settings: TableSettings) -> Header | None:
    """The row that names most of the table's columns, or None in an empty file."""
    headers = []
    for header in filter(None, (_header_in(sheet, table, settings) for sheet in sheets)):
        # A first line of nothing but the table's columns settles a text file's delimiter.
        is_exact = header.line == 1 and len(header.matches) == len(header.headings) > 1
        if is_exact and header.sheet.delimiter and not missing(header, table):
            return header
        headers.append(header)
    whole = [header for header in headers if header.sheet.name and not missing(header, table)]
    if len(whole) > 1:
        names = " and ".join(quoted(header.sheet.name) for header in whole)
        file = whole[0].sheet.place.file.rpartition(", sheet ")[0]
        raise InputError(f"{file}: sheets {names} each hold a {table.name}. Set tables.sheet.")
    return max(headers, key=lambda header: _fit(header, table), default=None)


def columns_in(sheet: Sheet, table: Table, settings: TableSettings) -> set[str]:
    """The names of the table's columns that a sheet's likeliest header has."""
    header = _header_in(sheet, table, settings)
    return set(header.matches) if header else set()


def missing(header: Header, table: Table) -> list[Column]:
    """The required columns that the header lacks."""
    return [each for each in table.columns if each.required and each.name not in header.matches]


def misspelt(header: Header, table: Table) -> dict[str, str]:
    """The spare headings that are nearly the name of an absent column, each with that name."""
    absent = {bare(c.name): c.name for c in table.columns if c.name not in header.matches}
    return {
        heading: absent[close]
        for heading in header.spare.values()
        for close in difflib.get_close_matches(_unitless(heading), absent, 1, _MIN_LIKENESS)
        # Height is no slip for weight.
        if close[0] == _unitless(heading)[0] or len(close) != len(_unitless(heading))
    }


def find_header(
    path: Path, sheets: Sequence[Sheet], table: Table, settings: TableSettings, faults: Faults
) -> Header:
    """The table's header. Raises where a column is missing or two could be the same one."""
    header = best_header(sheets, table, settings)
    if header is None:
        wanted = ", ".join(column.name for column in table.columns if column.required)
        remedy = f"A {table.name} needs a header with at least: {wanted}."
        raise InputError(f"{path}: the file is empty. {remedy}")
    place, headings, spare = header.place, header.headings, list(header.spare.values())
    unlisted = [heading for heading in spare if not is_listed(heading, settings.unused)]
    for heading, (feature, pattern) in itertools.product(unlisted, table.refused.items()):
        if re.fullmatch(pattern, _unitless(heading)):
            fault = f"column {quoted(heading)} holds {feature}, which are not supported."
            faults.add(place, f"{fault} To plan without them, list it in tables.unused.")
    for heading, (pattern, advice) in itertools.product(unlisted, table.misnamed.items()):
        if re.fullmatch(pattern, _unitless(heading)):
            faults.add(place, f"column {quoted(heading)} {advice}")
    doubtful = {name: positions for name, positions in header.matches.items() if positions[1:]}
    for name, positions in doubtful.items():
        rivals = " and ".join(quoted(headings[position]) for position in positions)
        fault = f"columns {rivals} could each be the {name}."
        faults.add(place, f"{fault} Rename one, or set tables.columns.{name} to the right one.")
    for column in missing(header, table):
        faults.add(place, _lacks(column, headings, spare, settings))
    if doubtful or missing(header, table):
        raise faults.error()
    for line, cells in itertools.takewhile(
        lambda row: row[0] < header.line, first_rows(header.sheet)
    ):
        is_full = sum(cell != "" for cell in cells) == sum(map(bool, headings)) > 1
        if is_full and any(map(is_number, cells[1:])):
            fault = "this row stands above the header, so it is taken for a title."
            warn(place.at(line), f"{fault} If it holds data, move it below.")
    return header


def first_rows(sheet: Sheet) -> Iterator[Record]:
    """The rows among which a header can be."""
    try:
        yield from itertools.islice(sheet.records(), _TITLE_ROWS)
    except InputError:
        # Quotes can look unbalanced under the wrong delimiter. Real faults return in the body.
        return


def _header_in(sheet: Sheet, table: Table, settings: TableSettings) -> Header | None:
    best: Header | None = None
    mergeable = frozenset(column.name for column in table.columns if column.may_be_merged)
    optional = {column.name for column in table.columns if not column.required}
    wanted = _names(table, tuple(settings.columns.items()))
    for line, cells in first_rows(sheet):
        headings = [str(cell) for cell in cells]
        # Split at its spaces, `id, due date` would offer two columns that are not there.
        misread = sheet.delimiter == " " and any(_DELIMITER.search(each) for each in headings)
        matches = {} if misread else _match(headings, wanted)
        # A row of data may hold a word such as `Depot`.
        if len(matches) == 1 and matches.keys() <= optional and any(map(is_number, cells)):
            matches = {}
        header = Header(sheet, line, headings, matches, mergeable)
        if best is None or _fit(header, table) > _fit(best, table):
            best = header
        if len(best.matches) > 1 and not missing(best, table):
            break
    return best


def _fit(header: Header, table: Table) -> tuple[int, int, bool]:
    # Any title splits at its spaces, so that delimiter must win outright.
    split = sum(map(bool, header.headings)) > 1 and header.sheet.delimiter != " "
    return -len(missing(header, table)), len(header.matches), split


@lru_cache(64)
def _names(table: Table, own_names: tuple[tuple[str, str], ...]) -> list[_Names]:
    """Each column's names by rank. The user's own come first, and can take another's heading."""
    own, found = dict(own_names), []
    for rank, column in itertools.product(range(3), table.columns):
        mapped = [own[name] for name in column.names if name in own]
        if names := {bare(name) for name in (mapped, column.names, column.aliases)[rank]} - {""}:
            found.append(_Names(column.name, names, is_own=rank == 0))
    return found


def _match(headings: list[str], wanted: Sequence[_Names]) -> dict[str, list[int]]:
    whole = [bare(heading) for heading in headings]
    unitless = [_unitless(heading) for heading in headings]
    present = {*whole, *unitless}
    matches: dict[str, list[int]] = {}
    taken: set[int] = set()
    for column, names, is_own in wanted:
        # Most rows are data, and are done with here.
        if names.isdisjoint(present):
            continue
        for forms in (whole, unitless) if is_own else (unitless,):
            found = [at for at, form in enumerate(forms) if form in names and at not in taken]
            if found and column not in matches:
                matches[column] = found
                taken.update(found)
    return matches


def bare(heading: str) -> str:
    """A heading without case, accents, spaces or punctuation."""
    return _folded(heading[:_LONGEST_HEADING])


def words_of(heading: str) -> list[str]:
    """The bare words of a heading or a name, which may be written like `grossWeight_kg`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading[:_LONGEST_HEADING])
    return list(map(bare, re.findall(r"\w+", spaced)))


def is_listed(heading: str, names: Iterable[str]) -> bool:
    """Whether a heading, with its unit or without, is among these names."""
    forms = {bare(heading), _unitless(heading)} - {""}
    return any(name == heading or bare(name) in forms for name in names)


# Every row that might be the header is folded, once for each table that it might head.
@lru_cache(4096)
def _folded(heading: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading).casefold()))


def _unitless(heading: str) -> str:
    return bare(_UNIT.sub("", heading[:_LONGEST_HEADING]))


def _lacks(column: Column, headings: list[str], spare: list[str], settings: TableSettings) -> str:
    name = settings.columns.get(column.name, column.name)
    close = difflib.get_close_matches(name, spare[:100], n=1)
    example = f", such as {quoted(close[0])}" if close else ""
    found = ", ".join(quoted(heading) for heading in headings[:12] if heading)
    return (
        f"there is no column {quoted(name)} among {found}. "
        f"Add it, or set tables.columns.{column.name} to your name for it{example}."
    )
