import json
import logging
import socket

import pytest

import planloop
from planloop.core.errors import InputError
from planloop.pipeline.weekly.notices import notify_decision, notifying_failure
from planloop.workspace.layout import Workspace
from tests.pipeline.dropping import SECRET_PATH, change_config, drop, listening

REFUSED = {
    "name": "rolls-3",
    "pipeline": "rolls",
    "promoted": False,
    "version": 3,
    "reason": "It is no better.",
    "withdrawn": None,
}


@pytest.fixture
def webhook(bakery):
    with listening() as server:
        yield server


def refuse():
    notify_decision(Workspace.find(), REFUSED)


def test_a_decision_has_a_text_and_the_result(webhook):
    refuse()
    notify_decision(Workspace.find(), REFUSED | {"promoted": True, "reason": "It is better."})
    assert webhook.events == ["refusal", "promotion"]
    assert [notice["text"] for notice in webhook.notices] == [
        "planloop, rolls-3: did not promote version 3. It is no better.",
        "planloop, rolls-3: promoted version 3. It is better.",
    ]
    assert webhook.notices[0]["retraining"] == REFUSED


def test_only_the_chosen_events_are_sent(webhook):
    change_config({"webhook.events": ["promotion"]}, "planloop.yaml")
    refuse()
    notify_decision(Workspace.find(), REFUSED | {"promoted": True})
    assert webhook.events == ["promotion"]


def test_a_failure_before_the_flow_is_told_once(webhook):
    change_config({"sede": 1})
    with pytest.raises(InputError, match="sede"):
        planloop.retrain_scheduled("rolls")
    assert webhook.events == ["failure"]
    assert "Did you mean seed?" in webhook.notices[0]["text"]


def test_rejected_files_are_one_failure_and_their_names_stay_text(webhook):
    change_config({"split.test": 20})
    drop({"<!channel>.txt": "1", "2026-03-01.txt": "many"})
    for _ in range(2):
        assert planloop.retrain_scheduled("rolls")["skipped"]
    (notice,) = webhook.notices
    assert [each["file"] for each in notice["rejected"]] == ["2026-03-01.txt", "<!channel>.txt"]
    assert (notice["event"], "<" in notice["text"]) == ("failure", False)


def test_a_busy_webhook_is_asked_again_and_a_refusing_one_is_not(webhook, capsys):
    webhook.statuses += [503, 200, 404]
    refuse()
    first, again = webhook.notices
    assert (first, capsys.readouterr().err) == (again, "")
    refuse()
    assert len(webhook.notices) == 3
    assert "status 404" in capsys.readouterr().err


@pytest.mark.slow
def test_a_webhook_that_is_down_or_misnamed_fails_nothing(bakery, capsys, monkeypatch):
    monkeypatch.delenv("UNSET_HOOK", raising=False)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for url, said in {
            f"http://127.0.0.1:{deaf.getsockname()[1]}{SECRET_PATH}": "did not answer",
            SECRET_PATH: "no http or https address",
            "${UNSET_HOOK}": "UNSET_HOOK is not set",
        }.items():
            change_config({"webhook.url": url}, "planloop.yaml")
            refuse()
            warning = capsys.readouterr().err
            assert (said in warning, SECRET_PATH in warning) == (True, False)


def test_secrets_reach_neither_the_log_nor_the_notice(webhook, caplog, monkeypatch):
    monkeypatch.setenv("HOOK", webhook.url)
    monkeypatch.setenv("DB_PASSWORD", "open-sesame")
    change_config({"webhook.url": "${HOOK}"}, "planloop.yaml")
    with (
        caplog.at_level(logging.DEBUG, "httpx"),
        caplog.at_level(logging.DEBUG, "httpcore"),
        pytest.raises(RuntimeError),
        notifying_failure(Workspace.find(), "rolls"),
    ):
        raise RuntimeError(f"open-sesame failed at {webhook.url}")
    assert webhook.notices[0]["error"] == "RuntimeError: *** failed at ***"
    assert SECRET_PATH not in caplog.text + json.dumps(webhook.notices)
