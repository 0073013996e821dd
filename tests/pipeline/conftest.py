import shutil
from pathlib import Path

import pytest

import planloop


@pytest.fixture(scope="session")
def first_bakery(tmp_path_factory):
    """Ten days from 2026-01-05, of 10 to 12 guests: 6 to train on, 2 to validate, 2 to test."""
    root = tmp_path_factory.mktemp("bakery")
    planloop.init(root)
    (root / "base.txt").write_text("10")
    planloop.new("rolls", "bakery", root / "base.txt", overrides={"workers": 1}, workspace=root)
    planloop.simulate("rolls", 10, workspace=root)
    return root


@pytest.fixture
def bakery(first_bakery, tmp_path, monkeypatch):
    """The current folder is a workspace with that history and no runs."""
    monkeypatch.chdir(shutil.copytree(first_bakery, tmp_path / "bakery"))
    return Path.cwd()


@pytest.fixture(scope="session")
def first_run(first_bakery, tmp_path_factory, prefect_server):
    """A retraining that was promoted, and the place that its workspace was then moved to."""
    root = shutil.copytree(first_bakery, tmp_path_factory.mktemp("trained") / "before")
    return planloop.retrain("rolls", workspace=root), root.rename(root.with_name("after"))


@pytest.fixture
def trained(first_run, tmp_path, monkeypatch):
    """The current folder is a copy of that workspace, so each test also proves that one works."""
    result, root = first_run
    monkeypatch.chdir(shutil.copytree(root, tmp_path / "a copy, 100% é"))
    return result


@pytest.fixture
def guests(tmp_path):
    """Write an instance."""

    def guests(count, name="tomorrow"):
        path = tmp_path / f"{name}.txt"
        path.write_text(str(count))
        return path

    return guests
