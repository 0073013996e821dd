"""An input is on the side of a split on which the predictor itself puts it."""

import numpy as np
import pyomo.environ as pyo
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

from planloop.embedding import embed
from tests.embedding.trials import SOLVERS, model_of, optimise
from tests.embedding.zoo import thresholds

pytestmark = pytest.mark.parametrize("solver", SOLVERS)


def stairs(places, heights):
    return DecisionTreeRegressor().fit(np.array(places, float)[:, None], heights)


def both_ends(model, net, solver):
    return [optimise(model, net.outputs[0], way, solver) for way in (pyo.minimize, pyo.maximize)]


def test_an_integer_on_a_threshold_goes_left(solver):
    model = model_of([(0, 10)], pyo.Integers)
    net = embed(model.net, stairs([2, 4], [0, 10]), model.x)
    assert optimise(model, net.outputs[0] - model.x[0], solver=solver) == pytest.approx(6)
    assert model.x[0].value == pytest.approx(4)


def test_a_continuous_input_stops_just_past_a_threshold(solver):
    tree, model = stairs([2, 4], [0, 10]), model_of([(0, 10)])
    net = embed(model.net, tree, model.x)
    assert optimise(model, net.outputs[0] - model.x[0], solver=solver) == pytest.approx(7, abs=1e-4)
    assert tree.predict([[model.x[0].value]]) == 10


@pytest.mark.parametrize(("value", "height"), [(100000.503, 0), (100000.505, 10), (100000.5, 0)])
def test_a_value_is_rounded_to_single_precision_before_it_meets_a_split(solver, value, height):
    tree, model = stairs([100000, 100001], [0, 10]), model_of([(99999, 100002)])
    net = embed(model.net, tree, model.x)
    model.pin = pyo.Constraint(expr=model.x[0] == value)
    assert tree.predict([[value]]) == height
    assert both_ends(model, net, solver) == pytest.approx([height, height])


@pytest.mark.parametrize("span", [1e-5, 1e-3, 1, 1e5, 1e9, 1e12])
@pytest.mark.parametrize("price", [-1, 1])
def test_the_optimiser_cannot_lean_across_a_split(solver, span, price):
    tree, model = stairs([0.2 * span, 0.8 * span], [-price, price]), model_of([(0, span)])
    net = embed(model.net, tree, model.x)
    optimise(model, max(span, 1) * (net.outputs[0] - price * model.x[0] / span), solver=solver)
    assert model.x[0].value == pytest.approx(span / 2, rel=1e-4)
    assert tree.predict([[model.x[0].value]]) == 1
    assert net.error() < 1e-6


def test_thresholds_below_the_solvers_tolerance_are_told_apart(solver):
    places = 1e-8 * np.arange(8.0).repeat(2)[:, None]
    boosting = HistGradientBoostingRegressor(max_iter=3, min_samples_leaf=1, learning_rate=1)
    boosting.fit(places, np.repeat([0, 3, 1, 2, 0, 9, 1, 4], 2))
    model = model_of([(0, 1e-7)])
    net = embed(model.net, boosting, model.x)
    best = optimise(model, net.outputs[0] + 1e6 * model.x[0], solver=solver)
    assert best == pytest.approx(9.055, abs=1e-4)
    assert boosting.predict([[model.x[0].value]]) == pytest.approx(9)


@pytest.mark.parametrize("first", [0, 1_000_000, 20_000_000])
def test_whole_numbers_far_from_zero_find_the_best_step(solver, first):
    places = first + np.arange(12)
    tree = stairs(places, np.random.default_rng(0).normal(size=12))
    model = model_of([(first, first + 11)], pyo.Integers)
    net = embed(model.net, tree, model.x)
    totals = tree.predict(places[:, None]) - 0.01 * (places - first)
    optimise(model, net.outputs[0] - 0.01 * (model.x[0] - first), solver=solver)
    assert round(model.x[0].value) == places[totals.argmax()]


@pytest.mark.parametrize("upper", [1000, 100_000, 1_000_000, 100_000_000])
def test_a_wide_range_of_whole_numbers_is_split_between_two_of_them(solver, upper):
    tree = stairs([0.2 * upper, 0.8 * upper], [0, 1])
    model = model_of([(0, upper)], pyo.Integers)
    net = embed(model.net, tree, model.x)
    optimise(model, net.outputs[0] - model.x[0] / upper, solver=solver)
    assert tree.predict([[round(model.x[0].value)]]) == 1
    assert tree.predict([[round(model.x[0].value) - 1]]) == 0


def test_a_threshold_on_a_bound_is_reached(solver):
    model = model_of([(3, 5)])
    net = embed(model.net, stairs([2, 4], [0, 10]), model.x)
    assert both_ends(model, net, solver) == pytest.approx([0, 10])
    model.x[0].fix(3)
    assert both_ends(model, net, solver) == pytest.approx([0, 0])


def test_a_round_threshold_is_given_up_only_while_the_model_is_not_linear(solver):
    model = model_of([(0, 10)])
    net = embed(model.net, stairs([2, 4], [10, 0]), model.x)
    goal = net.outputs[0] + model.x[0]
    model.curved = pyo.Constraint(expr=model.x[0] ** 2 <= 50)
    assert 13 - 1e-4 < optimise(model, goal) < 13 - 1e-5
    model.curved.deactivate()
    assert optimise(model, goal, solver=solver) == pytest.approx(13, abs=1e-6)


def gridded_forest():
    """Its thresholds are multiples of 0.05, which each tree rounds in its own way."""
    random = np.random.default_rng(0)
    rows = random.integers(10, 40, (25, 1)) / 10
    return RandomForestRegressor(8, random_state=0).fit(rows, random.normal(size=25))


def by_fixing(model, value):
    model.x[0].fix(value)


def by_bounds(model, value):
    model.x[0].bounds = value, value


def by_two_rows(model, value):
    model.del_component("pin")
    model.pin = pyo.ConstraintList()
    model.pin.add(-model.x[0] <= -value)
    model.pin.add(2 * model.x[0] <= 2 * value)


@pytest.mark.parametrize("hold", [by_fixing, by_bounds, by_two_rows])
def test_an_input_that_is_held_is_exact_on_and_beside_each_threshold(solver, hold):
    forest, model = gridded_forest(), model_of([(1, 4)])
    net = embed(model.net, forest, model.x)
    for threshold in sorted({threshold for _, threshold in thresholds(forest)})[:8]:
        for value in map(float, (threshold, threshold + 2e-7, round(threshold, 2))):
            hold(model, value)
            assert both_ends(model, net, solver) == pytest.approx([*forest.predict([[value]])] * 2)


def test_a_round_number_that_other_variables_force_is_exact_beside_its_threshold(solver):
    forest, model = gridded_forest(), model_of([(1, 4), (0, 0)])
    net = embed(model.net, forest, [model.x[0]])
    for tenths in range(10, 40):
        model.del_component("sum")
        model.sum = pyo.Constraint(expr=model.x[0] + model.x[1] == tenths / 10)
        own = forest.predict([[tenths / 10]])
        assert both_ends(model, net, solver) == pytest.approx([*own] * 2, abs=1e-6)


def test_a_limit_within_a_tolerance_of_a_split_does_not_let_the_optimiser_across(solver):
    tree, model = stairs([np.sqrt(2), np.sqrt(7)], [10, 0]), model_of([(0, 10)])
    net = embed(model.net, tree, model.x)
    model.floor = pyo.Constraint(expr=model.x[0] >= tree.tree_.threshold[0] + 2e-7)
    assert optimise(model, net.outputs[0], solver=solver) == pytest.approx(0)
