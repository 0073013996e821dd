import shutil
from contextlib import chdir
from pathlib import Path

import pytest

from tests.learned_function.tutorial import COMMANDS, FILES, FIRST_RETRAINING
from tests.manual.pages import follow


@pytest.fixture(scope="session")
def first_half(tmp_path_factory):
    """The tutorial up to its first retraining."""
    root = tmp_path_factory.mktemp("dock")
    for name, text in FILES.items():
        (root / name).write_text(text)
    with chdir(root):
        follow(COMMANDS[:FIRST_RETRAINING])
    return root


@pytest.fixture(scope="session")
def second_half(first_half, tmp_path_factory, prefect_server):
    root = shutil.copytree(first_half, tmp_path_factory.mktemp("trained") / "dock")
    with chdir(root):
        return root, follow(COMMANDS[FIRST_RETRAINING:])


@pytest.fixture
def untrained(first_half, tmp_path, monkeypatch):
    """The current folder is a workspace with the history of March, and no runs."""
    monkeypatch.chdir(shutil.copytree(first_half, tmp_path / "dock"))
    return Path.cwd()


@pytest.fixture
def printed(second_half, tmp_path, monkeypatch):
    """What the tutorial printed. The current folder is a copy of its workspace at the end."""
    root, printed = second_half
    monkeypatch.chdir(shutil.copytree(root, tmp_path / "dock"))
    return printed
