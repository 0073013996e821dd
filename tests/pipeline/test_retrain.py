import csv
import json
import shutil
from pathlib import Path
from urllib.request import url2pathname

import pytest
from bakery import BASELINE_CRASHING

import planloop
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import read_record
from planloop.workspace.tracking.client import open_client

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_server")]

REFERENCE, OTHER_PLAN = Path("mlruns/references/rolls.json"), '{"loaves": 31}'


def artifacts(run):
    uri = open_client(Workspace.find()).get_run(run).info.artifact_uri
    return Path(url2pathname(uri.removeprefix("file://")))


def trained_on(folder):
    return json.loads((folder / "manifest.json").read_text())["trained_on"]


def test_a_candidate_that_beats_the_baseline_is_promoted(trained):
    assert (trained["promoted"], trained["version"]) == (True, 1)
    assert trained["split"] == {
        "train": ["2026-01-05", "2026-01-10"],
        "validation": ["2026-01-11", "2026-01-12"],
        "test": ["2026-01-13", "2026-01-14"],
    }
    candidate, baseline = trained["metrics"].values()
    assert (candidate["mean_cost"], candidate["mean_gap"], candidate["periods"]) == (100, 0, 2)
    assert (baseline["mean_cost"], baseline["worst_gap"]) == (111.5, 0.12)
    assert trained["synthetic_periods"] == 10


def test_the_registered_model_is_refitted_on_all_periods(trained):
    folder = artifacts(trained["run"])
    assert trained_on(folder / "model")[-1] == "2026-01-14"
    assert trained_on(folder / "model_as_tested")[-1] == "2026-01-12"


def test_mlflow_has_a_parent_with_a_child_per_predictor_and_arm(trained):
    client = open_client(Workspace.find())
    experiment = client.get_experiment_by_name("rolls").experiment_id
    runs = {run.info.run_name: run for run in client.search_runs([experiment])}
    assert set(runs) == {"rolls-1", "rolls-1 mean", "rolls-1 candidate", "rolls-1 baseline"}
    for run in runs.values():
        assert run.info.status == "FINISHED"
        assert run.data.tags.get("mlflow.parentRunId", run.info.run_id) == trained["run"]
        assert run.data.params["seed"] == "0"
        assert run.data.params["data_version"] == trained["data_version"]
        assert {"version.code", "version.mlflow"} <= run.data.tags.keys()
    assert runs["rolls-1"].data.metrics["baseline_mean_cost"] == 111.5
    assert runs["rolls-1 baseline"].data.metrics["mean_cost"] == 111.5

    def series(name, metric):
        return [point.value for point in client.get_metric_history(runs[name].info.run_id, metric)]

    assert series("rolls-1 mean", "train_loss") == [1.0, 0.5]
    assert series("rolls-1 baseline", "period_cost") == [111, 112]
    with (artifacts(runs["rolls-1 baseline"].info.run_id) / "periods.csv").open() as file:
        assert [float(row["gap"]) for row in csv.DictReader(file)] == [0.11, 0.12]
    plots = {each.path for each in client.list_artifacts(trained["run"], "plots")}
    assert plots == {"plots/gap.png", "plots/loss.png", "plots/plan_change.png"}
    assert client.get_model_version_by_alias("rolls", "champion").run_id == trained["run"]
    assert artifacts(trained["run"]).is_relative_to(Path.cwd())


def test_next_week_labels_only_new_periods_and_meets_the_champion_on_unseen_ones(trained, guests):
    planloop.ingest("rolls", [guests(13, "2026-01-15"), guests(14, "2026-01-16")])
    REFERENCE.write_text(OTHER_PLAN)
    result = planloop.retrain("rolls", overrides={"split.test": 5})
    assert REFERENCE.read_text() == OTHER_PLAN
    assert trained["labels"] == {"solved": 10, "cached": 0}
    assert result["labels"] == {"solved": 2, "cached": 10}
    # 12 January is the only test period that even the champion's tested twin has seen.
    assert [result["metrics"][arm]["periods"] for arm in ("candidate", "champion")] == [5, 4]
    assert (result["promoted"], planloop.runs("rolls")["champion"]) == (True, 2)


def test_the_reference_plan_of_solve_changes_only_with_a_promotion(trained):
    assert json.loads(REFERENCE.read_text()) == {"loaves": 30}
    REFERENCE.write_text(OTHER_PLAN)
    config = Path("configs/rolls.yaml")
    config.write_text(config.read_text().replace("spare: 0", "spare: 20"))
    assert not planloop.retrain("rolls")["promoted"]
    assert REFERENCE.read_text() == OTHER_PLAN
    config.write_text(config.read_text().replace("spare: 20", "spare: 0"))
    assert planloop.retrain("rolls")["promoted"]
    assert json.loads(REFERENCE.read_text()) == {"loaves": 30}


