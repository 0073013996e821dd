"""Tune one kind of predictor on the validation periods, and train it."""

import warnings
from dataclasses import replace

from sklearn.exceptions import ConvergenceWarning

from planloop.core.method import Dataset, Fit
from planloop.core.solving import Json
from planloop.methods.learned_function.constant import fit_constant
from planloop.methods.learned_function.errors import errors_of, simplest_of_the_best
from planloop.methods.learned_function.model import Model
from planloop.methods.learned_function.observations import Observations
from planloop.methods.learned_function.regressors import choices, regressor
from planloop.methods.learned_function.settings import LearnedFunctionSettings
from planloop.predictors.convert import convert
from planloop.problems.pyomo.instance import Instance


def fit(
    kind: str,
    data: Dataset[Instance],
    seed: int,
    tuned: Json | None,
    settings: LearnedFunctionSettings,
) -> Fit[Model]:
    """Once they have chosen, the validation periods train too, since they are the newest."""
    instances = [example.instance for example in (*data.train, *data.validation)]
    metrics: dict[str, float] = {}
    if tuned is None:
        tuned, metrics = _tune(kind, data, seed, settings)
    rows = Observations.of(instances, settings).required("The training periods")
    return Fit(_train(kind, tuned, rows, seed, settings), tuned, metrics)


def _tune(
    kind: str, data: Dataset[Instance], seed: int, settings: LearnedFunctionSettings
) -> tuple[Json, dict[str, float]]:
    train, validation = (
        Observations.of((each.instance for each in part), settings).required(f"The {name} periods")
        for name, part in (("training", data.train), ("validation", data.validation))
    )
    constant, tried = fit_constant(train, settings), choices(kind, settings)
    scores = []
    for choice in tried:
        predicted = _train(kind, choice, train, seed, settings).predict(validation.features)
        scores.append(errors_of(predicted, validation.targets, constant, settings.error))
    best = simplest_of_the_best(dict(enumerate(score["error"] for score in scores)))
    return tried[best], {f"validation_{name}": value for name, value in scores[best].items()}


def _train(
    kind: str, tuned: Json, rows: Observations, seed: int, settings: LearnedFunctionSettings
) -> Model:
    targets = rows.targets[:, 0] if len(settings.target) == 1 else rows.targets
    with warnings.catch_warnings():
        # The validation periods judge a network that stopped early.
        warnings.simplefilter("ignore", ConvergenceWarning)
        fitted = regressor(kind, tuned, settings, seed).fit(rows.features, targets)
    predictor = replace(convert(fitted), feature_names=settings.features, seen=rows.distinct)
    return Model(predictor, settings.target)
