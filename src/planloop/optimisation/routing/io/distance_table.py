"""The user's distance table: rows of from, to and distance, or a square matrix."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.model.distances import Metric, Tabulated, apply_metric
from planloop.optimisation.routing.model.instance import MAX_CUSTOMERS, MAX_VALUE, CustomerId
from planloop.optimisation.routing.model.settings import DepotSettings
from planloop.tables.cells.ids import match_ids
from planloop.tables.declaration import Column, Table
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.header import best_header
from planloop.tables.matrix import MatrixTable, read_matrix
from planloop.tables.reader import check_rows, parse_table

DISTANCE = Column("distance", "number", blank=True, least=0, most=MAX_VALUE, aliases=("km", "cost"))
DISTANCES = Table(
    "distance table",
    (
        Column("from", "id", aliases=("origin", "source", "from id")),
        Column("to", "id", aliases=("destination", "target", "to id")),
        DISTANCE,
    ),
    unique=("from", "to"),
)

_SPARSE_PLACES, _SPARSEST = 3000, 20


def given_distances(settings: DepotSettings, tables: TableSettings) -> Tabulated | None:
    """The table that `problem.distances` names."""
    path = settings.distances
    return None if path is None else read_distances(path, settings.distance or "exact", tables)


def read_distances(
    path: Path,
    metric: Metric,
    settings: TableSettings,
    source: str = Tabulated.source,
    sheets: Sequence[Sheet] = (),
) -> Tabulated:
    """The whole distance table. A missing pair is NaN, and a fault only on a day that needs it."""
    sheets = sheets or read_sheets(path, settings)
    header = best_header(sheets, DISTANCES, settings)
    is_long = header is not None and len(header.matches) > 1
    matrix = None if is_long else read_matrix(path, sheets, DISTANCE, MAX_CUSTOMERS + 1, settings)
    if header is not None and not is_long and matrix is None:
        raise InputError(
            f"{path}: this is neither a table with the columns from, to and distance, nor a matrix "
            "with the same ids along its top and down its side. Correct its header, or set "
            "tables.columns.from, tables.columns.to and tables.columns.distance to your names."
        )
    matrix = matrix or _read_long(path, sheets, settings)
    table = matrix.values
    np.fill_diagonal(table, np.nan)
    given = ~np.isnan(table)
    if _has_triangle_of_zeros(table):
        raise InputError(
            f"{path}: all distances on one side of the diagonal are 0. Fill them in, or leave "
            "them empty to use the same distance in both directions."
        )
    # Only a table that never gives both directions is taken to be symmetric.
    if not (given & given.T).any():
        table = np.where(given, table, table.T)
    np.fill_diagonal(table, 0)
    row_of = {name: row for row, name in enumerate(matrix.ids)}
    return Tabulated(apply_metric(table, metric), np.arange(len(table)), row_of, source)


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
    """Add a fault for each node that lacks its distance to another."""
    for node, row in enumerate(distances.rows):
        gaps = np.flatnonzero(np.isnan(distances.table[row, distances.rows]))
        if len(gaps):
            more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
            fault = (
                f"there is no distance from {quoted(ids[node])} to {quoted(ids[gaps[0]])}{more}."
            )
            faults.add(places[node], f"{fault} Add it to {distances.source}.")


def _has_triangle_of_zeros(table: NDArray[np.float64]) -> bool:
    """Whether zeros stand for "as in the other direction", which would make those trips free."""
    below, above = (
        all((half[row, :row] == 0).all() for row in range(len(half))) for half in (table, table.T)
    )
    return len(table) > 2 and below != above


def _read_long(path: Path, sheets: Sequence[Sheet], settings: TableSettings) -> MatrixTable:
    faults = Faults()
    rows = parse_table(path, DISTANCES, settings, faults, sheets)
    check_rows(rows, DISTANCES, faults)
    faults.raise_any()
    ids = list(dict.fromkeys(rows.columns["from"] + rows.columns["to"]))
    if len(ids) > MAX_CUSTOMERS + 1:
        fault = f"{len(ids):,} places are above the limit of {MAX_CUSTOMERS:,} customers."
        raise faults.fatal(rows.file, f"{fault} Remove those that are not served.")
    # Every pair takes memory, given or not.
    if len(ids) > _SPARSE_PLACES and _SPARSEST * len(rows) < len(ids) ** 2:
        fault = f"it has {len(ids):,} places, but under 1 in {_SPARSEST} of their pairs."
        remedy = (
            f"Add the pairs, or keep to the limit of {_SPARSE_PLACES:,} places for such a table."
        )
        raise faults.fatal(rows.file, f"{fault} {remedy}")
    row_of = {name: row for row, name in enumerate(ids)}
    origins, destinations = ([row_of[name] for name in rows.columns[end]] for end in ("from", "to"))
    values = np.full((len(ids), len(ids)), np.nan)
    values[origins, destinations] = np.array(rows.columns["distance"], dtype=np.float64)
    return MatrixTable(ids, values)