def test_a_champion_that_has_seen_every_test_period_stays(trained):
    for day in range(11, 15):
        shutil.rmtree(f"data/rolls/periods/2026-01-{day}")
    result = planloop.retrain("rolls")
    assert (result["promoted"], result["metrics"]["champion"]["periods"]) == (False, 0)


def test_short_solves_share_a_task_and_a_crash_costs_only_its_period(trained, guests):
    days = [
        guests(BASELINE_CRASHING if day == 16 else 10, f"2026-01-{day}") for day in range(15, 19)
    ]
    planloop.ingest("rolls", days)
    result = planloop.retrain("rolls", overrides={"split.test": 8, "solve.seconds": 0.01})
    results = read_record(artifacts(result["run"])).results
    assert [each["feasible"] for each in results["baseline"].values()] == [1, 1, 1, 1, 1, 0, 1, 1]
    assert [each["plan_change"] for each in results["candidate"].values()][-4:] == [1, 1, 1, 0]
    assert len(results["champion"]) == 6


def test_other_solver_settings_label_again(trained):
    result = planloop.retrain("rolls", overrides={"label.seconds": 9, "gate.refit": False})
    assert result["labels"] == {"solved": 10, "cached": 0}
    assert trained_on(artifacts(result["run"]) / "model")[-1] == "2026-01-12"


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        ("method.spare=20", "It does not beat the baseline"),
        ("method.spare=1", "It loses more than 0.100% to the champion"),
        ("method.spare=-1", "no plan that passed on 2026-01-13, 2026-01-14"),
        ("method.flaw=crashes_in_solving", "no plan that passed on 2026-01-13, 2026-01-14"),
    ],
)
def test_a_refusal_is_a_logged_result_and_the_champion_stays(trained, cli, setting, reason):
    ran = cli("retrain", "rolls", "--set", setting, "--json")
    assert (ran.code, ran.json["promoted"], ran.json["version"]) == (0, False, 2)
    assert reason in ran.json["reason"]
    listed = planloop.runs("rolls")
    assert (listed["champion"], listed["runs"][0]["reason"]) == (1, ran.json["reason"])
    assert "Not promoted: version 1 stays the champion" in Path(ran.json["report"]).read_text()


def test_a_crash_is_logged_and_the_champion_stays(trained):
    with pytest.raises(RuntimeError, match="the flour ran out"):
        planloop.retrain("rolls", overrides={"method.flaw": "crashes_in_training"})
    listed = planloop.runs("rolls")
    assert (listed["champion"], listed["runs"][0]["status"]) == (1, "failed")


def test_an_older_data_version_is_trained_on_away_from_the_working_data(trained, snapshot):
    planloop.simulate("rolls", 3)
    REFERENCE.write_text(OTHER_PLAN)
    before = snapshot(Path("data")), Path("data.dvc").read_text()
    result = planloop.retrain("rolls", data_version=trained["data_version"][:8])
    assert (result["data_version"], result["split"]) == (trained["data_version"], trained["split"])
    assert (snapshot(Path("data")), Path("data.dvc").read_text()) == before
    assert (result["promoted"], REFERENCE.read_text()) == (True, OTHER_PLAN)


def test_a_period_without_a_plan_is_left_out_and_the_run_still_reproduces(bakery, guests):
    planloop.ingest("rolls", guests(9999), date="2026-01-06", replace=True)
    result = planloop.retrain("rolls")
    assert (result["promoted"], result["labels"]["solved"]) == (True, 9)
    assert "2026-01-06 was left out" in Path(result["report"]).read_text()
    assert planloop.reproduce(result["run"])["reproduced"]


def test_with_all_one_bad_pipeline_stops_no_other(bakery, cli):
    planloop.new("empty", "bakery", "base.txt")
    ran = cli("retrain", "--all", "--json")
    assert ran.code == 2
    assert ran.json["pipelines"]["rolls"]["promoted"]
    assert "too few periods" in ran.json["errors"]["empty"]


def test_further_seeds_clear_up_an_unlucky_first_one(bakery):
    result = planloop.retrain("rolls", overrides={"method.unlucky_seed": 0, "gate.confidence": 0.7})
    assert (result["promoted"], result["seeds"]) == (True, 3)
    assert "candidate and baseline solved each period with 3 seeds" in result["reason"]
    candidate = result["metrics"]["candidate"]
    assert (candidate["periods"], candidate["mean_cost"]) == (2, pytest.approx(100 + 11 / 6))
    assert "had 3 seeds" in Path(result["report"]).read_text()
