import shutil
from contextlib import chdir
from pathlib import Path

import pytest
import yaml

import planloop
from tests.implicit_rules import porters


@pytest.fixture(scope="session")
def first_porters(tmp_path_factory):
    root = tmp_path_factory.mktemp("porters")
    (root / "model.py").write_text(porters.MODEL)
    porters.write_week(root, 99, records=()).rename(root / "next")
    with chdir(root):
        planloop.init()
        planloop.new("porters", "pyomo", "model.py", overrides=porters.OVERRIDES)
    return root


@pytest.fixture
def no_history(first_porters, tmp_path, monkeypatch):
    """The current folder is a workspace with the pipeline `porters`, and a week to plan."""
    monkeypatch.chdir(shutil.copytree(first_porters, tmp_path / "porters"))


@pytest.fixture(scope="session")
def first_rule(first_porters, tmp_path_factory, prefect_server):
    root = shutil.copytree(first_porters, tmp_path_factory.mktemp("learned") / "porters")
    with chdir(root):
        planloop.ingest("porters", [porters.write_week(Path("in"), week) for week in range(12)])
        return root, planloop.retrain("porters")


@pytest.fixture
def learned(first_rule, tmp_path, monkeypatch):
    """The retraining on 12 weeks with the rule. The current folder is a copy of its workspace."""
    root, result = first_rule
    monkeypatch.chdir(shutil.copytree(root, tmp_path / "porters"))
    return result


@pytest.fixture
def edit_method():
    def edit_method(**keys):
        path = Path("configs/porters.yaml")
        config = yaml.safe_load(path.read_text())
        config["method"] |= keys
        path.write_text(yaml.safe_dump(config))

    return edit_method
