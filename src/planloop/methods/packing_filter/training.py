"""Fit one of the filter's predictors, and score it."""

from dataclasses import replace
from functools import partial

import numpy as np

from planloop.core.method import Fit
from planloop.core.solving import Json
from planloop.learning.classifiers import DenseNetwork, Logistic
from planloop.learning.training import Samples, train_classifier
from planloop.methods.packing_filter import tuning
from planloop.methods.packing_filter.loads import Loads
from planloop.methods.packing_filter.model import Model
from planloop.methods.packing_filter.settings import PackingFilterSettings
from planloop.optimisation.packing.features import FEATURES, PAPER_FEATURES
from planloop.problems.loading.instance import Instance

_THRESHOLDS = ("threshold", "search_threshold")
_UNTUNED = {"threshold": 0.5, "search_threshold": 0.02}


def fit_classifier(
    predictor: str,
    train: Loads,
    validation: Loads,
    settings: PackingFilterSettings,
    seed: int,
    tuned: Json | None = None,
) -> Fit[Model]:
    """The trained classifier `default`, `paper` or `logistic`, with its scores.

    An item set of the training periods is left out of the validation.
    """
    train = train.unseen()
    validation, count = validation.unseen(train.keys), PAPER_FEATURES
    if predictor == "default":
        count = FEATURES
    own = {key: value for key, value in (tuned or {}).items() if key not in _THRESHOLDS}
    rows = [Samples(each.features[:, :count], each.fits) for each in (train, validation)]
    # Where all of a day's items fit one truck, no load is ever checked.
    first = rows[0] or Samples(np.zeros((1, count)), np.ones(1, bool))
    kind = "logistic" if predictor == "logistic" else "network"
    fit = train_classifier(kind, first, rows[1], seed, own or None, settings.training)
    assert isinstance(fit.model, DenseNetwork | Logistic)
    seen = np.sort(np.append(train.keys, validation.keys))
    model = Model("default" if predictor == "default" else "exact", fit.model, seen)
    scores = {f"validation_{name}": value for name, value in confusion(model, validation).items()}
    return Fit(model, fit.tuned, {**fit.metrics, **scores, "train_loads": len(train)}, fit.curves)


def with_thresholds(
    fit: Fit[Model],
    periods: list[Instance],
    settings: PackingFilterSettings,
    seconds: float,
    seed: int,
    tuned: Json | None,
) -> Fit[Model]:
    """The fit with thresholds: the config's, those of `tuned`, or the quickest."""
    trials = {
        "threshold": (tuning.THRESHOLDS, partial(tuning.generation_seconds, fit.model, seconds)),
        "search_threshold": (
            tuning.SEARCH_THRESHOLDS,
            partial(tuning.search_seconds, fit.model, seconds, seed),
        ),
    }
    chosen: Json = {}
    for name, (thresholds, timer) in trials.items():
        given = getattr(settings, name)
        chosen[name] = (tuned or {}).get(name) if given is None else given
        if chosen[name] is None:
            chosen[name] = (
                tuning.quickest(thresholds, timer, periods) if periods else _UNTUNED[name]
            )
    return replace(fit, model=replace(fit.model, **chosen), tuned={**fit.tuned, **chosen})


def confusion(model: Model, loads: Loads) -> dict[str, float]:
    """The accuracy and the confusion matrix at a chance of one half. Fitting is positive."""
    if not len(loads):
        return {}
    guesses, fits = model.chances(loads.features) > 0.5, loads.fits
    return {
        "accuracy": float((guesses == fits).mean()),
        "true_positives": float((fits & guesses).sum()),
        "false_negatives": float((fits & ~guesses).sum()),
        "false_positives": float((~fits & guesses).sum()),
        "true_negatives": float((~fits & ~guesses).sum()),
    }
