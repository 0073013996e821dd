"""A trust region keeps the optimiser where the predictor has seen data."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from sklearn.linear_model import LinearRegression

from planloop.embedding import EmbeddingError, OutsideTrustRegionError, embed
from tests.embedding.trials import SOLVERS, model_of, optimise

TRIANGLE = pd.DataFrame({"price": [1.0, 5, 1, 2], "size": [10.0, 10, 50, 20]})
PLANE = LinearRegression().fit(TRIANGLE, 20 * TRIANGLE["price"] + TRIANGLE["size"])
FREE = [(None, None)] * 2


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("shape", "best"), [("box", 150), ("hull", 110)])
def test_a_region_bounds_inputs_that_have_no_bounds(shape, best, solver):
    model = model_of(FREE)
    net = embed(model.net, PLANE, model.x, trust_region=shape, data=TRIANGLE[["size", "price"]])
    assert optimise(model, net.outputs[0], solver=solver) == pytest.approx(best)
    assert optimise(model, net.outputs[0], pyo.minimize, solver) == pytest.approx(30)


def test_a_constant_input_cuts_a_slice_of_the_hull():
    model = model_of(FREE)
    embed(model.net, PLANE, [model.x[0], 30], trust_region="hull", data=TRIANGLE)
    assert optimise(model, model.x[0]) == pytest.approx(3)


@pytest.mark.parametrize("features", [1, 3, 7])
def test_a_linear_optimum_over_the_hull_is_the_best_training_row(features):
    random = np.random.default_rng(features)
    rows = random.normal(1000, 50, size=(40, features))
    line = LinearRegression().fit(rows, random.normal(size=40))
    model = model_of([(0, None)] * features)
    net = embed(model.net, line, model.x, trust_region="hull", data=rows)
    assert optimise(model, net.outputs[0]) == pytest.approx(line.predict(rows).max())


def test_rows_on_one_line_keep_the_inputs_on_it():
    model = model_of(FREE)
    embed(model.net, PLANE, model.x, trust_region="hull", data=[[0, 0], [1, 2], [2, 4], [3, 6]])
    assert optimise(model, 2 * model.x[0] - model.x[1]) == pytest.approx(0, abs=1e-6)


def test_inputs_that_cannot_reach_the_region_are_refused():
    model = model_of([(4, 5)])
    with pytest.raises(OutsideTrustRegionError, match=r"from 10 to 50, but input 'size' is 51"):
        embed(model.net, PLANE, [model.x[0], 51], trust_region="box", data=TRIANGLE)
    with pytest.raises(OutsideTrustRegionError, match="hull"):
        embed(model.net, PLANE, [model.x[0], 50], trust_region="hull", data=TRIANGLE)
    embed(model.net, PLANE, [model.x[0], 50], trust_region="box", data=TRIANGLE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trust_region": "box"}, "needs the training rows"),
        ({"data": TRIANGLE}, "give 'box' or 'hull'"),
        ({"trust_region": "ball", "data": TRIANGLE}, "give 'box' or 'hull'"),
        ({"trust_region": "box", "data": [[1, np.nan]]}, "missing values"),
        ({"trust_region": "box", "data": [[1, 2, 3]]}, "rows of 2 features"),
        ({"trust_region": "box", "data": TRIANGLE[["price"]]}, "'size' is missing"),
    ],
)
def test_a_faulty_region_is_refused(options, message):
    model = model_of([(0, 60)] * 2)
    with pytest.raises(EmbeddingError, match=message):
        embed(model.net, PLANE, model.x, **options)
