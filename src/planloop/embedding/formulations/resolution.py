"""The limit of notches: leaves so narrow that a solver cannot tell them from their neighbours."""

import math
from collections.abc import Sequence

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.warnings import warn
from planloop.embedding.formulations.splits import Intervals, Splits
from planloop.embedding.inputs import Input
from planloop.predictors.errors import EmbeddingError

# As shares of a value. SCIP's tolerance is the first, and it takes the second for rounding.
_MIN_SURE_WIDTH, _MIN_WIDTH = 1e-6, 2e-8
# As a share of the range. Below it, either solver's presolve now and then cuts off the optimum.
_MIN_SURE_SHARE = 1e-8


def require_distinct_leaves(source: Input, cells: Intervals, least: float = 0.0) -> None:
    """Raise if a leaf is narrower than `least`, or too narrow for its distance from zero.

    Each leaf holds a training value or a bound, so none may be left out.
    """
    leaves, widths = _leaves_and_widths(source, cells)
    sizes = np.abs(cells.ends[leaves[:, 1]] - source.origin)
    needed = np.maximum(least, _MIN_WIDTH * np.minimum(sizes, source.upper - source.lower))
    if (narrow := widths < needed).any():
        raise too_narrow(source, cells, leaves[narrow][0].tolist(), needed[narrow][0])
    if (widths < _MIN_SURE_WIDTH * sizes).any():
        warn(
            source.name,
            "A leaf is narrower than a millionth of the values in it, which is SCIP's tolerance. "
            "Read `error()`, or solve with HiGHS.",
        )
    if (widths < _MIN_SURE_SHARE * (source.upper - source.lower)).any():
        warn(
            source.name,
            "Its range is over a hundred million times the width of a leaf, at which a solver can "
            "miss the optimum. Narrow the bounds, or confirm the optimum with a second solver.",
        )


def warn_of_coarse_hull(inputs: Sequence[Input], splits: Splits) -> None:
    """Warn of leaves within the tolerance of a hull's rows, which know no notches."""
    for source, cells in zip(inputs, splits.cells, strict=True):
        _, widths = _leaves_and_widths(source, cells)
        if (widths < _MIN_SURE_WIDTH * (source.upper - source.lower)).any():
            warn(
                source.name,
                "A leaf is narrower than a millionth of the range, so a solver cannot tell surely "
                "whether it lies in the hull. Narrow the bounds, or use trust_region='box'.",
            )


def too_narrow(
    source: Input, cells: Intervals, span: tuple[int, int], needed: float
) -> EmbeddingError:
    """The refusal of the cells from one to another, which are not as wide as is `needed`."""
    start, end = cells.starts[span[0]], cells.ends[span[1]]
    values = f"the value {end:.12g}" if start == end else f"values from {start:.12g} to {end:.12g}"
    return EmbeddingError(
        f"{source.name} runs from {source.lower:g} to {source.upper:g}. On such a range a solver "
        f"cannot tell {values} from those beside, but the predictor does. Narrow the bounds, or "
        f"train again with that feature rounded to multiples of "
        f"{10 ** math.ceil(math.log10(2 * needed)):g}."
    )


def _leaves_and_widths(source: Input, cells: Intervals) -> tuple[Ints, Floats]:
    # The leaf that a threshold on a bound makes is left out: no range could make it wider.
    on_lower = np.append(np.abs(cells.thresholds - source.lower) <= cells.roundings, False)
    on_upper = np.append(False, np.abs(cells.thresholds - source.upper) <= cells.roundings)
    leaves = cells.leaves[~on_lower[cells.leaves[:, 1]] & ~on_upper[cells.leaves[:, 0]]]
    return leaves, cells.ends[leaves[:, 1]] - cells.starts[leaves[:, 0]] + source.step
