"""The lasso with the penalty that has the least BIC, and the default variant's fit by it."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path_gram

from planloop.core.arrays import Floats

_FLAT = 1e-8
_MIN_NOISE_SHARE = 1e-6
_STEPS_PER_FEATURE = 2


def lasso(
    features: NDArray[Any], costs: Floats, positive: bool = False, free: Floats | None = None
) -> tuple[Floats, float]:
    """The weights, and R². An intercept and the `free` columns are fitted too, without penalty.

    This is scikit-learn's `LassoLarsIC` from the Gram matrix alone, which is many times faster.
    """
    count, weights = len(costs), np.zeros(features.shape[1])
    centred = np.column_stack([features, costs]).astype(float, copy=False)
    centred -= centred.mean(axis=0)
    moments = centred.T @ centred
    total = float(moments[-1, -1])
    if free is not None:
        crossed, free = free.T @ centred, free - free.mean(axis=0)
        moments -= crossed.T @ np.linalg.pinv(free.T @ free, _FLAT, hermitian=True) @ crossed
    useful = _distinct(moments[:-1, :-1], count)
    if not len(useful) or moments[-1, -1] <= _FLAT * total:
        return weights, float(total > 0 and moments[-1, -1] <= _FLAT * total)
    gram, products = moments[np.ix_(useful, useful)], moments[useful, -1]
    with warnings.catch_warnings():
        # Sets that overlap much are nearly collinear, and the path then drops one of them.
        warnings.simplefilter("ignore", ConvergenceWarning)
        steps = _STEPS_PER_FEATURE * len(useful)
        path = lars_path_gram(
            products, gram, n_samples=count, max_iter=steps, method="lasso", positive=positive
        )[2]
    left = moments[-1, -1] - 2 * products @ path + (path * (gram @ path)).sum(axis=0)
    used = (path != 0).sum(axis=0)
    fullest = int(np.where(used < count / 2, left, np.inf).argmin())
    noise = max(left[fullest] / max(count - used[fullest] - 1, 1), _MIN_NOISE_SHARE * total / count)
    best = int((left / noise + np.log(count) * used).argmin())
    weights[useful] = path[:, best]
    return weights, float(1 - left[best] / total)


def _distinct(gram: Floats, count: int) -> NDArray[np.intp]:
    """The columns that vary, and that repeat no earlier one."""
    sizes = np.diag(gram)
    apart = sizes[:, None] + sizes - 2 * gram
    return np.flatnonzero((sizes > _FLAT * count) & ~np.tril(apart < _FLAT * count, -1).any(axis=1))


def fit_sets(
    touched: NDArray[Any], prices: Floats, alone: Floats | None = None
) -> tuple[Floats, float, float]:
    """The weights of the columns and of a busy agent, and R².

    Each agent's set is a row, which gives more rows and less noise than one per assignment. `alone`
    has a column for each task. Its weight, of either sign, is paid once in any assignment.
    """
    weights, r_squared = lasso(touched, prices, positive=True, free=alone)
    rest = prices - touched @ weights
    others = np.column_stack([np.ones(len(rest)), *([] if alone is None else [alone])])
    return weights, float(np.linalg.lstsq(others, rest)[0][0]), r_squared
