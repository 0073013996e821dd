"""Synthetic periods: from the model file's own `simulate`, or by noise on the base's data."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from planloop.core.errors import InputError
from planloop.core.problem import Period
from planloop.problems.pyomo.dat.simulate import perturbed_dat
from planloop.problems.pyomo.formats.columns import declared_kind, is_key
from planloop.problems.pyomo.formats.frames import frame_of, kind_of, values_of
from planloop.problems.pyomo.formats.records import checked_records
from planloop.problems.pyomo.instance import RECORDS, Instance
from planloop.problems.pyomo.model import dat_values
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.cells.durations import is_duration
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.own_columns import UNITS, Kind, as_duration, as_text

_FILE_STEM = re.compile(r"\w[\w .-]{0,99}")


def simulate(
    base: Instance, dates: Iterable[dt.date], settings: PyomoSettings, noise: float, seed: int
) -> Iterator[Period[Instance]]:
    """A synthetic period for each date."""
    for date in dates:
        random = np.random.default_rng([seed, date.toordinal()])
        start = replace(base.with_dat(()), executed=None, planned=None, origin=f"the period {date}")
        if base.code.function("simulate") is None:
            dat = perturbed_dat(*dat_values(base), partial(_varied, noise=noise, random=random))
            tables = _perturbed(base, settings, noise, random, may_lack=bool(dat))
            yield Period(date, replace(start.with_dat(dat), tables=tables))
        else:
            yield Period(date, _from_own_function(start, settings, date, random))


def _from_own_function(
    base: Instance, settings: PyomoSettings, date: dt.date, random: np.random.Generator
) -> Instance:
    function: Any = base.code.function("simulate")
    place = base.code.place(base.origin, base.code.line_of("simulate"))
    with base.code.running(base.origin):
        made = function(date, random)
    if not isinstance(made, Mapping) or not all(isinstance(t, pd.DataFrame) for t in made.values()):
        raise InputError(f"{place}: `simulate` must return a dict of DataFrames, by table name.")
    frames = {}
    for name, frame in made.items():
        try:
            frames[name] = _as_if_read(name, frame, base, settings)
        except (TypeError, ValueError) as error:
            raise InputError(f"{place}: the table {quoted(name)} of `simulate` {error}") from None
    instance = base.with_tables(frames)
    places = {
        name: [Place(f"{base.model_name}, simulated {name}", row + 1, "row") for row in frame.index]
        for name, frame in instance.records.items()
    }
    faults = Faults()
    instance = checked_records(instance, places, settings, faults)
    faults.raise_any()
    return instance


def _as_if_read(
    name: Any, frame: pd.DataFrame, base: Instance, settings: PyomoSettings
) -> pd.DataFrame:
    """With the types that the same table would have as a file."""
    if not isinstance(name, str) or not _FILE_STEM.fullmatch(name):
        raise ValueError("needs a name that a file could have.")
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str).infer_objects()
    if frame.columns.has_duplicates or frame.columns.empty:
        raise ValueError("needs columns, each with a name of its own.")
    if name in RECORDS:
        if not settings.keys or not set(settings.keys) <= set(frame):
            raise ValueError("needs the columns that problem.keys names.")
        frame = frame.assign(value=frame["value"].astype(float) if "value" in frame else 1.0)
    columns, kinds = {}, {}
    for heading, column in frame.items():
        kind = kind_of(column)
        if kind in ("number", "integer") and is_key(settings, heading):
            kind = "integer" if (column.dropna() % 1 == 0).all() else "number"
        elif kind == "integer":
            kind = "number"
        if heading in base.tables.get(name, ()):
            kind = kind_of(base.tables[name][heading])
        kinds[heading] = declared_kind(settings, heading) or kind
        columns[heading] = [_cell(value, kinds[heading], heading) for value in values_of(column)]
    return frame_of(columns, kinds)


def _cell(value: Any, kind: Kind, heading: str) -> Any:
    if value is None or kind == "boolean":
        return value
    if kind in ("text", "date", "datetime"):
        plain = isinstance(value, str | int | float | dt.date | dt.time | dt.timedelta)
        return (as_text(value) if plain else str(value)) or None
    if kind in UNITS and is_duration(value):
        return as_duration(value, heading, kind)
    if not isinstance(value, int | float) or (kind == "integer" and value % 1 != 0):
        raise ValueError(f"has the {heading} {quoted(value)}, which is not of the type {kind}.")
    return int(value) if kind == "integer" else value + 0.0


def _perturbed(
    base: Instance,
    settings: PyomoSettings,
    noise: float,
    random: np.random.Generator,
    may_lack: bool,
) -> dict[str, pd.DataFrame]:
    amounts = [
        (table, name)
        for table, frame in base.tables.items()
        for name in frame
        if _is_amount(table, name, base, settings)
    ]
    if not amounts and not may_lack:
        raise InputError(
            f"{base.model_name}: there is nothing to simulate from. Define `simulate(date, "
            "random)` in it, which returns a period's tables, or name tables with amounts to vary "
            "in problem.tables."
        )
    tables = {table: frame.copy() for table, frame in base.tables.items()}
    for table, name in amounts:
        tables[table][name] = _varied(tables[table][name], noise, random)
    return tables


def _varied(column: pd.Series, noise: float, random: np.random.Generator) -> pd.Series:
    """No amount changes its sign, and counts stay whole."""
    varied = column * np.maximum(0, 1 + noise * random.standard_normal(len(column)))
    is_finite = np.isfinite(column)
    varied = varied.round() if (column[is_finite] % 1 == 0).all() else varied
    return varied.where(is_finite, column) + 0.0


def _is_amount(table: str, name: str, base: Instance, settings: PyomoSettings) -> bool:
    """Numbers are left alone where they look like flags or ids."""
    frame = base.tables[table]
    values = frame[name].dropna()
    if kind_of(frame[name]) != "number" or is_key(settings, name) or values.isin((0, 1)).all():
        return False
    joins = sum(name in other for other in base.tables.values()) > 1
    leads = name == frame.columns[0] and len(frame) > 1 and len(frame.columns) > 1
    return not ((values % 1 == 0).all() and (joins or leads))
