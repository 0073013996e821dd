import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import planloop
from planloop.config.document import Document
from planloop.config.setup import configure
from planloop.core.errors import InputError
from planloop.pipeline.evaluate.evaluation import Trial
from planloop.pipeline.history import load_history
from planloop.pipeline.train import grid
from planloop.pipeline.train.choosing import train_best
from planloop.pipeline.train.labelling import split_history
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.tracking.artifacts import read_record
from planloop.workspace.tracking.client import open_client
from tests.conftest import ROOT

GRID = {"method.spare": [5, 0, -1], "method.flaw": [None, "crashes_in_training"]}


def setup_of(text, problem="cvrp", overrides=None):
    config = f"problem: {{name: {problem}}}\nbase: README.md\n{text}"
    return configure(Document.parse(config, "north.yaml").override(overrides), ROOT)


def test_a_grid_has_a_point_for_each_combination_and_leaves_the_config_alone():
    setup = setup_of("grid: {method.stability: [0, 0.1], method.training.hidden: [[16], [8, 8]]}")
    settings = [point.method.settings for point in setup.points]
    assert [(each.stability, each.training.hidden) for each in settings] == [
        (0, (16,)),
        (0, (8, 8)),
        (0.1, (16,)),
        (0.1, (8, 8)),
    ]
    assert setup.points[1].name == "stability=0, training.hidden=[8, 8]"
    assert setup.resolved["method"] == setup_of("").resolved["method"]


def test_the_nested_spelling_means_the_same_and_set_replaces_or_drops_a_key():
    dotted = "grid: {method.memory: [1, 2]}"
    assert setup_of("grid: {method: {memory: [1, 2]}}").resolved == setup_of(dotted).resolved
    replaced = setup_of(dotted, overrides={"grid.method.memory": [3]})
    assert replaced.resolved["grid"] == {"method.memory": [3]}
    for key in ("grid", "grid.method.memory"):
        assert setup_of(dotted, overrides={key: None}).resolved == setup_of("").resolved


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("method.stability: [0, 2]", "less than or equal to 1, not 2. The grid's point is"),
        ("method.stabilty: [0]", "Did you mean stability?"),
        ("method.stability.deep: [0]", "valid number"),
        ("method.stability: 0.1", "give a list"),
        ("method.stability: []", "give a list"),
        ("method.stability: [0, 0]", "listed twice"),
        ("method.name: [edge_fixing]", "cannot change the method"),
        ("label.seconds: [1, 2]", "only the method's settings"),
        (f"method.stability: {[n / 100 for n in range(51)]}", "102 points"),
        ("method.memory.x: [1]", "also sets all of method.memory"),
    ],
)
def test_a_faulty_grid_is_refused_with_its_line(line, message):
    with pytest.raises(InputError, match=r"^north.yaml, line 5, grid\.") as error:
        setup_of(f"grid:\n  method.memory: [1, 2]\n  {line}")
    assert message in str(error.value)


def test_a_key_that_changes_the_labels_is_refused():
    overrides = {"grid.method.weights": [1, 8], "grid.method.paper.priced_keys": [500, 9]}
    with pytest.raises(InputError, match=r"^--set grid.method.paper.priced_keys: this changes the"):
        setup_of("", "timber", overrides)


def test_a_model_keeps_the_steering_with_which_it_won():
    assert setup_of("", "timber").steering.keys() == {"name", "pin", "veto"}
    setup = setup_of("grid: {method.veto: [[], [{truck: V1}]]}", "timber")
    assert setup.steering.keys() == {"name", "pin"}
    with pytest.raises(InputError, match="would miss the winner's value"):
        setup_of("", "timber", {"grid.method.veto": [[]]})


def test_a_grid_needs_two_validation_periods(bakery):
    with pytest.raises(InputError, match="too few periods for the grid"):
        planloop.retrain("rolls", overrides={"grid": GRID, "split.validation": 1})


def trial_of(overrides):
    history = load_history(Pipeline.open(Workspace.find(), "rolls", overrides))
    labels = {date: {"loaves": 2 * each.instance} for date, each in history.periods.items()}
    labelled = split_history(replace(history, labels=labels))
    return labelled, grid.before_the_test(labelled)


def test_points_meet_no_test_period_and_are_judged_on_periods_that_they_never_saw(bakery):
    labelled, trial = trial_of({"grid": GRID})
    assert max(trial.examples) < labelled.split.test[0]
    assert trial.split.test == labelled.split.validation
    entrant = train_best(*grid.point_job(trial, trial.study.setup.points[0]))
    assert entrant.trained_on == set(labelled.split.train)


@pytest.mark.parametrize(
    ("second", "winner"),
    [
        ({}, 0),
        ({"cost": 100.5}, 1),
        ({"cost": 101.01, "plan_change": 0.1}, 1),
        ({"cost": 101.03, "plan_change": 0.1}, 0),
        ({"cost": 100.5, "seconds": 3.0}, 0),
    ],
    ids=["equal", "cheaper", "tied and steadier", "dearer and steadier", "over a limit"],
)
def test_the_winner_keeps_the_limits_and_ties_break_as_at_the_gate(bakery, second, winner):
    rules = [
        {"metric": "gap", "then": "plan_change", "tie": 0.0002},
        {"metric": "seconds", "statistic": "mean", "comparison": "at_most", "tolerance": 2},
    ]
    _, trial = trial_of({"grid.method.memory": [1, 2], "gate.rules": rules})
    first = {"feasible": 1.0, "cost": 101.0, "plan_change": 0.5, "seconds": 1.0}
    points = trial.study.setup.points
    trials = {
        point.name: dict.fromkeys(trial.split.test, Trial({}, metrics))
        for point, metrics in zip(points, (first, first | second), strict=True)
    }
    entrants = {point.name: train_best(*grid.point_job(trial, point)) for point in points}
    assert grid.rank(trial, entrants, trials).winner == winner


