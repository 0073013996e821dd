"""The tutorial as it is written, and then all else that a trained pipeline can do."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
import yaml

import planloop
from planloop.config.sections import GateSettings
from planloop.core.errors import InputError
from planloop.core.solving import Deadline
from planloop.embedding import embed
from planloop.methods.learned_function.method import LearnedFunction
from planloop.methods.learned_function.settings import KINDS, LearnedFunctionSettings
from planloop.optimisation.solvers.pyomo_models import solve_model
from tests.learned_function.tutorial import PAGE

slow = pytest.mark.slow


def true_minutes(pallets, crew):
    return 10 + 4 * pallets / crew**0.8


def crews(result):
    return {row["truck"]: row["value"] for row in result["plan"]["decisions"]}


def test_the_page_has_the_default_gate_and_every_key():
    (block,) = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    assert GateSettings(**yaml.safe_load(block)["gate"]).rules == LearnedFunction.gate_rules
    assert [k for k in LearnedFunctionSettings.model_fields if f"`method.{k}`" not in PAGE] == []


@slow
def test_a_real_signal_is_promoted_without_labels_or_gaps(printed):
    first, second = planloop.compare(["dock-1", "dock-2"])["runs"]
    assert first["promoted"]
    assert first["labels"] == {"solved": 0, "cached": 0}
    assert not list(Path("mlruns").glob("labels/*"))
    for run in (first, second):
        candidate, constant = run["metrics"]["candidate"], run["metrics"]["baseline"]
        assert candidate["mean_error"] < 4 < 15 < constant["mean_error"]
        assert (candidate["mean_gap"], candidate["mean_cost"]) == (None, None)
    assert second["metrics"]["champion"]["mean_error"] < 4
    assert "to the champion" in second["reason"]


@slow
def test_the_plan_is_nearly_the_best_under_the_true_function(printed):
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["model"]["version"], plan["fallback"], plan["optimal"]) == (1, None, True)
    for truck, (pallets, slot) in {"A": (10, 45), "B": (20, 45), "C": (30, 45)}.items():
        cost = {c: 30 * c + 4 * max(0, true_minutes(pallets, c) - slot) for c in range(1, 7)}
        assert cost[crews(plan)[truck]] <= 1.2 * min(cost.values())


@slow
def test_errors_show_wherever_runs_do(printed):
    run = planloop.runs("dock")["runs"][0]
    error = f"{run['metrics']['mean_error']:.3g}"
    for command in ("retrain", "runs", "compare", "reproduce"):
        assert error in printed[command]
        assert "gap" not in printed[command]
    assert {"baseline_mean_error", "validation_error", "mean_mae"} <= set(run["metrics"])
    page = Path("mlruns/reports/dock-2.html").read_text()
    for expected in (error, "Predicted against observed", "plan for 2026-04-07", *KINDS):
        assert expected in page
    assert printed["reproduce"].startswith("Reproduced dock-2")


@slow
def test_a_plan_is_checked_under_the_version_that_made_it(printed):
    planloop.promote("dock", 2)
    plan = json.loads(Path("plan.json").read_text())
    verdict = planloop.check("tomorrow", "plan.json", pipeline="dock")
    assert (verdict["feasible"], verdict["model"]["version"]) == (True, 1)
    assert verdict["cost"] == pytest.approx(plan["cost"])

    plan["plan"]["decisions"] = [row | {"value": 1} for row in plan["plan"]["decisions"]]
    Path("short.json").write_text(json.dumps(plan))
    verdict = planloop.check("tomorrow", "short.json", pipeline="dock")
    assert "in_slot" in verdict["violations"][0]


@slow
def test_promote_and_rollback_change_what_solves_and_what_is_loaded(printed):
    def in_use():
        version = planloop.solve("tomorrow", pipeline="dock")["model"]["version"]
        return version, planloop.load_predictor("dock").predict([[20, 3]])[0]

    own = {v: planloop.load_predictor("dock", v).predict([[20, 3]])[0] for v in (1, 2)}
    assert own[1] != own[2]
    planloop.promote("dock", 1)
    planloop.promote("dock", 2)
    assert in_use() == (2, own[2])
    planloop.rollback("dock")
    assert in_use() == (1, own[1])


@slow
def test_the_registered_model_was_refitted_on_the_test_periods(printed):
    (manifest,) = Path("mlruns/artifacts/dock").glob(
        f"{planloop.runs('dock')['runs'][-1]['run']}/**/model/manifest.json"
    )
    assert json.loads(manifest.read_text())["trained_on"][-1] == "2026-03-30"


@slow
@pytest.mark.parametrize("region", ["box", "hull"])
def test_a_loaded_predictor_can_be_embedded_within_its_own_data(printed, region):
    predictor = planloop.load_predictor("dock")
    assert printed["ask.py"].startswith("('pallets', 'crew')")
    model = pyo.ConcreteModel()
    model.crew, model.handling = pyo.Var(domain=pyo.Integers), pyo.Block()
    net = embed(model.handling, predictor, {"crew": model.crew, "pallets": 30}, trust_region=region)
    model.time = pyo.Objective(expr=net.outputs[0])
    solve_model(model, Deadline.after(10))
    assert model.crew.value == pytest.approx(6)
    assert pyo.value(model.time) == pytest.approx(true_minutes(30, 6), abs=4)
    assert net.error() < 1e-4


@slow
@pytest.mark.parametrize(("version", "cause"), [(9, "no model version 9"), ("best", "number")])
def test_a_version_that_does_not_exist_is_bad_input(printed, version, cause):
    with pytest.raises(InputError, match=cause):
        planloop.load_predictor("dock", version)


@slow
def test_a_day_outside_the_trust_region_falls_back_to_the_constant(printed, cli):
    Path("tomorrow/trucks.csv").write_text("truck,slot,pallets\nA,45,10\nB,45,60\n")
    ran = cli("solve", "tomorrow", "--pipeline", "dock", "--out", "huge.json")
    assert ran.code == 0
    assert "from 8 to 33" in ran.out
    assert "The plan rests on a constant prediction." in ran.out
    verdict = planloop.check("tomorrow", "huge.json", pipeline="dock")
    assert (verdict["feasible"], verdict["model"]) == (True, None)


@slow
def test_a_damaged_champion_falls_back_to_the_constant(printed):
    for file in Path("mlruns").rglob("predictor.safetensors"):
        file.write_bytes(b"")
    result = planloop.solve("tomorrow", pipeline="dock")
    assert re.search("damaged.*constant prediction", result["fallback"])
    assert set(crews(result).values()) == {1}
    with pytest.raises(InputError, match="damaged"):
        planloop.load_predictor("dock")


@slow
def test_solve_imports_no_training_or_tracking_library(printed):
    script = (
        "import planloop, sys; assert planloop.solve('tomorrow', pipeline='dock')['model'];"
        "print(*{'scipy', 'sklearn', 'torch', 'mlflow', 'prefect', 'dvc'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
