"""Give a matrix to HiGHS or SCIP."""

from typing import Any

import highspy
import numpy as np
from pyscipopt import Model

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.solvers.limits import (
    bound_fault,
    cost_fault,
    refuse,
    require_taken,
    weight_fault,
)
from planloop.optimisation.solvers.matrix import Matrix
from planloop.optimisation.solvers.rows import Row
from planloop.optimisation.solvers.scip import add_row, new_model, suggest


def highs_of(matrix: Matrix, seed: int = 0, start: Floats | None = None) -> Any:
    """A silent HiGHS model of the matrix, with `start` as a warm start."""
    require_matrix_numbers(matrix, "HiGHS")
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("random_seed", seed % 2**30)
    # By default HiGHS calls a plan within 0.01% optimal.
    highs.setOptionValue("mip_rel_gap", 0.0)
    rows, none = matrix.rows, np.empty(0, np.int32)
    columns = len(matrix.costs), matrix.costs, matrix.lower, matrix.upper
    require_taken(highs.addCols(*columns, 0, none, none, []))
    entries = rows.nnz, rows.indptr, rows.indices, rows.data
    require_taken(highs.addRows(len(matrix.low), matrix.low, matrix.high, *entries))
    highs.changeObjectiveOffset(matrix.offset)
    whole = np.flatnonzero(matrix.whole)
    require_taken(highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8)))
    if start is not None and len(known := known_columns(matrix, start)):
        highs.setSolution(len(known), known, start[known])
    return highs


def scip_of(matrix: Matrix, seed: int = 0, start: Floats | None = None) -> tuple[Model, list[Any]]:
    """A silent SCIP model of the matrix and its variables, with `start` as a warm start."""
    require_matrix_numbers(matrix, "SCIP")
    scip = new_model(seed)
    # As in the baseline, only the machine limits the memory.
    scip.resetParam("limits/memory")
    lower, upper = (
        np.clip(side, -scip.infinity(), scip.infinity()).tolist()
        for side in (matrix.lower, matrix.upper)
    )
    variables = [
        scip.addVar("x", "I" if whole else "C", low, high, cost)
        for whole, low, high, cost in zip(matrix.whole, lower, upper, matrix.costs, strict=True)
    ]
    scip.addObjoffset(matrix.offset)
    rows = matrix.rows
    for at in np.flatnonzero(np.isfinite(matrix.low) | np.isfinite(matrix.high)):
        span = slice(rows.indptr[at], rows.indptr[at + 1])
        row = Row(rows.indices[span], rows.data[span], matrix.low[at], matrix.high[at])
        add_row(scip, variables, row)
    if start is not None and len(known := known_columns(matrix, start)):
        suggest(scip, [(variables[column], start[column]) for column in known])
    return scip, variables


def known_columns(matrix: Matrix, start: Floats) -> Ints:
    """The columns of a warm start to hand over. In a partial one, NaN stands for unknown."""
    if not np.isnan(start).any():
        return np.arange(len(start))
    # For one value outside its bounds, HiGHS would drop them all.
    return np.flatnonzero((start >= matrix.lower) & (start <= matrix.upper))


def require_matrix_numbers(matrix: Matrix, solver: str) -> None:
    """Raise a `NumberError` for a number that the solver would refuse or misread."""
    sizes = np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))
    refuse(bound_fault(matrix.lower, matrix.upper) or bound_fault(matrix.low, matrix.high), solver)
    refuse(weight_fault(matrix.rows.data, sizes[matrix.rows.indices], solver), solver)
    refuse(cost_fault(matrix.costs, sizes), solver)
