"""What Prefect shows of a retraining, and what it does when a store fails."""

import time
from pathlib import Path

import pytest
from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter, LogFilter

import planloop
from planloop import tasks
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.client import open_client

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def bakery(prefect_server, tmp_path, monkeypatch):
    monkeypatch.chdir(planloop.init(tmp_path / "bakery")["workspace"])
    Path("base.txt").write_text("10")
    planloop.new("buns", "bakery", "base.txt", overrides={"workers": 1})
    planloop.simulate("buns", 10)


def test_a_flow_run_has_its_mlflow_runs_name_and_logs_each_step_and_period():
    name, expected = planloop.retrain("buns")["name"], "solve 2026-01-14 with candidate: the plan"
    with get_client(sync_client=True) as client:
        runs = client.read_flow_runs(flow_run_filter=FlowRunFilter(name={"any_": [name]}))
        own = LogFilter(flow_run_id={"any_": [run.id for run in runs]})
        for _ in range(300):  # Logs are sent in the background.
            if expected in (text := "\n".join(line.message for line in client.read_logs(own))):
                break
            time.sleep(0.1)
    assert expected in text
    assert "label 2026-01-05: solving" in text


def test_a_push_is_tried_again_when_the_remote_comes_back(tmp_path):
    (blocked := tmp_path / "remote").write_text("A file where the remote's folder should be.")
    settings = f"[core]\nremote = store\n['remote \"store\"']\nurl = {blocked / 'data'}\n"
    Path(".dvc/config.local").write_text(settings)

    def mend_and_retry(*arguments):
        blocked.unlink()
        return tasks.push.retry_condition_fn(*arguments)

    @flow
    def only_push():
        with tasks.open_pipeline("buns") as source:
            history, version = tasks.validate(source), tasks.pin(source)
        with tasks.track(source, history, version) as run:
            tasks.push.with_options(retry_condition_fn=mend_and_retry)(run)

    only_push()
    assert any((blocked / "data").rglob("*.dir"))


def test_registering_twice_leaves_one_version_and_no_promotion_without_the_gate():
    def children(run):
        found = open_client(Workspace.find()).search_runs([run.experiment])
        return sorted(each.info.run_name for each in found)

    @flow
    def register_twice():
        with tasks.open_pipeline("buns") as source:
            history, version = tasks.validate(source), tasks.pin(source)
        with tasks.track(source, history, version) as run:
            labelled = tasks.split(tasks.label_history(run, history))
            retraining = tasks.refit(tasks.evaluate(tasks.train_candidate(labelled)), True)
            first, once = tasks.register(run, retraining), children(run)
            second = tasks.register(run, retraining)
            assert (first.version, second.version, children(run)) == (1, 1, once)
            return tasks.promote(run, second)

    assert register_twice()["reason"] == "The candidate was not put to the gate."
    assert planloop.runs("buns")["champion"] is None


def test_a_candidate_that_a_person_declines_is_recorded_as_refused():
    @flow
    def ask_first():
        with tasks.open_pipeline("buns") as source:
            history, version = tasks.validate(source), tasks.pin(source)
        with tasks.track(source, history, version) as run:
            labelled = tasks.split(tasks.label_history(run, history))
            retraining = tasks.gate(tasks.evaluate(tasks.train_candidate(labelled)))
            assert retraining.decision.promoted
            tasks.promote(run, tasks.register(run, retraining.declined("Not before Easter.")))

    ask_first()
    found = planloop.runs("buns")
    assert (found["champion"], found["runs"][0]["promoted"]) == (None, False)
    assert found["runs"][0]["reason"] == "Not before Easter."
