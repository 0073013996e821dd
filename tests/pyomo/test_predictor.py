import warnings
from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from planloop.core.errors import InputError, OutOfScopeError
from tests.pyomo.models import instance_of, plan_of, problem_of, solved

PRICES = np.arange(1.0, 21).reshape(-1, 1)
DEMAND = 1000 * np.exp(-PRICES[:, 0] / 6)
PRICING = """
    from planloop.embedding import embed
    m.price = Var(domain=Integers, bounds=(1, 20))
    m.sold = Var()
    m.demand = Block()
    net = embed(m.demand, predictor, [m.price])
    m.market = Constraint(expr=m.sold == net.outputs[0])
    m.gain = Objective(expr=m.sold + 60 * m.price - 2 * m.price**2, sense=maximize)
"""


def fitted(predictor):
    with warnings.catch_warnings(action="ignore"):
        return predictor.fit(PRICES, DEMAND)


@pytest.fixture(scope="module")
def trees():
    return fitted(GradientBoostingRegressor(n_estimators=10, random_state=0))


@pytest.mark.parametrize(
    "predictor",
    [
        LinearRegression(),
        GradientBoostingRegressor(n_estimators=10, random_state=0),
        make_pipeline(
            StandardScaler(), MLPRegressor(hidden_layer_sizes=[6], solver="lbfgs", random_state=0)
        ),
    ],
    ids=["linear", "trees", "network"],
)
def test_the_optimum_with_a_predictor_is_that_of_brute_force(predictor):
    gains = fitted(predictor).predict(PRICES) + (60 * PRICES - 2 * PRICES**2)[:, 0]
    solution, cost = solved(problem_of(), instance_of(PRICING, predictor))
    assert cost == pytest.approx(gains.max())
    assert solution.metrics["embedding_error"] < 1e-6
    assert [entry["variable"] for entry in solution.plan["decisions"]] == ["price", "sold"]


def test_the_metrics_count_the_embedding_alone(trees):
    problem, instance = problem_of(), instance_of(PRICING, trees)
    (net,) = problem.build(instance).embeddings
    metrics = solved(problem, instance)[0].metrics
    assert (metrics["binaries"], metrics["rows"]) == (net.size.binaries, net.size.rows)
    assert net.size.binaries > 0


def test_the_check_asks_the_predictor_itself(trees):
    problem, instance, sold = problem_of(), instance_of(PRICING, trees), trees.predict([[5]])[0]
    assert problem.check(instance, plan_of(price=5, sold=sold)).violations == ()
    (violation,) = problem.check(instance, plan_of(price=5, sold=sold + 1)).violations
    assert violation.startswith("The constraint market")


def test_a_decision_alone_is_priced_by_the_predictor(trees):
    verdict = problem_of(decision="price").check(instance_of(PRICING, trees), plan_of(price=5))
    assert verdict.cost == pytest.approx(trees.predict([[5]])[0] + 250)


def test_a_predictor_of_constants_is_a_constant(trees):
    instance = instance_of(PRICING.replace("[m.price])", "[5])"), trees)
    solution, cost = solved(problem_of(), instance)
    assert cost == pytest.approx(trees.predict([[5]])[0] + 450)
    assert solution.metrics["binaries"] == 0


def test_a_plan_outside_the_trust_region_is_infeasible(trees):
    body = PRICING.replace("[m.price])", "[m.price], trust_region='box', data=[[1], [9]])")
    plan = plan_of(price=12, sold=trees.predict([[12]])[0])
    (violation,) = problem_of().check(instance_of(body, trees), plan).violations
    assert "outside its trust region" in violation


def test_a_period_outside_the_trust_region_is_out_of_scope(trees):
    body = PRICING.replace("[m.price])", "[50], trust_region='box', data=[[1], [20]])")
    with pytest.raises(OutOfScopeError, match=r"model\.py, line 8"):
        solved(problem_of(), instance_of(body, trees))


def test_a_predictor_is_needed_unless_its_parameter_has_a_default():
    body = "m.x = Var(bounds=(predictor, 9))\nm.o = Objective(expr=m.x)"
    needy = replace(instance_of(body, 1), predictor=None)
    with pytest.raises(InputError, match=r"line 2: `build` needs a predictor"):
        solved(problem_of(), needy)
    content = replace(needy, model_text=needy.model_text.replace("predictor)", "predictor=3)"))
    assert solved(problem_of(), content)[1] == 3
    assert solved(problem_of(), replace(content, predictor=5))[1] == 5
