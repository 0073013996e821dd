"""A regression tree with a linear model in each leaf."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import Ridge
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.validation import check_is_fitted, validate_data

from planloop.core.arrays import Floats
from planloop.predictors.plain import Predictor
from planloop.predictors.sklearn_trees import table_of


class LinearTree(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A scikit-learn regressor: CART's splits, then a ridge regression on each leaf's rows.

    `alpha` applies to standardised features, so it means the same in any units.
    """

    def __init__(
        self,
        max_depth: int | None = 3,
        min_samples_leaf: int = 20,
        alpha: float = 1e-3,
        random_state: int | None = None,
    ) -> None:
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.alpha = alpha
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:  # noqa: N803
        """Grow the tree, and fit a ridge regression in each leaf."""
        rows, y = validate_data(self, X, y, dtype=np.float64, multi_output=True, y_numeric=True)
        targets = y.reshape(len(rows), -1)
        self.splits_ = DecisionTreeRegressor(
            max_depth=self.max_depth,
            min_samples_leaf=self.min_samples_leaf,
            random_state=self.random_state,
        ).fit(rows, targets)
        shape = self.splits_.tree_.node_count, targets.shape[1]
        self.intercepts_, self.slopes_ = np.zeros(shape), np.zeros((*shape, rows.shape[1]))
        spread = np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), 1.0)
        leaves = self.splits_.apply(rows)
        for leaf in np.unique(leaves):
            inside = leaves == leaf
            line = Ridge(self.alpha, solver="svd").fit(rows[inside] / spread, targets[inside])
            self.intercepts_[leaf], self.slopes_[leaf] = line.intercept_, line.coef_ / spread
        return self

    def predict(self, X: Any) -> Floats:  # noqa: N803
        """A value per row, or a row of values for several targets."""
        check_is_fitted(self)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        leaves = self.splits_.apply(rows)
        outputs: Floats = self.intercepts_[leaves] + np.einsum(
            "rof,rf->ro", self.slopes_[leaves], rows
        )
        return outputs[:, 0] if outputs.shape[1] == 1 else outputs

    def as_predictor(self) -> Predictor:
        """The fitted tree in the plain form that `embed` takes."""
        trees = replace(table_of(self.splits_, self.intercepts_), slopes=self.slopes_)
        return Predictor((trees,), self.n_features_in_)
