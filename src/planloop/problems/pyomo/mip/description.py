"""What a period's tables say about its integer variables."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from planloop.core.arrays import Floats
from planloop.optimisation.mip.period import COST, Description, Names
from planloop.problems.pyomo.formats.columns import is_key
from planloop.problems.pyomo.guidance.features import features_of, weekday_of
from planloop.problems.pyomo.keys import Key, key_of
from planloop.problems.pyomo.settings import PyomoSettings

_MIN_COVER = 0.8
_MAX_LEVELS = 8


def describe(
    keys_of: Mapping[str, Sequence[Key]],
    costs: Floats,
    tables: Mapping[str, pd.DataFrame],
    names: Names,
    settings: PyomoSettings,
) -> Description:
    """The variables with these keys and costs, each joined to its rows in the tables."""
    ids: list[str] = []
    families, columns = {}, {COST: costs}
    for family, keys in keys_of.items():
        families[family] = members = np.arange(len(ids), len(ids) + len(keys))
        ids += [f"{family}[{name}]" for name in _row_names(keys)]
        for name, values in _joined(keys, names.get(family, []), tables).items():
            columns.setdefault(name, np.full(len(costs), np.nan))[members] = values
    return Description(ids, families, columns, _cells(tables, settings))


def index_names(
    keys_of: Mapping[str, Sequence[Key]],
    tables: Mapping[str, pd.DataFrame],
    settings: PyomoSettings,
) -> Names:
    """The column that each position of each variable's index stands for.

    That is the one in `problem.keys`, or else the column that holds most nearly the same ids.
    """
    held: dict[str, list[set[Key]]] = {}
    for frame in tables.values():
        for heading in frame:
            cells = set(map(key_of, frame[heading].dropna().unique().tolist()))
            held.setdefault(heading, []).append(cells)
    names: Names = {}
    for family, keys in keys_of.items():
        chosen = names[family] = []
        if family == settings.decision and settings.keys:
            chosen += settings.keys
            continue
        for parts in zip(*keys, strict=False):
            own = {(part,) for part in parts}
            fits = {
                heading: len(own & cells) / len(own | cells)
                for heading, columns in held.items()
                for cells in sorted(columns, key=len, reverse=True)
                if heading not in chosen and len(own & cells) >= _MIN_COVER * len(own)
            }
            chosen.append(max(fits, key=fits.__getitem__, default=""))
    return names


def _joined(
    keys: Sequence[Key], names: Sequence[str], tables: Mapping[str, pd.DataFrame]
) -> dict[str, Floats]:
    if not names or any(len(key) < len(names) for key in keys):
        return {}
    columns = {}
    for found in features_of(keys, names, tables):
        if found.origin == "key" or found.is_alias:
            continue
        if found.column.dtype != object:
            columns[found.full] = np.where(np.isfinite(found.column), found.column, np.nan)
        elif len(levels := set(found.column.tolist()) - {None}) <= _MAX_LEVELS:
            for level in sorted(levels):
                columns[f"{found.full}={level}"] = (found.column == level).astype(float)
    return columns


def _cells(tables: Mapping[str, pd.DataFrame], settings: PyomoSettings) -> dict[str, pd.Series]:
    cells = {}
    for table, frame in tables.items():
        amounts = [n for n in frame if frame[n].dtype.kind in "fb" and not is_key(settings, n)]
        if not amounts:
            continue
        naming = [frame[name].tolist() for name in frame if name not in amounts]
        rows = pd.Index(_row_names(list(zip(*naming, strict=True))) or map(str, range(len(frame))))
        if rows.has_duplicates:
            # Such as the hours of a unit, which only their order tells apart.
            rows = rows + "#" + pd.Series(rows).groupby(rows).cumcount().astype(str).to_numpy()
        for name in amounts:
            values = frame[name].to_numpy(float, na_value=np.nan)
            cells[f"{table}.{name}"] = pd.Series(values, rows)[np.isfinite(values)]
    return cells


def _row_names(rows: Sequence[Iterable[object]]) -> list[str]:
    """A date never returns, so it is named by its place among the period's dates."""
    parts = {part for row in rows for part in row}
    dates = sorted(str(part) for part in parts if weekday_of(part) is not None)
    spelt = {part: repr(part) for part in parts} | {d: f"@{at}" for at, d in enumerate(dates)}
    return [",".join([spelt[part] for part in row]) for row in rows]
