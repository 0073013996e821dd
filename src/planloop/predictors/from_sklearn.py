"""scikit-learn estimators as plain predictors. Those with trees are in `sklearn_trees`."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn import linear_model, preprocessing
from sklearn.base import is_classifier
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.multioutput import MultiOutputClassifier, MultiOutputRegressor
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import Pipeline
from sklearn.svm import LinearSVC, LinearSVR
from sklearn.utils.validation import check_is_fitted

from planloop.core.arrays import Floats, Ints
from planloop.predictors import sklearn_trees
from planloop.predictors.errors import EmbeddingError
from planloop.predictors.plain import Link, Predictor
from planloop.predictors.steps import Dense, Relu, Scale, Step, floats

_LOG_LINKED = (
    linear_model.PoissonRegressor,
    linear_model.GammaRegressor,
    linear_model.TweedieRegressor,
)
_MULTI_OUTPUT = (MultiOutputRegressor, MultiOutputClassifier)


def from_sklearn(model: Any) -> Predictor:
    """A fitted estimator or pipeline as a plain predictor. Raises `EmbeddingError` otherwise."""
    predictor = _convert(model, type(model).__name__)
    names = getattr(model, "feature_names_in_", None)
    return replace(predictor, feature_names=None if names is None else tuple(map(str, names)))


def sklearn_outputs(model: Any, rows: Floats, arcs: Ints) -> Floats:
    """The estimator's own predictions. A classifier gives scores if it has any."""
    names = getattr(model, "feature_names_in_", None)
    if names is None:
        # A scaler with `copy=False` writes into what it is given.
        return _outputs(model, rows.copy())
    import pandas as pd

    return _outputs(model, pd.DataFrame(rows, columns=names, copy=True))


def _outputs(model: Any, rows: Any) -> Floats:
    model = _unwrapped(model)
    if not is_classifier(model):
        return floats(model.predict(rows))
    if isinstance(model, Pipeline):
        return _outputs(model[-1], model[:-1].transform(rows) if len(model) > 1 else rows)
    if isinstance(model, MultiOutputClassifier):
        return np.column_stack([_outputs(each, rows) for each in model.estimators_])
    if isinstance(model, MLPClassifier):
        # It has no `decision_function`, so it is asked without its last activation.
        bare = copy.copy(model)
        bare.out_activation_ = "identity"
        return floats(bare.predict_proba(rows)[:, -model.n_outputs_ :])
    if hasattr(model, "decision_function"):
        return floats(model.decision_function(rows))
    shares = model.predict_proba(rows)
    return np.hstack(shares) if isinstance(shares, list) else floats(shares)


def _unwrapped(model: Any) -> Any:
    """A search stands for its best estimator, and a frozen estimator for itself."""
    if isinstance(model, FrozenEstimator):
        return _unwrapped(model.estimator)
    return _unwrapped(model.best_estimator_) if hasattr(model, "best_estimator_") else model


def _convert(model: Any, place: str) -> Predictor:
    model = _unwrapped(model)
    if isinstance(model, Pipeline):
        return _pipeline(model)
    _require_fitted(model, place)
    if hasattr(model, "as_predictor"):
        own: Predictor = model.as_predictor()
        return own
    if isinstance(model, TransformedTargetRegressor):
        return _rescaled_target(model, place)
    if isinstance(model, _MULTI_OUTPUT):
        parts = [_convert(each, f"{place}: {type(each).__name__}") for each in model.estimators_]
        return sklearn_trees.side_by_side(parts)
    if isinstance(model, MLPRegressor | MLPClassifier):
        return _perceptron(model, place)
    if isinstance(model, DummyRegressor):
        bias = floats(model.constant_).ravel()
        return _dense(np.zeros((len(bias), model.n_features_in_)), bias)
    if isinstance(model, sklearn_trees.KINDS):
        return sklearn_trees.from_trees(model, place)
    if _is_linear(model):
        return _linear(model)
    raise EmbeddingError(
        f"{place} has no exact MILP here. Train a linear model, a tree, a forest, "
        "gradient boosting or a ReLU network in its place."
    )


def _require_fitted(model: Any, place: str) -> None:
    try:
        check_is_fitted(model)
    except NotFittedError:
        raise EmbeddingError(f"{place} is not fitted. Call its `fit` first.") from None
    except TypeError:
        raise EmbeddingError(f"{place} is no estimator. Give one that has been fitted.") from None


