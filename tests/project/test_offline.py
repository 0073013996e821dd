"""The default set-up keeps to loopback. A hook stops any other attempt before it is made.

The tests of `up` run under the same hook.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT


@pytest.fixture
def watched(tmp_path):
    """Options for a process that has none of the switches that the tests' own has inherited."""
    paths = [Path(__file__).with_name("watch"), ROOT / "tests" / "plugin"]
    variables = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path),
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "ADDRESS_LOG": str(tmp_path / "addresses"),
    }
    return {"env": variables, "cwd": tmp_path, "text": True}


def addresses(tmp_path):
    return [line.split() for line in (tmp_path / "addresses").read_text().splitlines()]


def test_the_hook_stops_what_leaves_the_machine(watched, tmp_path):
    # Only the event, without a socket.
    code = "import sys; sys.audit('socket.connect', None, ('elsewhere.invalid', 443))"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, check=False, **watched)
    assert "off the machine" in ran.stderr
    assert [line[0] for line in addresses(tmp_path)] == ["remote"]


@pytest.mark.slow
def test_no_command_listens_or_connects_beyond_loopback(watched, tmp_path):
    (tmp_path / "base.txt").write_text("10")
    script = """
import planloop
planloop.init()
planloop.new("rolls", "bakery", "base.txt", overrides={"workers": 1})
planloop.simulate("rolls", 10)
assert planloop.retrain("rolls")["promoted"]
assert planloop.solve("base.txt", pipeline="rolls")["model"]
assert planloop.reproduce("rolls-1")["reproduced"]
planloop.status()
"""
    subprocess.run([sys.executable, "-c", script], check=True, **watched)
    used = addresses(tmp_path)
    assert [line for line in used if line[0] != "local"] == []
    assert len({line[1] for line in used}) >= 3  # Itself, and Prefect's server twice.
