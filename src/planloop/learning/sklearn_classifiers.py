"""scikit-learn's classifiers, each tuned over a small grid and exported as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier

from planloop.core.arrays import Floats
from planloop.core.method import Fit
from planloop.core.solving import Json
from planloop.learning.classifiers import Classifier, Forest, Logistic, Neighbours, reweigh
from planloop.learning.metrics import log_loss
from planloop.learning.samples import Samples

# These bound the time of training, and for neighbours also that of every prediction.
_MAX_NEIGHBOUR_ROWS = 10_000
_MAX_ROWS_PER_TREE = 10_000
_MAX_VALIDATION_ROWS = 20_000
_TREES = 60


@dataclass(frozen=True)
class TunedClassifier:
    """A classifier that is fitted with one value of its hyperparameter."""

    exported: Classifier
    predict: Callable[[Floats], Floats]
    """The probabilities by scikit-learn's own `predict_proba`."""


def fit_logistic(
    train: Samples, inverse_penalty: float, balanced: bool, seed: int
) -> TunedClassifier:
    """A logistic regression on standardised features. `inverse_penalty` is scikit-learn's C."""
    mean, scale = train.scaling()
    estimator = LogisticRegression(
        C=inverse_penalty, class_weight="balanced" if balanced else None, max_iter=1000
    ).fit((train.features - mean) / scale, train.labels)
    return TunedClassifier(
        Logistic(mean, scale, estimator.coef_[0], estimator.intercept_),
        lambda features: estimator.predict_proba((features - mean) / scale)[:, 1],
    )


def fit_neighbours(train: Samples, count: int, balanced: bool, seed: int) -> TunedClassifier:
    """A vote of the `count` nearest rows, among a sample of the training rows."""
    mean, scale = train.scaling()
    weights = train.class_weights(balanced)
    kept = train.at_most(_MAX_NEIGHBOUR_ROWS, seed)
    points, count = (kept.features - mean) / scale, min(count, len(kept))
    # With this many features, scikit-learn's choice of a k-d tree is several times slower.
    estimator = KNeighborsClassifier(count, algorithm="brute").fit(points, kept.labels)

    def predict(features: Floats) -> Floats:
        # The estimator has no class weights, and a rare class may be missing from the kept rows.
        shares = estimator.predict_proba((features - mean) / scale) @ estimator.classes_
        return reweigh(shares, weights)

    exported = Neighbours(mean, scale, points, kept.labels, np.array([count]), weights)
    return TunedClassifier(exported, predict)


def fit_forest(train: Samples, leaf_size: int, balanced: bool, seed: int) -> TunedClassifier:
    """A random forest with at least `leaf_size` rows in each leaf."""
    estimator = RandomForestClassifier(
        _TREES,
        min_samples_leaf=leaf_size,
        max_samples=min(len(train), _MAX_ROWS_PER_TREE),
        class_weight="balanced" if balanced else None,
        random_state=seed,
    ).fit(train.features, train.labels)
    return TunedClassifier(
        _export_trees([member.tree_ for member in estimator.estimators_]),
        lambda features: estimator.predict_proba(features)[:, 1],
    )


_Fitter = Callable[[Samples, Any, bool, int], TunedClassifier]
# The first value of each grid serves where there is nothing to validate on.
_GRIDS: dict[str, tuple[_Fitter, str, tuple[float, ...]]] = {
    "logistic": (fit_logistic, "inverse_penalty", (1.0, 0.01, 100.0)),
    "neighbours": (fit_neighbours, "neighbours", (25, 10, 60)),
    "forest": (fit_forest, "leaf_size", (10, 3, 30)),
}


def train_sklearn(
    kind: str, train: Samples, validation: Samples | None, seed: int, tuned: Json, balanced: bool
) -> Fit[Classifier]:
    """The classifier of this kind with the least validation loss, or with `tuned` values."""
    fit, name, grid = _GRIDS[kind]
    if name in tuned or validation is None:
        value = tuned.get(name, grid[0])
        return Fit(fit(train, value, balanced, seed).exported, {name: value})
    held_out = validation.at_most(_MAX_VALIDATION_ROWS, seed)
    weights = train.class_weights(balanced)
    trials = {value: fit(train, value, balanced, seed) for value in grid}
    losses = {
        value: log_loss(held_out.labels, trial.predict(held_out.features), weights)
        for value, trial in trials.items()
    }
    best = min(grid, key=losses.__getitem__)
    return Fit(trials[best].exported, {name: best})


def _export_trees(trees: list[Any]) -> Forest:
    sizes = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    own, offsets = np.arange(sum(sizes)), np.repeat(roots, sizes)

    def joined(attribute: str) -> Any:
        return np.concatenate([getattr(tree, attribute) for tree in trees])

    is_leaf = joined("children_left") < 0
    votes = joined("value")[:, 0]
    return Forest(
        roots=roots,
        feature=np.where(is_leaf, 0, joined("feature")),
        threshold=joined("threshold"),
        left=np.where(is_leaf, own, joined("children_left") + offsets),
        right=np.where(is_leaf, own, joined("children_right") + offsets),
        positive_share=votes[:, 1] / votes.sum(axis=1),
        feature_count=np.array([trees[0].n_features]),
    )
