"""No cell is lost where the bounds dwarf the splits, and what a solver cannot resolve is named."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor

from planloop.core.warnings import collecting
from planloop.embedding import EmbeddingError, embed
from planloop.learning import LinearTree
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import Dense, Relu, floats
from tests.embedding.trials import SOLVERS, model_of, optimise
from tests.embedding.zoo import ESTIMATORS, KINDS, fitted, thresholds, trained

each_solver = pytest.mark.parametrize("solver", SOLVERS)


def stairs(places, heights, trees=1):
    forest = RandomForestRegressor(trees, bootstrap=False)
    return (forest if trees > 1 else DecisionTreeRegressor()).fit(floats(places)[:, None], heights)


def least(model, net, solver, sign=1):
    found = optimise(model, sign * net.outputs[0], pyo.minimize, solver)
    assert net.error() < 1e-5
    return found


def warnings_of(model, predictor, **options):
    with collecting() as found:
        embed(model.net, predictor, model.x, **options)
    return found.sentences()


def mostly_zero(random, whole):
    """Half zeros, some small values and some huge ones, on either side of zero or on both."""
    width = 10.0 ** random.integers(5, 9) * (1 if whole else random.choice([1e-4, 1]))
    small = 1 if whole else 0.37 * width * 10.0 ** random.integers(-7, -4)
    values = [np.zeros(15), small * random.integers(1, 9, 10), random.uniform(0, width, 5)]
    signs = [1, -1, random.choice([1, -1], 30)][random.integers(3)]
    column = random.permutation(np.concatenate(values) * signs)
    return column.round() if whole else column


def a_point_in_each_cell(predictor, rows, whole):
    axes = []
    for feature, column in enumerate(rows.T):
        cuts = np.unique([cut for own, cut in thresholds(predictor) if own == feature])
        middles = (cuts[1:] + cuts[:-1]) / 2
        axes.append(np.unique([*column, *(np.floor(cuts) + 1 if whole else middles)]))
    return floats(list(itertools.product(*axes)))


@each_solver
@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_is_that_of_enumerating_the_leaves(solver, seed):
    random, whole = np.random.default_rng(seed), seed % 4 == 0
    rows = np.column_stack([mostly_zero(random, whole) for _ in range(2)])
    kind = ["tree", "forest", "boosting", "extra trees", "histogram"][seed % 5]
    predictor = fitted(ESTIMATORS[kind][0](), rows, random.normal(size=len(rows)), seed)
    bounds = np.column_stack([rows.min(axis=0), rows.max(axis=0)])
    model = model_of(bounds.tolist(), pyo.Integers if whole else pyo.Reals)
    region = {"trust_region": "box", "data": rows} if seed % 3 == 0 else {}
    net = embed(model.net, predictor, model.x, **region)
    points = a_point_in_each_cell(predictor, rows, whole)
    for sign in (1, -1):
        known = sign * predictor.predict(points)
        model.del_component("beside_zero")
        assert least(model, net, solver, sign) == pytest.approx(known.min(), abs=1e-5)
        # A limit this close to zero is within a binary's tolerance of the whole range.
        side = 1 if bounds[0, 1] > 0 else -1
        limit = np.min(side * rows[side * rows[:, 0] > 0, 0])
        model.beside_zero = pyo.Constraint(expr=side * model.x[0] >= limit)
        allowed = known[side * points[:, 0] >= limit]
        assert least(model, net, solver, sign) == pytest.approx(allowed.min(), abs=1e-5)


@each_solver
@pytest.mark.parametrize("trees", [1, 2])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_gate_may_close_on_the_cell_at_zero(solver, trees, domain):
    model = model_of([(0, 4e6)], domain)
    net = embed(model.net, stairs([0, 1, 9e5, 4e6], [2, 7, 8, 11], trees), model.x)
    model.open = pyo.Var(domain=pyo.Binary)
    model.most = pyo.Constraint(expr=model.x[0] <= 4e6 * model.open)
    model.least = pyo.Constraint(expr=model.x[0] >= 500 * model.open)
    goal = net.outputs[0] + 40 * model.open
    assert optimise(model, goal, pyo.minimize, solver) == pytest.approx(2)
    assert (model.x[0].value, net.error()) == pytest.approx((0, 0), abs=1e-6)


@each_solver
@pytest.mark.parametrize("sign", [1, -1])
def test_both_bounds_of_a_scaled_expression_keep_their_cells(solver, sign):
    rows = floats([[0], [1.7], [8e5], [2e6 - 2.5], [2e6]])
    tree = make_pipeline(StandardScaler(), DecisionTreeRegressor()).fit(rows, [-4, 1, 0, -1, 6])
    model = model_of([(0, 5e5), (0, 1e6)])
    net = embed(model.net, tree, [2 * model.x[0] - model.x[1] + 1e6])
    assert least(model, net, solver, sign) == pytest.approx(-4 if sign == 1 else -6)


@each_solver
def test_a_threshold_of_zero_parts_zero_from_the_smallest_order(solver):
    rows = floats([0] * 40 + list(np.geomspace(1, 1e8, 20)))[:, None]
    boosting = HistGradientBoostingRegressor(max_iter=1, learning_rate=1, max_bins=4)
    boosting.fit(rows, rows[:, 0] > 0)
    assert thresholds(boosting) == [(0, 0)]
    model = model_of([(0, 1e8)])
    net = embed(model.net, boosting, model.x)
    assert least(model, net, solver) == pytest.approx(0, abs=1e-6)
    model.order = pyo.Constraint(expr=model.x[0] >= 1)
    assert least(model, net, solver) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("upper", [10, 1e7])
def test_a_nonlinear_model_keeps_the_cell_at_a_bound(upper):
    model = model_of([(3, upper)])
    net = embed(model.net, stairs([2, 4, 8], [1, 6, 9]), model.x)
    model.factor = pyo.Var(bounds=(2, 5))
    assert optimise(model, model.factor * net.outputs[0], pyo.minimize) == pytest.approx(2)
    assert net.error() < 1e-5


@each_solver
def test_a_training_value_between_two_roundings_of_one_threshold_is_kept(solver):
    # Both trees split at 5/7, but each rounds that to float32 from other neighbours.
    forest = stairs([0, 1], [0, 0], trees=2)
    forest.estimators_ = [stairs([4 / 7, 6 / 7], [0, 2]), stairs([3 / 7, 7 / 7], [2, 0])]
    (low, one), (high, other) = sorted((e.tree_.threshold[0], e) for e in forest.estimators_)
    assert low < np.float32(5 / 7) <= high
    alone = (one.predict([[1]]) + other.predict([[0]])).item() / 2
    model = model_of([(0, 1)])
    net = embed(model.net, forest, model.x)
    sign = 1 if alone < 1 else -1
    assert sign * least(model, net, solver, sign) == pytest.approx(forest.predict([[5 / 7]])[0])
    assert forest.predict([[5 / 7]]) == alone != 1


@each_solver
def test_a_hull_reaches_a_training_row_that_is_close_to_a_split(solver):
    rows = floats([[0, 0], [400, 0], [400.001, 0.5], [0, 1]])
    tree = DecisionTreeRegressor().fit(rows, [3, 3, 1, 3])
    model = model_of([(None, None)] * 2)
    net = embed(model.net, tree, model.x, trust_region="hull", data=rows)
    assert least(model, net, solver) == pytest.approx(1)


@each_solver
def test_a_narrow_linear_leaf_keeps_its_slope(solver):
    places = np.append(np.linspace(0, 2, 9), np.linspace(1e7, 3e7, 5))[:, None]
    heights = np.where(places[:, 0] <= 2, 3 * np.abs(places[:, 0] - 1.125), 20)
    tree = LinearTree(min_samples_leaf=4, alpha=1e-24).fit(places, heights)
    model = model_of([(0, 3e7)])
    net = embed(model.net, tree, model.x)
    model.limit = pyo.Constraint(expr=model.x[0] <= 0.5)
    assert least(model, net, solver) == pytest.approx(tree.predict([[0.5]])[0], abs=1e-5)


@each_solver
def test_a_wide_integer_far_from_zero_is_split_between_two_steps(solver):
    model = model_of([(-2_000_000_000, -1_900_000_000)], pyo.Integers)
    boosting = HistGradientBoostingRegressor(max_iter=1, learning_rate=1, min_samples_leaf=1)
    net = embed(model.net, boosting.fit([[-1_960_000_001], [-1_940_000_000]], [0, 9]), model.x)
    model.limit = pyo.Constraint(expr=net.outputs[0] >= 5)
    optimise(model, model.x[0], pyo.minimize, solver)
    assert round(model.x[0].value) == -1_950_000_000


def test_notches_cost_three_variables_and_only_where_they_are_needed():
    tree, plain, fine = stairs([0, 1, 2], [0, 5, 3]), model_of([(0, 10)]), model_of([(0, 1e7)])
    sizes = [embed(model.net, tree, model.x).size for model in (plain, fine)]
    assert [size.binaries for size in sizes] == [2, 4]
    assert sizes[1].variables == sizes[0].variables + 3
    assert warnings_of(model_of([(0, 1e7)]), tree) == []


def test_a_leaf_that_no_solver_can_resolve_is_refused_by_name():
    model = model_of([(0, 1e13)])
    message = r"Input 0 \(x\[0\]\) runs from 0 to 1e\+13.*from 0 to 1\.5.*Narrow the bounds"
    with pytest.raises(EmbeddingError, match=message):
        embed(model.net, stairs([0, 3, 1e13], [1, 2, 3]), model.x)
    assert not list(model.net.component_objects())


def test_a_leaf_within_scips_tolerance_of_its_values_is_warned_of():
    (warning,) = warnings_of(model_of([(0, 1e7)]), stairs([0, 1e7 - 4, 1e7], [1, 2, 3]))
    assert warning.startswith("Input 0 (x[0]): A leaf is narrower than a millionth of the values")


def test_a_leaf_near_the_limit_of_notches_is_warned_of():
    (warning,) = warnings_of(model_of([(0, 1e9)]), stairs([0, 3, 1e9], [1, 2, 3]))
    assert "over a hundred million times the width of a leaf" in warning


def test_a_leaf_within_the_tolerance_of_a_hull_is_warned_of():
    rows = floats([[0, 0], [1, 1], [1e7, 0]])
    tree, model = DecisionTreeRegressor(random_state=0), model_of([(0, 1e7), (0, 1)])
    tree.fit(rows * [1, 0], [1, 2, 3])
    (warning,) = warnings_of(model, tree, trust_region="hull", data=rows)
    assert "use trust_region='box'" in warning


@each_solver
@pytest.mark.parametrize("trees", [1, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_outlier_in_the_target_does_not_blur_the_other_leaves(solver, trees, sign):
    model = model_of([(0, 5)])
    predictor = stairs(range(6), sign * floats([6, 5, 4, 7, 8, 3e9]), trees)
    with collecting() as found:
        net = embed(model.net, predictor, model.x)
    assert "outliers clipped" in found.sentences()[0]
    goal = sign * net.outputs[0] + model.x[0] / 5
    assert optimise(model, goal, pyo.minimize, solver) == pytest.approx(4.3, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_ordinary_data_give_no_warning(kind):
    rows = np.random.default_rng(0).uniform(0, 50, (60, 2)).round(1)
    assert warnings_of(model_of([(0, 50)] * 2), trained(kind, rows, 0)) == []


@each_solver
def test_a_small_value_of_a_huge_range_counts_in_a_linear_predictor(solver):
    line = LinearRegression().fit([[0, 0], [1, 0], [0, 1]], [0, 2, 1])
    model = model_of([(0, 5e9), (0, 4)])
    net = embed(model.net, line, model.x)
    model.limit = pyo.Constraint(expr=model.x[0] <= 0.75)
    assert least(model, net, solver, -1) == pytest.approx(-5.5)


@pytest.mark.parametrize(("upper", "count"), [(1e4, 0), (1e8, 1)])
def test_bounds_that_dwarf_a_networks_kinks_are_warned_of(upper, count):
    layers = Dense(floats([[1], [-1]]), floats([-3, 7])), Dense(floats([[1, 1]]), floats([0]))
    found = warnings_of(model_of([(0, upper)]), Predictor((layers[0], Relu(), layers[1]), 1))
    assert len(found) == count
    assert all(each.startswith("Input 0 (x[0]): Its bounds are so wide") for each in found)
