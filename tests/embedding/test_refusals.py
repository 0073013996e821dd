"""What has no exact MILP is refused by name, with a remedy, and the block stays empty."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from sklearn import ensemble, linear_model
from sklearn.compose import TransformedTargetRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from torch import nn

from planloop.embedding import EmbeddingError, embed
from planloop.learning import LinearTree, Stack
from tests.embedding.trials import model_of
from tests.embedding.zoo import fitted

TABLE = pd.DataFrame({"price": [1.0, 2, 3, 4], "size": [0, 1, 1, 0]})
LINE = linear_model.LinearRegression().fit(TABLE, [1, 2, 3, 5])


class Doubled(linear_model.LinearRegression):
    def predict(self, rows):
        return 2 * super().predict(rows)


class Residual(nn.Module):
    def __init__(self):
        super().__init__()
        self.layer = nn.Linear(2, 2)

    def forward(self, rows):
        return rows + self.layer(rows)


def refused(model, *arguments, **options):
    with pytest.raises(EmbeddingError) as caught:
        embed(model.net, *arguments, **options)
    assert not list(model.net.component_objects())
    return str(caught.value)


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (KNeighborsRegressor(2), "KNeighborsRegressor has no exact MILP here. Train a linear"),
        (linear_model.PoissonRegressor(), "PoissonRegressor has no exact MILP"),
        (MLPRegressor(activation="tanh", max_iter=1), "Train it with activation='relu'"),
        (ensemble.HistGradientBoostingRegressor(loss="poisson"), "ends in an exponential"),
        (ensemble.HistGradientBoostingRegressor(categorical_features=[1]), "'size' is categorical"),
        (ensemble.GradientBoostingRegressor(init=linear_model.Ridge()), "init=None"),
        (make_pipeline(PolynomialFeatures(), linear_model.Ridge()), "step 'polynomialfeatures'"),
        (TransformedTargetRegressor(func=np.log, inverse_func=np.exp), "FunctionTransformer"),
        (Doubled(), "Doubled predicts otherwise than its weights say"),
    ],
)
def test_an_estimator_without_an_exact_milp(estimator, words):
    model = model_of([(0, 5)] * 2)
    assert words in refused(model, fitted(estimator, TABLE, [1, 2, 3, 5], 0), model.x)


@pytest.mark.parametrize(
    ("predictor", "words"),
    [
        (ensemble.RandomForestRegressor(), "RandomForestRegressor is not fitted. Call its `fit`"),
        (make_pipeline(StandardScaler(), LINE), "'standardscaler' (StandardScaler) is not fitted"),
        (LinearTree(), "LinearTree is not fitted"),
        (linear_model.Ridge, "Ridge is a class"),
        (np.sum, "cannot be embedded. Give a fitted scikit-learn estimator"),
        (None, "cannot be embedded"),
        (Stack([]), "Give one or more"),
        (Stack([LINE, nn.Linear(2, 3)]), "Member 1 of the stack has 3 outputs"),
        (nn.Sequential(nn.Linear(2, 3), nn.Tanh(), nn.Linear(3, 1)), "layer 1 (Tanh) cannot be"),
        (nn.Sequential(nn.Linear(2, 1), nn.Sigmoid()), "probabilities=True"),
        (nn.Sequential(nn.BatchNorm1d(2, track_running_stats=False)), "track_running_stats=True"),
        (nn.Sequential(nn.LazyLinear(1)), "Train it first"),
        (nn.Sequential(nn.Linear(2, 3), nn.Linear(4, 1)), "cannot predict for rows of 2"),
        (Residual(), "`add` in its `forward`"),
    ],
)
def test_an_unfitted_or_unknown_predictor(predictor, words):
    model = model_of([(0, 5)] * 2)
    assert words in refused(model, predictor, model.x)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        (lambda x: [x[0], x[1]], "'size' (x[1]) is unbounded: x[1] has no upper bound. Give it"),
        (lambda x: [x[0] - x[1], 1], "'price' (x[0] - x[1]) is unbounded: x[1] has no upper"),
        (lambda x: [x[0]], "takes 2 inputs (price, size), but got 1"),
        (lambda x: [[x[0], 1], [x[0], 1, 2]], "but got 3 of row 1"),
        (lambda x: [], "but got 0"),
        (lambda x: x[0], "give a list"),
        (lambda x: {"price": x[0], "Size": 1}, "'size' is missing"),
        (lambda x: [x[0] ** 2, 1], "'price' (x[0]**2) is not linear"),
        (lambda x: [x[0], "3"], "'size' is a str"),
        (lambda x: [x[0], np.nan], "'size' is nan"),
        (lambda x: [x[0], None], "'size' is a NoneType"),
    ],
)
def test_a_faulty_input(inputs, words):
    model = model_of([(0, 5), (0, None)])
    assert words in refused(model, LINE, inputs(model.x))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"probabilities": True}, "LinearRegression has none"),
        ({"tolerance": 0.0}, "tolerance=0.0: give a number from"),
        ({"edges": [(0, 0)]}, "only a message-passing network"),
    ],
)
def test_an_option_that_does_not_apply(options, words):
    model = model_of([(0, 5)] * 2)
    assert words in refused(model, LINE, model.x, **options)


def test_a_block_that_is_taken_or_indexed():
    model = model_of([(0, 5)] * 2)
    model.many = pyo.Block([1, 2])
    embed(model.many[1], LINE, model.x)
    with pytest.raises(EmbeddingError, match=r"many\[1\] holds a predictor already"):
        embed(model.many[1], LINE, model.x)
    with pytest.raises(EmbeddingError, match="give one block"):
        embed(model.many, LINE, model.x)
