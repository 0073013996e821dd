"""A linear constraint as plain arrays, which any solver takes."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class Row(NamedTuple):
    """The constraint `lower <= weights @ x[columns] <= upper`. A side may be infinite."""

    columns: NDArray[np.int64]
    weights: NDArray[np.float64]
    lower: float
    upper: float

    @classmethod
    def of(cls, dense: NDArray[np.float64] | NDArray[np.bool_], lower: float, upper: float) -> Self:
        """The row with this weight for every column."""
        columns = dense.nonzero()[0]
        return cls(columns, dense[columns].astype(np.float64), float(lower), float(upper))
