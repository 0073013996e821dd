"""The index of a variable as JSON, and finding it again from what a file says."""

import datetime as dt
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, TypeAlias

from planloop.tables.cells.dates import Dates, is_date
from planloop.tables.cells.ids import match_ids
from planloop.tables.own_columns import as_text, time_of_day

Key: TypeAlias = tuple[str | int | float | bool, ...]

_PLAIN = frozenset((str, int, bool))


def key_of(index: Any, in_full: bool = False) -> Key:
    """Pyomo's index in plain values. That of a scalar variable is empty.

    `in_full`, a time keeps its zone and the fractions of its second.
    """
    if index is None:
        return ()
    if isinstance(index, tuple):
        # Most indices are plain already, and every build reads all of them.
        if type(index) is tuple and _PLAIN.issuperset(map(type, index)):
            return index
        return tuple(part for each in index for part in (key_of(each, in_full) or ("None",)))
    if isinstance(index, bool):
        return (index,)
    if isinstance(index, Real):
        return (int(index) if float(index).is_integer() else float(index),)  # type: ignore[call-overload]
    return (as_text(index) if isinstance(index, dt.date | dt.time) and not in_full else str(index),)


def label(name: str, key: Iterable[object]) -> str:
    """A variable's name with its index, such as `work[Ann,3]`."""
    inside = ",".join(map(str, key))
    return f"{name}[{inside}]" if inside else name


def match_keys(given: Sequence[Key], known: Collection[Key]) -> list[Key | None]:
    """The known key that each given one means. 7, 7.0 and "7" are one, as in any table."""
    if all(key in known for key in given):
        return list(given)
    spelt = {tuple(map(as_text, key)): key for key in known}
    # The ids 1 and 1.0 may both be known.
    written = {tuple(map(str, key)): key for key in known} if len(spelt) < len(known) else {}
    texts = [tuple(map(as_text, key)) for key in given]
    matches = [
        _match_parts(
            {key[at] for key in texts if len(key) > at}, {key[at] for key in spelt if len(key) > at}
        )
        for at in range(max(map(len, texts)))
    ]
    return [
        key
        if key in known
        else written.get(tuple(map(str, key)))
        or spelt.get(tuple(m.get(p, p) for m, p in zip(matches, text, strict=False)))
        for key, text in zip(given, texts, strict=True)
    ]


def _match_parts(given: set[str], known: set[str]) -> dict[str, str]:
    matches = match_ids(given, known)
    matches |= {part: part.upper() for part in given - known if part in ("True", "False")}
    # A spreadsheet respells the dates in a plan that it saves.
    spellings = [part for part in given - matches.keys() if not part.isdigit() and is_date(part)]
    if not spellings:
        return matches
    moments = {moment: part for part, moment in _moments(filter(is_date, known)).items()}
    for part, moment in _moments(spellings).items():
        day = moment.partition(" ")[0]
        # Among hourly keys, an hour that the model lacks is not its midnight.
        if moment in moments or not any(each.startswith(f"{day} ") for each in known):
            matches[part] = moments.get(moment, day)
    return matches


def _moments(parts: Iterable[str]) -> dict[str, str]:
    """Each date in one spelling, with its time of day."""
    texts = [part for part in parts if not part.isdigit()]
    dates, found = Dates(texts, None), {}
    for part in texts:
        with suppress(ValueError):
            found[part] = f"{dates.parse(part)} {time_of_day(part)}"
    return found
