"""The features of a period's decisions: their keys, and the tables that those keys join."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from planloop.optimisation.decisions.table import Column, labels
from planloop.problems.pyomo.formats.frames import values_of
from planloop.problems.pyomo.keys import Key, key_of, match_keys
from planloop.tables.header import bare
from planloop.tables.own_columns import as_text

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_ISO_DATE = re.compile(r"(\d{4}-\d\d-\d\d)( .*)?")
# It stands for `inf`, since a rule's threshold must be finite.
_HUGE = 1e15


@dataclass(frozen=True, eq=False)
class FeatureValues:
    """One feature of one period, with a value per key."""

    short: str
    full: str
    """With its table in front. That of a key is its short name."""
    origin: Literal["key", "weekday", "table"]
    column: Column
    is_alias: bool = False
    """Text that differs in every row of its table, such as a full name, is one more id."""


def features_of(
    keys: Sequence[Key], names: Sequence[str], tables: Mapping[str, pd.DataFrame]
) -> list[FeatureValues]:
    """The keys' features: their own parts, the weekdays of dates, and columns of joined tables."""
    found = []
    for at, name in enumerate(names):
        parts = [key[at] for key in keys]
        found.append(FeatureValues(name, name, "key", _column(parts)))
        days = {part: weekday_of(part) for part in set(parts)}
        if days and None not in days.values():
            column = labels([WEEKDAYS[days[part] or 0] for part in parts])
            found.append(FeatureValues("weekday", f"{name}.weekday", "weekday", column))
    for table, frame in tables.items():
        found += _joined(table, frame, keys, names)
    return found


def names_of(found: Sequence[FeatureValues]) -> dict[str, str]:
    """What each feature is called, by its full name."""
    shorts = {each.full: each.short for each in found}
    uses = Counter(shorts.values())
    return {full: short if uses[short] == 1 else full for full, short in shorts.items()}


def weekday_of(part: object) -> int | None:
    """A date's weekday, from 0 for Monday. None for what is no date."""
    match = _ISO_DATE.fullmatch(part) if isinstance(part, str) else None
    try:
        return dt.date.fromisoformat(match[1]).weekday() if match else None
    except ValueError:
        return None


def _joined(
    table: str, frame: pd.DataFrame, keys: Sequence[Key], names: Sequence[str]
) -> Iterator[FeatureValues]:
    headings = {at: _heading(name, frame) for at, name in enumerate(names)}
    on = {at: heading for at, heading in headings.items() if heading is not None}
    cells = zip(*(values_of(frame[heading]) for heading in on.values()), strict=True)
    given = {row: key_of(parts) for row, parts in enumerate(cells) if None not in parts}
    if not given or len(set(given.values())) < len(given):
        return
    wanted = [tuple(key[at] for at in on) for key in keys]
    row_of = dict(zip(match_keys(list(given.values()), set(wanted)), given, strict=True))
    rows = [row_of.get(key) for key in wanted]
    for heading in frame:
        values = values_of(frame[heading])
        distinct = set(values) - {None}
        # The date by which a table was split into periods says nothing about a decision.
        if heading in on.values() or (bare(heading) == "date" and len(distinct) == 1):
            continue
        picked = [None if row is None else values[row] for row in rows]
        if any(value is not None for value in picked):
            column = _column(picked)
            is_alias = column.dtype == object and len(distinct) == len(values)
            yield FeatureValues(heading, f"{table}.{heading}", "table", column, is_alias)


def _heading(name: str, frame: pd.DataFrame) -> str | None:
    alike = (heading for heading in frame if bare(heading) == bare(name) != "")
    return name if name in frame else next(alike, None)


def _column(values: Sequence[Any]) -> Column:
    if all(value is None or type(value) in (int, float) for value in values):
        numbers = np.array(values, float)
        return np.where(np.isinf(numbers), np.copysign(_HUGE, numbers), numbers)
    texts = {value: as_text(value) for value in set(values) - {None}}
    return labels([texts.get(value) for value in values])
