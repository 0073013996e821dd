import shutil

import pytest

from tests.conftest import ROOT


@pytest.fixture
def source_copy(tmp_path):
    """What a build or a lint needs, away from the checkout."""
    copy = tmp_path / "source"
    leftovers = shutil.ignore_patterns("__pycache__", "*.egg-info")
    for folder in ("src", "flows", "tasks"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=leftovers)
    for file in (
        "pyproject.toml",
        "setup.py",
        "constraints.txt",
        "README.md",
        "LICENSE",
        "Makefile",
    ):
        shutil.copy(ROOT / file, copy)
    return copy
