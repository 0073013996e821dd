"""The user's distance table: rows of from, to and distance, or a square matrix."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import note, warn
from planloop.optimisation.routing.io.legs import long_table
from planloop.optimisation.routing.io.legs.doubts import MILE, kilometres_in
from planloop.optimisation.routing.io.legs.gaps import settled
from planloop.optimisation.routing.io.legs.long_table import DISTANCE, Legs, read_long
from planloop.optimisation.routing.io.legs.no_route import as_number
from planloop.optimisation.routing.model.distances import Metric, Tabulated
from planloop.optimisation.routing.model.instance import MAX_CUSTOMERS, CustomerId
from planloop.optimisation.routing.model.settings import DepotSettings, TimedSettings
from planloop.tables.cells.ids import match_ids
from planloop.tables.faults import Faults, Place, figure, quoted
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.header import best_header, find_header
from planloop.tables.matrix import read_matrix

DISTANCES = long_table.DISTANCES


def given_distances(settings: DepotSettings, tables: TableSettings) -> Tabulated | None:
    """The table that `problem.distances` names."""
    if (path := settings.distances) is None:
        return None
    table = read_distances(path, settings.distance or "exact", tables)
    speed = settings.speed if isinstance(settings, TimedSettings) else None
    if speed and table.durations is None and kilometres_in(table.heading) == MILE:
        note(f"{path} is in miles, so problem.speed is {figure(speed)} miles an hour.")
    return table


def read_distances(
    path: Path,
    metric: Metric,
    settings: TableSettings,
    source: str = Tabulated.source,
    sheets: Sequence[Sheet] = (),
) -> Tabulated:
    """The whole distance table. A pair without a row is warned of on a day that needs it."""
    legs = _read_legs(path, sheets or read_sheets(path, settings), settings)
    distances, durations = settled(legs, path, settings)
    row_of = {name: row for row, name in enumerate(legs.ids)}
    rows, unit = np.arange(len(distances)), legs.duration_unit
    return Tabulated(distances, rows, row_of, source, durations, legs.heading, unit).rounded(metric)


def rows_in(table: Tabulated, ids: Sequence[CustomerId | None]) -> NDArray[np.intp]:
    """Each id's row, or -1."""
    matches = match_ids(map(str, ids), table.row_of)
    return np.array([table.row_of.get(matches.get(str(name), ""), -1) for name in ids], np.intp)


def select(
    table: Tabulated, ids: Sequence[CustomerId | None], places: Sequence[Place], faults: Faults
) -> Tabulated:
    """The distances between these ids, of which the first is the depot's."""
    rows = rows_in(table, ids)
    for node in np.flatnonzero(rows < 0).tolist():
        fault = f"{quoted(ids[node])} is not in the distance table. Add it to {table.source}."
        faults.add(places[node], fault)
    chosen = replace(table, rows=rows)
    if (rows >= 0).all():
        check_pairs(chosen, ids, places, faults)
    return chosen


def check_pairs(
    distances: Tabulated, ids: Sequence[CustomerId | None], places: Sequence[Place], faults: Faults
) -> None:
    """Warn of the legs that have no row, and add a fault for a node from which none has."""
    for node, row in enumerate(distances.rows):
        gaps = np.flatnonzero(np.isnan(distances.table[row, distances.rows]))
        if not len(gaps):
            continue
        more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
        leg = f"from {quoted(ids[node])} to {quoted(ids[gaps[0]])}{more}"
        if len(gaps) == len(ids) - 1:
            faults.add(places[node], f"there is no distance {leg}. Add it to {distances.source}.")
        else:
            warn(
                f"{distances.source}, {leg}",
                "the table has no row for this leg, so the leg is barred. "
                "Add the row, with inf if there is no route.",
            )


def _read_legs(path: Path, sheets: Sequence[Sheet], settings: TableSettings) -> Legs:
    header = best_header(sheets, DISTANCES, settings)
    header = header or find_header(path, sheets, DISTANCES, settings, Faults())
    if not header.matches.keys() >= {"from", "to"} and (
        matrix := read_matrix(path, sheets, DISTANCE, MAX_CUSTOMERS + 1, settings, as_number)
    ):
        return Legs(matrix.ids, matrix.values, f"{path.stem} {matrix.caption}")
    if len(header.matches) < 2:
        raise InputError(
            f"{path}: this is neither a table with the columns from, to and distance, nor a matrix "
            "with the same ids along its top and down its side. Correct its header, or set "
            "tables.columns.from, tables.columns.to and tables.columns.distance to your names."
        )
    return read_long(path, header, settings)
