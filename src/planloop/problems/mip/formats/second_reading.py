"""Have HiGHS read a model too, and require the same numbers as from our own reader.

The check rests on our reading and the solver on HiGHS's, so a mistake of one reader cannot hide in
both. Since the two are equal, only one is kept. HiGHS alone would not do: it passes over misspelt
names, words for numbers and missing ends, and takes PuLP's maximum for a minimum.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from planloop.core.errors import InputError
from planloop.problems.mip.formats.draft import Draft
from planloop.problems.mip.instance import Instance

# HiGHS drops smaller coefficients as it reads, and cannot be set to keep them.
_SMALLEST = 1e-12


def require_same_reading(draft: Draft, instance: Instance, suffix: str) -> None:
    """Raise `InputError` unless HiGHS finds `instance` in the draft's copy of the file."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST)
    highs.setOptionValue("large_matrix_value", np.inf)
    with TemporaryDirectory() as folder:
        (path := Path(folder, f"model{suffix}")).write_text("\n".join([*draft.copy, ""]), "utf-8")
        has_failed = highs.readModel(str(path)) == highspy.HighsStatus.kError
    found = ["the file"] if has_failed else _differences(highs.getLp(), instance, draft)
    for difference in found:
        raise InputError(
            f"{instance.place}: planloop and HiGHS do not read {difference} alike, so no plan "
            "could be trusted. Export the model again, in the other of the formats MPS and LP."
        )


def _differences(theirs: Any, ours: Instance, draft: Draft) -> Iterator[str]:
    positions = {name: at for at, name in enumerate(theirs.col_names_)}
    shape = len(ours.low), len(ours.costs)
    if (theirs.num_row_, theirs.num_col_) != shape or positions.keys() != {*draft.copied_names}:
        yield "the lists of variables and rows"
    order = [positions[name] for name in draft.copied_names]
    whole = [int(kind) for kind in theirs.integrality_] or np.zeros(len(order))
    variables, rows = ours.variables.names, ours.rows.names
    for what, names, own, other in (
        ("the cost of", variables, ours.costs, np.take(theirs.col_cost_, order)),
        ("the lower bound of", variables, ours.lower, np.take(theirs.col_lower_, order)),
        ("the upper bound of", variables, ours.upper, np.take(theirs.col_upper_, order)),
        ("the type of", variables, ours.whole, np.take(whole, order)),
        ("the lower side of the row", rows, ours.low, theirs.row_lower_),
        ("the upper side of the row", rows, ours.high, theirs.row_upper_),
        ("the constant of", ["the objective"], [ours.offset], [theirs.offset_]),
    ):
        for at in np.flatnonzero(~np.isclose(own, other, rtol=1e-12, atol=0)):
            yield f"{what} {names[at]}"
    entries = theirs.a_matrix_
    matrix = csc_array((entries.value_, entries.index_, entries.start_), shape)[:, order]
    apart = abs(csr_array((ours.weights, ours.columns, ours.starts), shape) - matrix)
    for row, column in zip(*(apart - 1e-12 * abs(matrix) > _SMALLEST).nonzero(), strict=True):
        yield f"the coefficient of {variables[column]} in the row {rows[row]}"
