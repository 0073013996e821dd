"""Ids are text, and stay as written but for what a spreadsheet does to numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable

from planloop.tables.declaration import Cell

_WHOLE = re.compile(r"(-?[0-9]+)[.,]0{1,2}")


def parse_id(cell: Cell) -> str:
    """A cell as an id. `007` and `NA` stay as they are, and `7.0` is `7`."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        return str(int(cell)) if float(cell).is_integer() else str(cell)
    if not isinstance(cell, str):
        raise ValueError("is a date or time, not an id. Format the column as text and retype it.")
    whole = _WHOLE.fullmatch(cell)
    return whole[1] if whole else unicodedata.normalize("NFC", cell).replace("\xa0", " ")


def match_ids(ids: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """Each id's match among the known ones, where it has one.

    Spreadsheets and YAML drop leading zeros, so `7` matches `007` where nothing else could.
    """
    wanted = set(ids)
    matches = {name: name for name in wanted if name in known}
    if len(matches) == len(wanted):
        return matches
    asked, offered = _by_value(wanted), _by_value(known)
    for value, names in asked.items():
        if len(names) == 1 and len(offered.get(value, ())) == 1:
            matches[names[0]] = offered[value][0]
    return matches


def loosely(name: str) -> str:
    """An id without case, accents, punctuation or leading zeros, to find what a slip meant."""
    letters = filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold())
    return "".join(letters).lstrip("0") or name


def natural_order(name: str) -> tuple[bool, int, str]:
    """A sort key that puts numbers first, and 9 before 10."""
    return (False, len(name), name) if name.isdigit() else (True, 0, name)


def _by_value(names: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        if name.isdigit():
            groups[name.lstrip("0")].append(name)
    return groups
