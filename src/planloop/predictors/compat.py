"""Every use of scikit-learn's private parts.

`tests/embedding/test_compat.py` fails when they change.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from planloop.core.arrays import Floats
from planloop.predictors.steps import floats


class HistogramTree(NamedTuple):
    """One tree of a histogram gradient boosting model, as arrays by node."""

    output: int
    """The output to which the tree adds."""
    is_leaf: Any
    feature: Any
    threshold: Any
    children: tuple[Any, Any]
    values: Floats
    """One column, with the learning rate applied."""


def boosting_offset(model: Any) -> Floats:
    """The score of each output of a gradient boosting model before its first tree."""
    return floats(model._raw_predict_init(np.zeros((1, model.n_features_in_)))[0])


def histogram_offset(model: Any) -> Floats:
    """The score of each output of a histogram gradient boosting model before its first tree."""
    return floats(model._baseline_prediction).ravel()


def histogram_trees(model: Any) -> Iterator[HistogramTree]:
    """The trees of a histogram gradient boosting model, stage by stage."""
    for stage in model._predictors:
        for output, nodes in enumerate(each.nodes for each in stage):
            splits = nodes["is_leaf"], nodes["feature_idx"], nodes["num_threshold"]
            children = nodes["left"], nodes["right"]
            yield HistogramTree(output, *splits, children, floats(nodes["value"][:, None]))
