from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planloop.core.errors import InputError
from planloop.methods.learned_function.settings import KINDS
from planloop.pipeline.solving import SolveJob, solve_checked
from planloop.pipeline.train.choosing import choose
from tests.learned_function.shop import shop, trained, trial


def two_targets(sales):
    return sales.assign(waste=1e4 * (sales.price + 0.2 * sales.heat))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("keys", [{}, {"method.target": "units, waste", "method.error": "mae"}])
def test_each_kind_learns_is_stored_and_is_solved_to_its_own_optimum(tmp_path, kind, keys):
    sales = shop(tmp_path, keys={"method.trees": 8, **keys}, change=two_targets)
    method, fitted = sales.study.setup.method, trained(sales, kind)
    method.save(fitted.fit.model, tmp_path)
    model = method.load(tmp_path)
    own = trial(sales, replace(fitted, model=model))
    assert own.metrics["error"] < 0.75 * trial(sales, None).metrics["error"]
    prices = np.arange(1, 10)
    gains = fitted.fit.model.predict(np.column_stack([prices, np.full(9, 15)]))[:, 0] + prices
    assert [row["value"] for row in own.plan["decisions"]] == [prices[gains.argmax()]]


@pytest.mark.slow
def test_a_straight_line_is_chosen_where_nothing_is_clearly_better(tmp_path):
    sales = shop(tmp_path, lambda price, heat: 50 - 3 * price + heat)
    each = {kind: trained(sales, kind) for kind in reversed(KINDS)}
    assert choose(sales.study.setup, each, {})[1] == "linear"


@pytest.mark.parametrize(
    ("measure", "level", "error"), [("rmse", 3, (14 / 3) ** 0.5), ("mae", 2, 5 / 3)]
)
def test_the_constant_is_the_best_for_the_measure(tmp_path, measure, level, error):
    def three_rows(sales):
        return sales[:3].assign(units=[1.0, 2.0, 6.0])

    sales = shop(tmp_path, keys={"method.error": measure}, change=three_rows)
    metrics = trial(sales, None).metrics
    assert (metrics["error"], metrics["bias"]) == pytest.approx((error, level - 3))


def test_several_targets_count_alike_whatever_their_units(tmp_path):
    sales = shop(tmp_path, keys={"method.target": ["units", "waste"]}, change=two_targets)
    metrics = trial(sales, None).metrics
    assert metrics["error"] == pytest.approx(1, abs=0.25)
    assert metrics["rmse_of_waste"] > 1000 * metrics["rmse_of_units"]


def test_rows_with_gaps_and_days_without_rows_are_left_out(tmp_path):
    days = iter(range(1, 21))

    def with_gaps(sales):
        sales.loc[0, "units"] = sales.loc[1, "heat"] = np.nan
        return sales[:0] if next(days) in (3, 17) else sales

    sales = shop(tmp_path, change=with_gaps)
    tree = trained(sales, "linear_tree")
    assert [len(values) for values in tree.predictions.values()] == [0, 18, 18, 18]
    empty, full = (trial(sales, tree, date).metrics for date in sales.split.test[:2])
    assert (empty["feasible"], "error" in empty) == (1, False)
    assert full["error"] < 5


def test_validation_periods_without_rows_are_bad_input(tmp_path):
    days = iter(range(1, 21))
    sales = shop(tmp_path, change=lambda sales: sales[:0] if next(days) > 12 else sales)
    with pytest.raises(InputError, match="The validation periods have no row"):
        trained(sales, "linear")


@pytest.mark.parametrize("region", ["box", "hull"])
@pytest.mark.parametrize("heat", [-5.0, 400.0])
def test_the_constant_takes_a_day_outside_the_data_but_keeps_the_price_inside(
    tmp_path, region, heat
):
    sales = shop(tmp_path, region=region)
    study = sales.study
    job = SolveJob(replace(study.base, tables={"day": pd.DataFrame({"heat": [heat]})}), 20)
    learned = trained(sales, "linear")
    checked = solve_checked(study.setup.problem, job, learned, lambda: study.baseline)
    assert "has seen values from" in checked.fallback
    assert not checked.model_failed
    (price,) = (row["value"] for row in checked.solution.plan["decisions"])
    assert price in ((9,) if region == "box" else (8, 9))
