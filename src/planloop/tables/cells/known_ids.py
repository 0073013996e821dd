"""Spell a file's ids as an instance does, and say what an unknown one may have meant."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from planloop.tables.cells.ids import loosely, match_ids, parse_id
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, quoted

_NAMED = 12


def respell_column(
    rows: Rows, column: str, known: Collection[str], fault: Callable[[str], str], faults: Faults
) -> None:
    """Spell a column's ids as the known ones are spelt.

    An unknown id becomes None and a fault. `fault` words it, around a hint at a like one.
    """
    ids = rows.columns[column]
    spelling = match_ids(set(ids) - {None}, known)
    alike = {loosely(name): name for name in known}
    for row, name in enumerate(ids):
        if name is not None and name not in spelling:
            hint = f" (there is {quoted(meant)})" if (meant := alike.get(loosely(name))) else ""
            faults.add_once(rows.place(row), f"{column} {quoted(name)} {fault(hint)}")
    ids[:] = map(spelling.get, ids)


def respell_entries(entries: Any, key: str, known: Collection[str]) -> None:
    """In a plan's list, let 7, 7.0 and "7" name the same thing. A wrong shape is the check's."""
    objects = [each for each in entries if type(each) is dict] if type(entries) is list else []
    named = [entry for entry in objects if type(entry.get(key)) in (int, float, str)]
    spelt = [e[key] if e[key] in known else parse_id(str(e[key]).strip()) for e in named]
    matches = match_ids(spelt, known)
    for entry, name in zip(named, spelt, strict=True):
        entry[key] = matches.get(name, name)


def choices(name: object, known: Sequence[str]) -> str:
    """The remedy for an unknown id."""
    meant = [each for each in known if loosely(each) == loosely(str(name))]
    if meant:
        return f"Did you mean {quoted(meant[0])}?"
    more = f" and {len(known) - _NAMED} more" if len(known) > _NAMED else ""
    return f"Use one of {', '.join(map(quoted, known[:_NAMED]))}{more}."
