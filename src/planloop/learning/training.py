"""Train any kind of classifier. Its library is imported only then."""

from dataclasses import replace

import numpy as np

from planloop.core.errors import InputError
from planloop.core.method import Fit
from planloop.core.solving import Json
from planloop.learning.classifiers import Classifier, Logistic
from planloop.learning.metrics import validation_metrics
from planloop.learning.samples import Samples
from planloop.learning.settings import KINDS, Kind, TrainingSettings

__all__ = ["KINDS", "Kind", "Samples", "TrainingSettings", "train_classifier"]


def train_classifier(
    kind: str,
    train: Samples,
    validation: Samples | None,
    seed: int,
    tuned: Json | None = None,
    settings: TrainingSettings | None = None,
) -> Fit[Classifier]:
    """Fit on `train`, choosing hyperparameters on `validation` unless `tuned` gives them.

    Passing a fit's own `tuned` back, with the same rows and seed, gives the same classifier.
    """
    if kind not in KINDS:
        raise InputError(f"There is no classifier {kind!r}. Choose from {', '.join(KINDS)}.")
    settings = settings or TrainingSettings()
    validation = validation or None
    seed %= 2**32
    if train.labels.all() or not train.labels.any():
        fit = Fit(_constant(train))
    elif kind == "network":
        from planloop.learning.network import train_network

        fit = train_network(train, validation, seed, tuned or {}, settings)
    else:
        from planloop.learning.sklearn_classifiers import train_sklearn

        fit = train_sklearn(kind, train, validation, seed, tuned or {}, settings.balanced)
    if validation is None:
        return fit
    probabilities = fit.model.probabilities(validation.features)
    return replace(fit, metrics=validation_metrics(validation.labels, probabilities))


def _constant(train: Samples) -> Classifier:
    """With one class there is nothing to separate, so predict by Laplace's rule of succession."""
    positives = int(train.labels.sum())
    odds = (positives + 1) / (len(train) - positives + 1)
    zeros = np.zeros(train.features.shape[1])
    return Logistic(mean=zeros, scale=zeros + 1, weights=zeros, bias=np.log([odds]))
