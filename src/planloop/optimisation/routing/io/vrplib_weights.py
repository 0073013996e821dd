"""The distances and coordinates of a VRPLIB file, by TSPLIB's weight types."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.legs.no_route import bar_huge
from planloop.optimisation.routing.io.vrplib_syntax import WEIGHTS, VrplibFile
from planloop.optimisation.routing.model.distances import (
    Computed,
    Distances,
    Metric,
    Norm,
    Tabulated,
)
from planloop.tables.faults import quoted

_TYPES: dict[str, tuple[Norm, Metric, int]] = {
    "EUC_2D": ("euclidean", "rounded", 2),
    "EUC_3D": ("euclidean", "rounded", 3),
    "CEIL_2D": ("euclidean", "ceiling", 2),
    "FLOOR_2D": ("euclidean", "floor", 2),
    "EXACT_2D": ("euclidean", "exact", 2),
    "MAN_2D": ("manhattan", "rounded", 2),
    "MAN_3D": ("manhattan", "rounded", 3),
    "MAX_2D": ("maximum", "rounded", 2),
    "MAX_3D": ("maximum", "rounded", 3),
    "ATT": ("att", "ceiling", 2),
    "GEO": ("geo", "ceiling", 2),
}
# Each triangle as (lower, with its diagonal). By columns, it is the opposite one by rows.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}


class Geometry(NamedTuple):
    """A file's distances, and its coordinates where it has any."""

    distances: Distances
    coordinates: NDArray[np.float64] | None
    geographic: bool = False


def read_geometry(
    document: VrplibFile, size: int, metric: Metric | None, tables: TableSettings | None = None
) -> Geometry | None:
    """The geometry in the file's node order, or None after a fault. `metric` overrides."""
    kind = document.word("EDGE_WEIGHT_TYPE") or ("EXPLICIT" if WEIGHTS in document.sections else "")
    if kind == "EXPLICIT":
        return _explicit(document, size, metric or "exact", tables or TableSettings())
    if kind not in _TYPES:
        cause = f"{quoted(kind)} is not supported" if kind else "is missing"
        fault = f"EDGE_WEIGHT_TYPE {cause}. Use one of {', '.join(_TYPES)} or EXPLICIT."
        document.faults.add(document.place("EDGE_WEIGHT_TYPE"), fault)
        return None
    if WEIGHTS in document.sections:
        fault = f"{WEIGHTS} contradicts EDGE_WEIGHT_TYPE {kind}. Remove it, or use EXPLICIT."
        document.faults.add(document.place(WEIGHTS), fault)
    if "NODE_COORD_SECTION" not in document.sections:
        document.faults.add(document.file, f"{kind} needs a NODE_COORD_SECTION. Add it.")
        return None
    norm, own_metric, width = _TYPES[kind]
    points, _ = document.by_node("NODE_COORD_SECTION", size, width)
    if norm == "geo":
        # GEO writes latitude first, as degrees and minutes: 38.24 is 38° 24'.
        degrees = np.trunc(points)
        points = (degrees + 5 * (points - degrees) / 3)[:, ::-1].copy()
    distances = Computed(points, metric or own_metric, norm)
    display = _display(document, size)
    if display is not None:
        return Geometry(distances, display)
    return Geometry(distances, points[:, :2].copy(), norm == "geo")


def _display(document: VrplibFile, size: int) -> NDArray[np.float64] | None:
    if "DISPLAY_DATA_SECTION" not in document.sections:
        return None
    return document.by_node("DISPLAY_DATA_SECTION", size, 2)[0]


def _explicit(
    document: VrplibFile, size: int, metric: Metric, tables: TableSettings
) -> Geometry | None:
    coordinates = _display(document, size)
    if coordinates is None and "NODE_COORD_SECTION" in document.sections:
        width = 3 if document.word("NODE_COORD_TYPE") == "THREED_COORDS" else 2
        coordinates = document.by_node("NODE_COORD_SECTION", size, width)[0][:, :2].copy()
    table = _matrix(document, size)
    if table is None:
        return None
    bar_huge(table, document.place(WEIGHTS), tables)
    return Geometry(Tabulated(table, np.arange(size)).rounded(metric), coordinates)


def _matrix(document: VrplibFile, size: int) -> NDArray[np.float64] | None:
    layout = document.word("EDGE_WEIGHT_FORMAT")
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        cause = f"{quoted(layout)} is not supported" if layout else "is missing"
        fault = f"EDGE_WEIGHT_FORMAT {cause}. Use FULL_MATRIX or one of {', '.join(_TRIANGLES)}."
        document.faults.add(document.place("EDGE_WEIGHT_FORMAT"), fault)
        return None
    if WEIGHTS not in document.sections:
        document.faults.add(document.file, f"EXPLICIT needs an {WEIGHTS}. Add it.")
        return None
    weights = document.stream(WEIGHTS)
    lower, diagonal = _TRIANGLES.get(layout, (False, False))
    count = size * size if layout == "FULL_MATRIX" else size * (size - 1) // 2 + size * diagonal
    if len(weights) != count:
        document.faults.add(
            document.place(WEIGHTS),
            f"there are {len(weights)} weights, but {layout} needs {count} for {size} nodes. "
            "Correct the weights, EDGE_WEIGHT_FORMAT or DIMENSION.",
        )
        return None
    if layout == "FULL_MATRIX":
        table = weights.reshape(size, size)
    else:
        mask = np.tri(size, k=diagonal - 1, dtype=bool)
        mask = mask if lower else mask.T
        table = np.zeros((size, size))
        table[mask] = table.T[mask] = weights
    # Files put anything on the diagonal, often a huge number or -1.
    np.fill_diagonal(table, 0)
    if (table < 0).any():
        place = document.line_of(WEIGHTS, int(np.argmax(weights < 0)))
        document.faults.add(place, "a weight is negative. Write 0 or more, or inf for no route.")
    return table