def _pipeline(model: Pipeline) -> Predictor:
    *first, (name, last) = model.steps
    scales = _scales(first)
    final = _convert(last, _step(name, last))
    return replace(final, steps=(*scales, *final.steps))


def _scales(steps: list[tuple[str, Any]]) -> list[Scale]:
    scales: list[Scale] = []
    for name, step in steps:
        if isinstance(step, Pipeline):
            scales += _scales(step.steps)
        elif step is not None and step != "passthrough":
            scales.append(_scale(_unwrapped(step), _step(name, step)))
    return scales


def _step(name: str, step: Any) -> str:
    return f"The pipeline's step {name!r} ({type(step).__name__})"


def _scale(scaler: Any, place: str) -> Scale:
    _require_fitted(scaler, place)
    parts: dict[str, Any]
    match scaler:
        case preprocessing.StandardScaler():
            # `mean_` is set even where it is not subtracted.
            centre = scaler.mean_ if scaler.with_mean else 0
            parts = {"subtract": centre, "divide": scaler.scale_ if scaler.with_std else 1}
        case preprocessing.RobustScaler():
            centre = scaler.center_ if scaler.with_centering else 0
            parts = {"subtract": centre, "divide": scaler.scale_ if scaler.with_scaling else 1}
        case preprocessing.MinMaxScaler():
            lower, upper = scaler.feature_range if scaler.clip else (-np.inf, np.inf)
            parts = {"multiply": scaler.scale_, "add": scaler.min_, "lower": lower, "upper": upper}
        case preprocessing.MaxAbsScaler():
            limit = 1 if scaler.clip else np.inf
            parts = {"divide": scaler.scale_, "lower": -limit, "upper": limit}
        case _:
            raise EmbeddingError(
                f"{place} cannot be embedded. Use a StandardScaler, MinMaxScaler, RobustScaler or "
                "MaxAbsScaler, or compute these features in your model and embed what follows."
            )
    return Scale.of(scaler.n_features_in_, **parts)


def _rescaled_target(model: TransformedTargetRegressor, place: str) -> Predictor:
    inner = _convert(model.regressor_, f"{place}: {type(model.regressor_).__name__}")
    if model.transformer is None and model.func is None:
        return inner
    scale = _scale(model.transformer_, f"{place}: {type(model.transformer_).__name__}")
    undo = Scale.of(
        len(scale.add),
        subtract=scale.add,
        divide=scale.multiply,
        multiply=scale.divide,
        add=scale.subtract,
    )
    return replace(inner, steps=(*inner.steps, undo))


def _perceptron(model: Any, place: str) -> Predictor:
    if len(model.coefs_) > 1 and model.activation not in ("relu", "identity"):
        raise EmbeddingError(
            f"{place}: the hidden layers' activation {model.activation!r} is not piecewise linear. "
            "Train it with activation='relu'."
        )
    if model.out_activation_ == "exp":
        raise EmbeddingError(
            f"{place}: loss='poisson' ends in an exponential. Train it with loss='squared_error'."
        )
    steps: list[Step] = []
    for weights, bias in zip(model.coefs_, model.intercepts_, strict=True):
        if steps and model.activation == "relu":
            steps.append(Relu())
        steps.append(Dense(floats(weights.T), floats(bias)))
    sigmoid: Link = "sigmoid" if model.n_outputs_ == 1 else "labels"
    links: dict[str, Link] = {"softmax": "softmax", "logistic": sigmoid}
    return Predictor(tuple(steps), model.n_features_in_, links.get(model.out_activation_))


def _is_linear(model: Any) -> bool:
    homes = (kind.__module__ for kind in type(model).__mro__)
    family = any(home.startswith("sklearn.linear_model.") for home in homes)
    return isinstance(model, LinearSVC | LinearSVR) or (
        family and hasattr(model, "coef_") and not isinstance(model, _LOG_LINKED)
    )


def _linear(model: Any) -> Predictor:
    coefficients = model.coef_.toarray() if hasattr(model.coef_, "toarray") else model.coef_
    weights = np.atleast_2d(floats(coefficients))
    predictor = _dense(weights, floats(np.broadcast_to(model.intercept_, len(weights))))
    if isinstance(model, linear_model.LogisticRegression):
        return replace(predictor, link="sigmoid" if len(weights) == 1 else "softmax")
    if getattr(model, "loss", None) == "log_loss" and len(weights) == 1:
        return replace(predictor, link="sigmoid")
    return predictor


def _dense(weights: Floats, bias: Floats) -> Predictor:
    return Predictor((Dense(weights, bias),), weights.shape[1])
