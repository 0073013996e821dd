"""These fail when the private parts of scikit-learn that planloop reads have changed."""

import numpy as np
import pytest
from sklearn import ensemble

from planloop.predictors import compat

ROWS = np.arange(8.0)[:, None]
TARGETS = np.array([1.0] * 4 + [5.0] * 4)


def test_boosting_starts_from_the_mean():
    model = ensemble.GradientBoostingRegressor(n_estimators=1).fit(ROWS, TARGETS)
    assert compat.boosting_offset(model).tolist() == [3.0]


def test_a_histogram_tree_has_its_split_and_its_shrunk_values():
    model = ensemble.HistGradientBoostingRegressor(
        max_iter=1, learning_rate=0.5, min_samples_leaf=4
    ).fit(ROWS, TARGETS)
    (tree,) = compat.histogram_trees(model)
    assert compat.histogram_offset(model).tolist() == [3.0]
    assert (tree.is_leaf.tolist(), tree.feature[0], tree.threshold[0]) == ([0, 1, 1], 0, 3.5)
    assert [tree.values[side[0], 0] for side in tree.children] == pytest.approx([-1, 1])


def test_a_histogram_classifier_has_a_tree_per_class_in_each_stage():
    model = ensemble.HistGradientBoostingClassifier(max_iter=2).fit(ROWS, np.arange(8) % 3)
    assert [tree.output for tree in compat.histogram_trees(model)] == [0, 1, 2, 0, 1, 2]
    assert compat.histogram_offset(model).shape == (3,)
