"""A classifier's probabilities lie within the error that is reported for them."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.special import expit
from sklearn.ensemble import GradientBoostingClassifier
from sklearn.linear_model import LogisticRegression

from planloop.embedding import EmbeddingError, embed
from planloop.predictors import curves
from planloop.predictors.steps import Curve
from tests.embedding.trials import SOLVERS, model_of, optimise
from tests.embedding.zoo import fitted, targets, trained

ROWS = np.random.default_rng(0).uniform(0, 10, (60, 3))
SCORED = ["logistic", "logistic, classes", "histogram, flag", "boosting, classes"]


def test_sixteen_equal_segments_stray_by_more_than_a_hundredth():
    xs = np.linspace(-8, 0, 9)
    error = curves.largest_error(curves.SIGMOID, Curve(xs, expit(xs)), -8, 0)
    assert error == pytest.approx(0.0116, abs=5e-5)


@pytest.mark.parametrize("tolerance", [0.25, 0.05, 0.005, 1e-4, 1e-6])
@pytest.mark.parametrize("reach", [(-40, 40), (0.2, 0.9), (-3, -1)])
def test_the_reported_error_is_the_sigmoids_true_one(tolerance, reach):
    scores = np.linspace(*reach, 800_001)
    sampled = np.abs(curves.sigmoid_curve(tolerance)(scores) - expit(scores)).max()
    assert curves.sigmoid_error(tolerance, *reach) == pytest.approx(sampled, rel=1e-3)
    assert sampled <= tolerance


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("kind", [*SCORED, "perceptron, flag", "tree, classes"])
def test_probabilities_stay_within_their_error_when_optimised(kind, solver):
    predictor, model = trained(kind, ROWS, 1), model_of([(0, 10)] * 3)
    net = embed(model.net, predictor, model.x, probabilities=True, tolerance=0.02)
    assert 0 <= net.probability_error <= 0.02
    for sense in (pyo.minimize, pyo.maximize):
        optimise(model, net.probabilities[-1] - 0.03 * sum(model.x.values()), sense, solver)
        own = predictor.predict_proba([[x.value for x in model.x.values()]])[0]
        found = [pyo.value(share) for share in net.probabilities]
        assert found == pytest.approx(own, abs=net.probability_error + 1e-6)


def test_the_optimiser_can_reach_the_reported_error():
    predictor = LogisticRegression().fit([[-2], [-1], [1], [2]], [0, 0, 1, 1])
    grid = np.linspace(-3, 3, 6001)
    scores = predictor.decision_function(grid[:, None])
    worst = grid[np.abs(curves.sigmoid_curve(0.005)(scores) - expit(scores)).argmax()]
    model = model_of([(-3, 3)])
    net = embed(model.net, predictor, model.x, probabilities=True)
    model.x[0].fix(worst)
    missed = optimise(model, net.probabilities[1]) - predictor.predict_proba([[worst]])[0, 1]
    assert abs(missed) == pytest.approx(net.probability_error, rel=1e-3)


def test_an_exponential_loss_doubles_its_score_before_the_sigmoid():
    flags = targets(ROWS, np.random.default_rng(0), 1)["flag"]
    boosting = GradientBoostingClassifier(loss="exponential", n_estimators=5, learning_rate=1)
    predictor, model = fitted(boosting, ROWS, flags, 0), model_of([(0, 10)])
    net = embed(model.net, predictor, [model.x[0], 2, 3], probabilities=True)
    best = optimise(model, net.probabilities[1] - 0.05 * model.x[0]) + 0.05 * model.x[0].value
    assert best == pytest.approx(
        predictor.predict_proba([[model.x[0].value, 2, 3]])[0, 1], abs=0.005
    )


@pytest.mark.parametrize("kind", SCORED)
def test_the_probabilities_of_constants_are_exact(kind):
    predictor, model = trained(kind, ROWS, 1), model_of([])
    net = embed(model.net, predictor, [1, 2, 3], probabilities=True)
    found = [pyo.value(share) for share in net.probabilities]
    assert found == pytest.approx(predictor.predict_proba([[1, 2, 3]])[0], abs=1e-12)
    assert (net.probability_error, net.size.variables) == (0, 0)


def test_nothing_is_approximated_unasked():
    model = model_of([(0, 10)] * 3)
    net = embed(model.net, trained("logistic", ROWS, 1), model.x)
    assert (net.size.binaries, net.probability_error) == (0, None)
    with pytest.raises(EmbeddingError, match="probabilities=True"):
        _ = net.probabilities
