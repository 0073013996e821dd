"""Each rule refuses what it is there for, and only that."""

from pathlib import Path

import numpy as np
import pytest

import planloop
from planloop.pipeline.train.choosing import choose
from tests.learned_function.shop import decision, shop, signal, trained, trial

# Each build moves `step_clock` on by 8 s. The constant has no binaries, so it stays quick.
SLOW = "time.perf_counter.now += 8 * bool(net.size.binaries)"
BROKEN = "net.block.inputs.deactivate()"


def failed(decision):
    return [finding.text for finding in decision.findings if not finding.passed]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_is_not_promoted(tmp_path, seed):
    noise = shop(tmp_path, lambda price, heat: 50, seed=seed)
    each = {kind: trained(noise, kind) for kind in noise.study.setup.method.predictors()}
    (reason,) = failed(decision(noise, each[choose(noise.study.setup, each, {})[1]]))
    assert reason.startswith("It does not beat the baseline (mean error")


@pytest.mark.slow
def test_test_periods_without_rows_end_in_a_refusal_and_a_report(untrained, prefect_server):
    for day in (29, 30):
        table = untrained / "data" / "dock" / "periods" / f"2026-03-{day}" / "handled.csv"
        table.write_bytes(table.read_bytes().splitlines(keepends=True)[0])
    quick = {"split.test": 2, "method.predictors": "linear", "workers": 1}
    run = planloop.retrain("dock", overrides=quick)
    assert not run["promoted"]
    assert "only 0 of the test periods" in run["reason"]
    assert "Not promoted" in Path(run["report"]).read_text()


@pytest.mark.parametrize("unit", [1e-3, 1e5])
def test_a_clearly_worse_model_loses_to_the_champion_in_any_unit(tmp_path, unit):
    sales = shop(tmp_path, change=lambda sales: sales.assign(units=unit * sales.units))
    line, tree = trained(sales, "linear"), trained(sales, "linear_tree")
    assert decision(sales, tree, champion=line).promoted
    (reason,) = failed(decision(sales, line, champion=tree))
    assert reason.startswith("It loses more than 2.0% to the champion")


def test_a_slow_solve_is_refused(tmp_path, step_clock):
    sales = shop(tmp_path, keys={"solve.seconds": 20}, extra=SLOW)
    (reason,) = failed(decision(sales, trained(sales, "linear_tree")))
    assert reason.startswith("It exceeds the limit of 75.0% (mean time share")


def test_an_embedding_that_differs_from_its_predictor_is_refused(tmp_path):
    sales = shop(tmp_path, extra=f"model.price.setub(9); {BROKEN}")
    (reason,) = failed(decision(sales, trained(sales, "tree")))
    assert reason.startswith("It exceeds the limit of 1e-05 (embedding error")


def test_a_predictor_that_breaks_a_limit_gives_way_to_the_next_best(tmp_path):
    extra = f"model.price.setub(9); net.size.binaries and {BROKEN}"
    sales = shop(tmp_path, extra=extra)
    setup, each = sales.study.setup, {kind: trained(sales, kind) for kind in ("linear", "tree")}
    solves = {kind: trial(sales, own) for kind, own in each.items()}
    assert choose(setup, each, {})[1] == "tree"
    noted, chosen = choose(setup, each, solves)
    assert chosen == "linear"
    assert noted["tree"].fit.metrics["validation_embedding_error"] > 0.01
    assert choose(setup, each, dict.fromkeys(each, solves["tree"]))[1] == "tree"


def test_a_model_that_makes_the_plan_infeasible_is_refused(tmp_path):
    sales = shop(tmp_path, extra="model.low = pyo.Constraint(expr=net.outputs[0] >= 500)")
    assert "infeasible" in decision(sales, trained(sales, "linear")).reason


def test_a_champion_of_another_target_or_of_lost_features_can_be_replaced(tmp_path):
    def with_more(sales):
        return sales.assign(twice=2 * sales.units, hint=sales.units)

    sales = shop(tmp_path)
    for keys in ({"method.target": "twice"}, {"method.features": "price, hint"}):
        old = trained(shop(tmp_path, keys=keys, change=with_more), "linear")
        assert decision(sales, trained(sales, "linear"), champion=old).promoted


def test_the_test_periods_reach_neither_the_candidate_nor_the_constant(tmp_path):
    days = iter(range(1, 21))
    shifted = shop(tmp_path, lambda price, heat: signal(price, heat) + 1000 * (next(days) > 16))
    plain = shop(tmp_path)
    row = np.array([[3.0, 10.0]])
    assert shifted.study.baseline.model.predict(row) == plain.study.baseline.model.predict(row)
    first, second = (trained(each, "tree").fit.model.predict(row) for each in (plain, shifted))
    assert first == second
