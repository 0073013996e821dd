"""The default variant's fit. Each agent's set is a row, which gives more rows and less noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from planloop.batching.sets import Floats, Sets
from planloop.methods.set_surrogate.lasso import lasso
from planloop.methods.set_surrogate.surrogate import touching


def fit_sets(
    held: Sets, prices: Floats, in_regions: NDArray[Any], pairs: Sets, tasks: int
) -> tuple[Floats, Floats, float, float]:
    """The weights of the regions, of the pairs and of a busy agent, and R²."""
    features = np.hstack([in_regions, touching(held, pairs, tasks)]) if len(pairs) else in_regions
    # A task's own weight, of either sign, is paid once in every assignment.
    alone = held.incidence(tasks).toarray() if len(pairs) else None
    weights, r_squared = lasso(features, prices, positive=True, free=alone)
    rest = prices - features @ weights
    if alone is None:
        opening = rest.mean()
    else:
        opening = np.linalg.lstsq(np.column_stack([np.ones(len(rest)), alone]), rest)[0][0]
    regions = in_regions.shape[1]
    return weights[:regions], weights[regions:], float(opening), r_squared
