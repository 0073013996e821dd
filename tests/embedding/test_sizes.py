"""What the bounds decide costs no binary, and the size summary counts what is in the model."""

import numpy as np
import pyomo.environ as pyo
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.tree import DecisionTreeRegressor

from planloop.embedding import Size, embed
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import Dense, Relu, floats
from tests.embedding.trials import model_of, optimise
from tests.embedding.zoo import KINDS, predictions, thresholds, trained

ROWS = np.random.default_rng(0).uniform(0, 10, (60, 3))


def relu_network(*layers):
    steps = [step for layer in layers for step in (Dense(*map(floats, layer)), Relu())]
    return Predictor(tuple(steps[:-1]), len(layers[0][0][0]))


def counted(block):
    variables = list(block.component_data_objects(pyo.Var))
    rows = list(block.component_data_objects(pyo.Constraint))
    return Size(len(variables), sum(each.is_binary() for each in variables), len(rows))


@pytest.mark.parametrize("kind", KINDS)
def test_a_predictor_of_constants_adds_nothing(kind):
    predictor, model = trained(kind, ROWS, 0), model_of([])
    net = embed(model.net, predictor, [2, np.float32(3.5), np.int64(7)])
    assert net.size == counted(model) == Size(0, 0, 0)
    found = [pyo.value(output) for output in net.outputs]
    assert found == pytest.approx(predictions(predictor, [[2, 3.5, 7]])[0])


@pytest.mark.parametrize("kind", KINDS)
def test_the_block_is_a_plain_milp_of_the_size_that_it_reports(kind):
    model = model_of([(0, 10)] * 2)
    net = embed(model.net, trained(kind, ROWS, 0), [model.x[0], 4.0, model.x[1]])
    assert net.size == counted(model.net)
    assert model.net.collect_ctypes() <= {pyo.Block, pyo.Var, pyo.Constraint, pyo.Expression}
    for row in model.net.component_data_objects(pyo.Constraint):
        assert row.body.polynomial_degree() == 1


@pytest.mark.parametrize(("bounds", "binaries"), [((1, 2), 0), ((-1, 2), 1), ((-1, 9), 2)])
def test_only_a_neuron_that_can_switch_has_a_binary(bounds, binaries):
    model = model_of([bounds])
    network = relu_network(([[1], [1], [-1]], [0, -5, 20]), ([[1, 1, 1]], [0]))
    assert embed(model.net, network, model.x).size.binaries == binaries


@pytest.mark.parametrize(("tighten", "binaries"), [(False, 3), (True, 2), (None, 2)])
def test_an_lp_finds_a_stable_neuron_that_intervals_miss(tighten, binaries):
    # |mean| - 1.5 is never positive, though each of its two halves can reach 1.
    first = ([[1 / 4] * 4, [-1 / 4] * 4], [0, 0])
    network = relu_network(first, ([[1, 1]], [-1.5]), ([[1]], [2]))
    model = model_of([(-1, 1)] * 4)
    net = embed(model.net, network, model.x, tighten=tighten)
    assert net.size.binaries == binaries
    assert optimise(model, net.outputs[0] + model.x[0]) == pytest.approx(3)


@pytest.mark.parametrize(("bounds", "binaries"), [((0, 7), 7), ((2.6, 5.4), 2), ((3.6, 4.4), 0)])
def test_binaries_count_the_leaves_that_can_be_reached(bounds, binaries):
    tree = DecisionTreeRegressor().fit(np.arange(8)[:, None], np.arange(8))
    model = model_of([bounds])
    assert embed(model.net, tree, model.x).size.binaries == binaries


@pytest.mark.parametrize("side", [2, 3, 5, 8, 30])
def test_leaves_that_outnumber_the_splits_share_binaries_and_can_all_be_chosen(side):
    grid = np.array([(one, other) for one in range(side) for other in range(side)])
    values = np.random.default_rng(side).permutation(len(grid))
    model = model_of([(0, side - 1)] * 2)
    net = embed(model.net, DecisionTreeRegressor().fit(grid, values), model.x)
    assert net.size.binaries <= 2 * (side - 1)
    model.limit = pyo.Param(initialize=0, mutable=True)
    model.below = pyo.Constraint(expr=net.outputs[0] <= model.limit + 0.5)
    for value in sorted(values)[:: 1 if side < 5 else side**2 // 2]:
        model.limit = value
        assert optimise(model, net.outputs[0]) == pytest.approx(value, abs=1e-5)
        assert net.error() < 1e-5


@pytest.mark.parametrize(("steps", "binaries"), [(40, 39), (1000, 10)])
def test_a_forest_on_one_input_is_a_staircase(steps, binaries):
    rows, values = np.arange(steps)[:, None], np.random.default_rng(0).permutation(steps)
    forest = RandomForestRegressor(2, bootstrap=False).fit(rows, values)
    model = model_of([(0, steps - 1)])
    net = embed(model.net, forest, model.x)
    assert net.size.binaries == binaries
    assert optimise(model, net.outputs[0]) == pytest.approx(steps - 1)
    assert abs(model.x[0].value - values.argmax()) <= 0.501


def test_a_constant_input_prunes_the_branch_that_it_does_not_take():
    rows = [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [1, 2]]
    tree = DecisionTreeRegressor().fit(rows, [0, 0, 0, 10, 11, 12])
    model = model_of([(0, 2)])
    model.other = pyo.Block()
    assert embed(model.net, tree, [0, model.x[0]]).size.binaries == 0
    assert embed(model.other, tree, [1, model.x[0]]).size.binaries == 2


def test_trees_share_the_binaries_between_two_whole_numbers():
    forest = RandomForestRegressor(10, random_state=0).fit(ROWS, ROWS.prod(axis=1))
    model = model_of([(0, 10)] * 3, pyo.Integers)
    assert len(thresholds(forest)) > 300
    assert embed(model.net, forest, model.x).size.binaries <= 3 * 4


@pytest.mark.parametrize("inputs", [1, 2, 3])
def test_the_relaxation_of_a_network_with_few_inputs_has_no_gap(inputs):
    network, model = trained("torch", ROWS, inputs), model_of([(0, 10)] * inputs)
    net = embed(model.net, network, [*model.x.values(), 5, 5][:3])
    best = optimise(model, net.outputs[0] - 0.01 * model.x[0])
    assert net.size.binaries > 1
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    assert optimise(model, net.outputs[0] - 0.01 * model.x[0]) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_coinciding_kinks_lose_no_point_of_a_network(seed):
    random = np.random.default_rng(seed)
    shapes = [(5, 3), (4, 5), (1, 4)]
    network = relu_network(*((random.integers(-1, 2, s), np.zeros(s[0])) for s in shapes))
    model = model_of([(-1, 1)] * 3)
    net = embed(model.net, network, model.x)
    for point in random.integers(-2, 3, (4, 3)) / 2:
        model.del_component("pin")
        model.pin = pyo.Constraint(range(3), rule=lambda m, j, at=point: m.x[j] == at[j])
        ends = [optimise(model, net.outputs[0], way) for way in (pyo.minimize, pyo.maximize)]
        assert ends == pytest.approx([network.predict([point])[0]] * 2, abs=1e-6)
