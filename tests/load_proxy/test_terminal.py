import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mlflow import MlflowClient

import planloop
from planloop.core.errors import OutOfScopeError
from planloop.core.method import Dataset, Example
from planloop.methods.load_proxy.method import LoadProxy
from planloop.methods.load_proxy.settings import LoadProxySettings
from planloop.methods.load_proxy.terminal.learned import features
from planloop.methods.load_proxy.terminal.memory import Memory
from planloop.optimisation.kernels.budget import Steps
from planloop.problems.loadplan.problem import Loadplan
from planloop.problems.loadplan.solver.assembly import plan_of
from planloop.problems.loadplan.solver.merged import merge
from planloop.problems.loadplan.solver.search.core import core_of
from planloop.problems.loadplan.solver.solve import choose_trailers
from planloop.problems.loadplan.synthetic.demo import write_tables
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from tests.loadplan.tiny import checked_cost, request_for

BASE = generate_terminal(40, 600, 0)
METHOD = LoadProxy(LoadProxySettings(training={"max_epochs": 8}), Loadplan())
QUICK = {"label.seconds": 0.05, "solve.seconds": 0.1, "method.training.max_epochs": 3}
QUICK |= {"method.paper.epochs": 3, "workers": 1}


@pytest.fixture(scope="module")
def days():
    dates = [dt.date(2026, 1, 5) + dt.timedelta(days=n) for n in range(36)]
    periods = Loadplan().simulate(BASE, dates, Loadplan.simulation_type(kind="paper"), 0)
    return [
        Example(each.date, each.instance, plan_of(each.instance.terminal, trailers, None))
        for each in periods
        for trailers in [choose_trailers(merge(each.instance), Steps(1500), 0)]
    ]


@pytest.fixture(scope="module")
def fit(days):
    return METHOD.fit("lanes", Dataset(BASE, {}, days[:26], days[26:30]), 0)


def test_the_network_knows_later_days_better_than_the_floors_do(days, fit):
    model = fit.model
    blind = replace(model.network, parameters=np.zeros_like(model.network.parameters))
    own, floors = (METHOD.score(m, days[30:]) for m in (model, replace(model, network=blind)))
    assert own["lane_accuracy"] > floors["lane_accuracy"] + 0.05


def test_a_training_day_does_not_vote_for_itself(days):
    core = core_of(merge(days[0].instance))
    left_out = features(Memory.of(days[:9]), core, own_day=0)
    assert np.array_equal(left_out, features(Memory.of(days[1:9]), core))
    assert not np.array_equal(left_out, features(Memory.of(days[:9]), core))


def test_a_stored_model_predicts_the_same_and_plans_near_the_label(days, fit, tmp_path):
    METHOD.save(fit.model, tmp_path)
    model, day = METHOD.load(tmp_path), days[-1]
    assert np.array_equal(*(METHOD.predict(each, day.instance) for each in (model, fit.model)))
    cost = checked_cost(day.instance, METHOD.solve(model, request_for(day.instance)))
    assert cost <= 1.01 * Loadplan().check(day.instance, day.plan).cost


def renamed(instance):
    lanes = tuple(f"new {lane}" for lane in instance.terminal.lanes)
    return replace(instance, terminal=replace(instance.terminal, lanes=lanes))


@pytest.mark.parametrize(
    ("day", "reason"),
    [
        (replace(BASE, volumes=BASE.volumes * 2), "is unlike the training days"),
        (replace(BASE, volumes=BASE.volumes[::-1]), "from the nearest training day"),
        (renamed(BASE), "lanes that no training day had"),
    ],
)
def test_a_day_unlike_the_training_days_is_declined(fit, day, reason):
    with pytest.raises(OutOfScopeError, match=reason):
        METHOD.solve(fit.model, request_for(day))


def test_days_without_anything_to_decide_train_and_plan():
    quiet = replace(BASE, volumes=BASE.volumes / 1000)
    label = METHOD.label(request_for(quiet))
    examples = [Example(dt.date(2026, 1, n), quiet, label) for n in (1, 2, 3)]
    model = METHOD.fit("lanes", Dataset(quiet, {}, examples[:2], examples[2:]), 0).model
    assert METHOD.solve(model, request_for(quiet)).plan["trailers"] == label["trailers"]


@pytest.fixture
def hub(tmp_path, monkeypatch, prefect_server):
    monkeypatch.chdir(tmp_path)
    write_tables(BASE, tmp_path / "terminal")
    planloop.init()
    planloop.new("hub", "loadplan", "terminal", overrides=QUICK)
    planloop.simulate("hub", 12)


@pytest.mark.slow
def test_the_loop_compares_every_arm_and_reproduces(hub):
    result = planloop.retrain("hub")
    arms = {"candidate", "baseline", "paper", "nearest_day", "no_history", "greedy", "labels"}
    assert result["metrics"].keys() == {*arms, "plain_mip", "solver"}
    for metrics in map(result["metrics"].get, arms):
        assert metrics["feasible_rate"] == 1
        assert metrics["mean_bound_gap"] >= metrics["mean_gap"] >= 0
    # One arm may well order the same trailers on both test days, or keep the reference plan.
    for name in ("total_variation", "geometric_normalised_distance"):
        assert max(result["metrics"][arm][name] for arm in arms) > 0
    assert planloop.reproduce(result["run"])["reproduced"]

    if not result["promoted"]:
        planloop.promote("hub", 1)
    solved = planloop.solve("terminal/volumes.csv", pipeline="hub")
    assert (solved["model"]["version"], solved["bound"] <= solved["cost"]) == (1, True)
    Path("peak.csv").write_text("commodity,volume\nK1,900000\n")
    assert "unlike the training days" in planloop.solve("peak.csv", pipeline="hub")["fallback"]


@pytest.mark.slow
def test_the_papers_grid_runs_as_child_runs(hub):
    keys = {"variant": "paper", "rivals": [], "paper.layers": [3], "paper.widths": [16]}
    result = planloop.retrain("hub", overrides={f"method.{k}": v for k, v in keys.items()})
    client = MlflowClient(f"sqlite:///{Path('mlruns/mlflow.db').resolve()}")
    runs = client.search_runs([client.get_run(result["run"]).info.experiment_id])
    names = " ".join(run.info.run_name for run in runs)
    assert "paper_lr0.01_3x16" in names
    assert "paper_lr0.1_3x16" in names
    assert result["metrics"]["candidate"]["feasible_rate"] == 1
