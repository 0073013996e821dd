"""The default variant's fit. Each agent's set is a row, which gives more rows and less noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.methods.set_surrogate.regression.lasso import lasso


def fit_sets(
    touched: NDArray[Any], prices: Floats, alone: Floats | None = None
) -> tuple[Floats, float, float]:
    """The weights of the columns and of a busy agent, and R².

    `alone` has a column for each task. Its weight, of either sign, is paid once in any assignment.
    """
    weights, r_squared = lasso(touched, prices, positive=True, free=alone)
    rest = prices - touched @ weights
    others = np.column_stack([np.ones(len(rest)), *([] if alone is None else [alone])])
    return weights, float(np.linalg.lstsq(others, rest)[0][0]), r_squared
