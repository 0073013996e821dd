"""The classifier of arcs: a few small networks from scikit-learn, with their log odds averaged."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Flags, Floats
from planloop.methods.route_preferences.costs.features import Arcs
from planloop.predictors.convert import convert
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import Branches, Dense, Scale

_NETWORKS = 3
_BATCH = 1024
_UNSEEN_SHARE = 0.15
"""Most candidates were never driven. This share of them stands in for all, to save time."""
_COLUMN_DROPOUT = 0.1
"""The share of rows that lack a feature column, as on a day without it or under a veto."""
# These four were tuned.
_HIDDEN = 32
_UPDATES = 300
_LEARNING_RATE = 0.01
_WEIGHT_DECAY = 25.0
"""Against the loss of all rows together, so that it restrains a short history the most."""


class LabelledArcs(NamedTuple):
    """An executed day's candidate arcs, and which of them were driven."""

    arcs: Arcs
    driven: Flags


def fit_classifier(
    days: Sequence[LabelledArcs], columns: Sequence[str], seed: int
) -> tuple[Predictor, list[float]]:
    """The predictor of an arc's log odds, and its training loss by epoch."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    random = np.random.default_rng(seed)
    names = tuple(days[0].arcs.features)
    rows, driven, weights = _training_rows(days, random)
    for column in columns:
        own = [names.index(f"{kind}:{column}") for kind in ("same", "other")]
        rows[:, own] *= random.random((len(rows), 1)) > _COLUMN_DROPOUT
    # A feature that never varied has untrained weights, so it is switched off.
    spread = rows.std(axis=0)
    factors = (spread > 1e-9) / (spread + 0.1)
    scale = Scale.of(len(names), subtract=rows.mean(axis=0), multiply=factors)

    batch = min(_BATCH, len(rows))
    epochs = int(np.clip(_UPDATES * batch / len(rows), 3, 100))
    networks = [
        MLPClassifier(
            (_HIDDEN,),
            alpha=_WEIGHT_DECAY * batch / len(rows),
            batch_size=batch,
            learning_rate_init=_LEARNING_RATE,
            max_iter=epochs,
            n_iter_no_change=epochs,
            random_state=int(random.integers(2**31)),
        )
        for _ in range(_NETWORKS)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for network in networks:
            network.fit(scale(rows).astype(np.float32), driven, sample_weight=weights)
    branches = Branches(tuple(convert(network).steps for network in networks))
    mean = Dense(np.full((1, _NETWORKS), 1 / _NETWORKS), np.zeros(1))
    predictor = Predictor((scale, branches, mean), len(names), "sigmoid", feature_names=names)
    return predictor, np.mean([network.loss_curve_ for network in networks], axis=0).tolist()


def _training_rows(
    days: Sequence[LabelledArcs], random: np.random.Generator
) -> tuple[Floats, Flags, Floats]:
    """Features, labels and weights."""
    parts = []
    for arcs, driven in days:
        unseen = ~driven & (arcs.features["times"] == 0)
        kept = ~unseen | (random.random(len(unseen)) < _UNSEEN_SHARE)
        parts.append((arcs.rows[kept], driven[kept], np.where(unseen[kept], 1 / _UNSEEN_SHARE, 1)))
    # Laplace's rule: one more row of each class, since tiny days may show only one.
    parts.append((parts[0][0][[0, 0]], np.array([False, True]), np.ones(2)))
    rows, labels, weights = (np.concatenate(part) for part in zip(*parts, strict=True))
    return rows, labels, weights
