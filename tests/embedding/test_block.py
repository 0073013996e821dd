"""The ways of giving inputs, and what an embedding says about itself afterwards."""

import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from sklearn.tree import DecisionTreeRegressor

from planloop.embedding import EmbeddingError, embed
from planloop.embedding.block import embeddings_in
from tests.embedding.trials import SOLVERS, model_of, optimise, solve

TABLE = pd.DataFrame({"price": [1.0, 3, 1, 3], "size": [0, 0, 4, 4]})
TREE = DecisionTreeRegressor().fit(TABLE, [8, 5, 20, 9])


@pytest.mark.parametrize(
    "inputs",
    [
        lambda x: {"size": 4, "price": x, "colour": "red"},
        lambda x: (x, 4),
        lambda x: np.array([x, 4], object),
        lambda x: pd.Series({"size": 4, "price": x}),
        lambda x: (each for each in (x, 4)),
    ],
)
def test_inputs_go_in_order_or_by_name(inputs):
    model = model_of([(0, 4)])
    net = embed(model.net, TREE, inputs(model.x[0]))
    assert optimise(model, net.outputs[0]) == pytest.approx(20)


def test_rows_of_inputs_give_rows_of_outputs():
    model = model_of([(0, 4)] * 2)
    net = embed(model.net, TREE, pd.DataFrame({"size": [0, 4], "price": list(model.x.values())}))
    model.floor = pyo.Constraint(expr=sum(model.x.values()) >= 5)
    optimise(model, sum(row[0] for row in net.outputs))
    assert [pyo.value(row[0]) for row in net.outputs] == pytest.approx([5, 20])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_folded_parameter_that_changes_gives_no_plan_rather_than_a_wrong_one(solver):
    model = model_of([(0, 4)])
    model.size = pyo.Param(initialize=4, mutable=True)
    net = embed(model.net, TREE, [model.x[0], model.size])
    assert optimise(model, net.outputs[0], solver=solver) == pytest.approx(20)
    model.size = 0
    assert not solve(model, solver)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_fixed_variable_is_folded_and_stays_at_its_value(solver):
    model = model_of([(0, 4)] * 2)
    model.x[1].fix(0)
    net = embed(model.net, TREE, model.x)
    assert net.size.binaries == 1
    assert optimise(model, net.outputs[0], solver=solver) == pytest.approx(8)
    model.x[1].unfix()
    optimise(model, net.outputs[0] + model.x[1], solver=solver)
    assert net.error() < 1e-9


def test_the_error_is_the_distance_from_the_predictor():
    model = model_of([(0, 4)] * 2)
    net = embed(model.net, TREE, model.x)
    with pytest.raises(EmbeddingError, match="Solve the model first"):
        net.error()
    optimise(model, net.outputs[0])
    assert net.error() < 1e-9
    model.x[0].value = 4
    assert net.error() == pytest.approx(11)
    assert net.relative_error() == pytest.approx(11 / 15)


def test_the_summary_names_the_predictor_and_its_size():
    model = model_of([(0, 4)] * 2)
    net = embed(model.net, TREE, model.x)
    assert repr(net).startswith("<DecisionTreeRegressor in net: ")
    assert str(net.size) == f"{net.size.variables} variables (2 binaries), {net.size.rows} rows"


def test_a_detached_embedding_holds_the_predictors_own_values():
    model = model_of([(0, 4)] * 2)
    net = embed(model.net, TREE, model.x, trust_region="hull", data=TABLE[:3])
    model.x.set_values({0: 3, 1: 4})
    assert embeddings_in(model) == [net]
    assert net.detach() == ["The inputs of net lie outside its trust region."]
    assert pyo.value(net.outputs[0]) == 9
    assert not list(model.component_data_objects(pyo.Constraint, active=True))


def test_a_cloned_model_solves_on_its_own_variables():
    model = model_of([(0, 4)] * 2)
    embed(model.net, TREE, model.x)
    clone = model.clone()
    (net,) = embeddings_in(clone)
    assert optimise(clone, net.outputs[0]) == pytest.approx(20)
    assert net.error() < 1e-9
    assert model.x[0].value is None


@pytest.mark.parametrize("suffix", ["lp", "mps", "nl"])
def test_the_model_can_be_written_for_any_solver(suffix, tmp_path):
    import pyscipopt

    model = model_of([(0, 4)] * 2)
    model.goal = pyo.Objective(expr=embed(model.net, TREE, model.x).outputs[0])
    model.write(str(tmp_path / f"model.{suffix}"))
    reader = pyscipopt.Model()
    reader.hideOutput()
    reader.readProblem(str(tmp_path / f"model.{suffix}"))
    reader.optimize()
    assert reader.getObjVal() == pytest.approx(5)


def stump(rows, targets):
    return DecisionTreeRegressor().fit([[row] for row in rows], targets)


@pytest.mark.parametrize("name", ["scip_persistent", "highs", "appsi_highs"])
def test_a_persistent_solver_follows_an_input_that_is_held_and_freed(name):
    model = model_of([(0, 8)])
    net = embed(model.net, stump([2.1, 4.3, 6.7], [0, 10, 3]), model.x)
    model.goal = pyo.Objective(expr=0.1 * model.x[0] - net.outputs[0])
    solver = pyo.SolverFactory(name)
    options = {"display/verblevel": 0} if "scip" in name else {}
    for bounds, output in [((0, 8), 10), ((7, 7), 3), ((1, 1), 0), ((0, 8), 10)]:
        model.x[0].bounds = bounds
        solver.solve(model, options=options)
        assert pyo.value(net.outputs[0]) == pytest.approx(output, abs=1e-6)
        assert net.error() < 1e-6


@pytest.mark.parametrize(("step", "rows"), [(1, [3, 5]), (0.1, [3.9, 4.1])])
def test_a_price_on_a_grid_reaches_a_split_in_a_nonlinear_model(step, rows):
    model = model_of([(0, 8)])
    model.steps = pyo.Var(domain=pyo.Integers, bounds=(0, 80))
    model.grid = pyo.Constraint(expr=model.x[0] == step * model.steps)
    net = embed(model.net, stump(rows, [10, 0]), model.x)
    assert optimise(model, model.x[0] * net.outputs[0]) == pytest.approx(40)
    assert net.error() < 1e-6


def test_a_model_with_an_embedding_pickles():
    model = model_of([(0, 8)])
    embed(model.net, stump([2, 4, 6], [0, 10, 3]), model.x)
    copy = pickle.loads(pickle.dumps(model))
    (net,) = embeddings_in(copy)
    assert optimise(copy, net.outputs[0]) == pytest.approx(10)
    assert net.error() < 1e-6