def test_a_grid_of_which_no_point_trains_says_why(bakery):
    _, trial = trial_of({"grid.method.memory": [1]})
    with pytest.raises(InputError, match=r"memory=1. It failed to train: no flour"):
        grid.rank(trial, {"memory=1": grid.failure(RuntimeError("no flour"))}, {})


@pytest.fixture(scope="module")
def searched(first_bakery, tmp_path_factory, prefect_server):
    """The config's own 20 spare loaves would lose to the baseline."""
    root = shutil.copytree(first_bakery, tmp_path_factory.mktemp("grid") / "bakery")
    overrides = {"grid": GRID, "method.spare": 20, "workers": 2}
    result = planloop.retrain("rolls", overrides=overrides, workspace=root)
    workspace = Workspace.find(root)
    return result, workspace, Pipeline.open(workspace, "rolls", overrides).setup


@pytest.mark.slow
def test_the_best_point_is_promoted_and_failed_ones_stop_nothing(searched):
    result = json.loads(json.dumps(searched[0]))
    assert result["grid"]["winner"] == {"method.spare": 0, "method.flaw": None}
    assert (result["promoted"], result["labels"]["solved"]) == (True, 10)
    points = result["grid"]["points"]
    assert [p["metrics"].get("validation_mean_gap") for p in points[::2]] == [0.05, 0, None]
    assert "no plan that passed on 2026-01-11, 2026-01-12" in points[4]["fault"]
    assert all("the flour ran out" in point["fault"] for point in points[1::2])
    page = Path(result["report"]).read_text()
    assert "the best of the grid's 6 points: spare=0, flaw=null" in page
    assert "5.000%" in page


@pytest.mark.slow
def test_the_winner_plans_and_reproduces_while_the_record_keeps_the_users_config(searched, guests):
    result, workspace, setup = searched
    record = read_record(workspace.run_folder("rolls", result["run"]))
    assert record.config == setup.resolved
    assert (record.config["method"]["spare"], record.trained_config["method"]["spare"]) == (20, 0)
    solved = planloop.solve(guests(7), pipeline="rolls", workspace=workspace.root)
    assert (solved["plan"], solved["fallback"]) == ({"loaves": 14}, None)
    again = planloop.reproduce(result["run"], workspace=workspace.root)
    assert again["reproduced"]
    assert again["metrics"]["now"]["candidate"]["mean_cost"] == 100


@pytest.mark.slow
def test_each_point_is_a_child_run_that_compares_with_the_others(searched):
    result, workspace, _ = searched
    client = open_client(workspace)
    parent = client.get_run(result["run"])
    found = client.search_runs([parent.info.experiment_id], "tags.`planloop.kind` = 'point'")
    runs = {run.info.run_name: run for run in found}
    best, other = (runs[f"rolls-1 spare={spare}, flaw=null"] for spare in (0, 5))
    assert sorted(run.info.status for run in found) == 3 * ["FAILED"] + 3 * ["FINISHED"]
    assert best.data.params.items() - other.data.params.items() == {("method.spare", "0")}
    assert best.data.metrics.keys() == other.data.metrics.keys() >= {"validation_mean_gap"}
    assert [name for name in runs if runs[name].data.tags["winner"] == "true"] == [
        best.info.run_name
    ]
    assert parent.data.params["winner.method.spare"] == "0"
    for run in found:
        assert run.data.tags["mlflow.parentRunId"] == result["run"]
        assert result["data_version"].startswith(run.inputs.dataset_inputs[0].dataset.digest)


@pytest.fixture(scope="module")
def kiosks(tmp_path_factory):
    from planloop.problems.pyomo.demos.writing import write_demo

    root = Path(planloop.init(tmp_path_factory.mktemp("kiosks"))["workspace"])
    demo = write_demo(tmp_path_factory.mktemp("model"), "learned_function")
    planloop.new("ice", "pyomo", demo.base, overrides=demo.overrides, workspace=root)
    planloop.simulate("ice", 10, workspace=root)
    return lambda overrides: load_history(Pipeline.open(Workspace.find(root), "ice", overrides))


@pytest.mark.slow
def test_an_estimators_points_must_fit_the_data_and_estimate_the_same(kiosks):
    with pytest.raises(InputError, match=r"the grid's point features=colour"):
        kiosks({"grid.method.features": ["price", "colour"]})
    with pytest.raises(InputError, match="All points must estimate the same thing"):
        kiosks(
            {
                "method.features": "price",
                "method.table": "sales",
                "grid.method.target": ["units", "visitors"],
            }
        )


@pytest.mark.slow
def test_an_estimators_baseline_never_sees_the_periods_that_it_is_judged_on(kiosks):
    labelled = split_history(kiosks({"grid.method.max_depth": [1, 2]}))
    trial, split = grid.before_the_test(labelled), labelled.split
    assert trial.study.baseline.trained_on == set(split.train)
    winner = grid.at_point(labelled, labelled.study.setup.points[1])
    assert winner.study.baseline.trained_on == {*split.train, *split.validation}
