import sys
import tomllib
from pathlib import Path

import pytest

from planloop.core import plugins
from tests.manual import pages

PAGE = "add_a_problem"


def forget_plugins():
    plugins._installed.cache_clear()
    plugins.problem_type.cache_clear()
    sys.modules.pop("vans", None)


@pytest.fixture
def vans(tmp_path, monkeypatch):
    """The guide's files in the current folder, with its plug-in found as if pip had added it."""
    monkeypatch.chdir(tmp_path)
    pages.write(pages.files(PAGE))
    project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
    ((group, entries),) = project["entry-points"].items()
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    pages.write(
        {
            "vans-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: vans\nVersion: 1.0\n",
            "vans-1.0.dist-info/entry_points.txt": "\n".join(lines),
        }
    )
    monkeypatch.syspath_prepend(tmp_path)
    forget_plugins()
    pages.follow([["python", "make_data.py"]])
    yield plugins.problem_type("vans")
    forget_plugins()
