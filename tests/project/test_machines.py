"""Machines unlike this one: containers, other builds and Pythons, Windows, and no home folder."""

import builtins
import io
import os
import subprocess
import sys

import pytest

from planloop.core.environment import do_without_home
from planloop.runtime.workers.pool import cores
from tests.conftest import ROOT

CGROUP = "/sys/fs/cgroup/"
PERIOD = {"cpu/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "200000 100000"}, 2),
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu/cpu.cfs_quota_us": "300000", **PERIOD}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", **PERIOD}, 64),
    ],
)
def test_cores_are_counted_by_the_containers_quota(files, expected, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "cpu_count", lambda: 64)
        patch.setattr(os, "sched_getaffinity", lambda _: range(64))
        patch.setattr(os.path, "exists", lambda path: path.removeprefix(CGROUP) in files)
        patch.setattr(builtins, "open", lambda path: io.StringIO(files[path.removeprefix(CGROUP)]))
        counted = cores()
    assert counted == expected


def test_a_worker_may_have_another_build_but_no_other_release_or_python():
    from planloop.runtime.workers.cluster import _fault

    own = {"python": "3.11.7", "torch": "2.13.0"}
    assert _fault(({"python": "3.11.9", "torch": "2.13.0+cpu"}, None), own) is None
    assert "has torch 2.13.1+cpu" in _fault((own | {"torch": "2.13.1+cpu"}, None), own)
    assert "has Python 3.12.7" in _fault((own | {"python": "3.12.7"}, None), own)


@pytest.mark.parametrize("command", ["retrain a", "-C up backtest a", "reproduce a", "demo", "up"])
def test_windows_is_told_at_once_what_to_use(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        ran = cli(*command.split())
    assert (ran.code, "WSL or Docker" in ran.err, list(tmp_path.iterdir())) == (2, True, [])


KERNEL = """
from planloop.optimisation.kernels.compiled import compiled

@compiled
def double(number):
    return 2 * number
"""


@pytest.mark.slow
def test_a_kernel_is_cached_without_a_writable_install_or_home(tmp_path):
    # Files in the folders' places stop even root.
    for name in ("home", "__pycache__"):
        (tmp_path / name).touch()
    (tmp_path / "own.py").write_text(KERNEL)
    variables = {"HOME": tmp_path / "home", "TMPDIR": tmp_path, "PYTHONPATH": ROOT / "src"}
    command = [sys.executable, "-c", "import own; print(own.double(2))"]
    ran = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert ran.stdout == "4\n", ran.stderr
    assert list(tmp_path.glob("planloop-*/cache/numba/*/own.double*.nbc"))


def test_a_spare_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    (tmp_path / "home").touch()
    (planted := tmp_path / f"planloop-{os.getuid()}").mkdir()
    planted.chmod(0o777)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "home"), "MPLCONFIGDIR": "mine"})
    do_without_home()
    assert os.environ["MPLCONFIGDIR"] == "mine"
    for name in ("XDG_CACHE_HOME", "PREFECT_HOME"):
        assert os.environ[name].startswith(f"{tmp_path}/planloop-")
        assert not os.environ[name].startswith(f"{planted}/")


@pytest.mark.parametrize(
    ("has_it", "index", "asked"),
    [("+cpu", "there", [False]), ("there", "there", [False, True]), ("nowhere", "", [False])],
)
def test_make_asks_pips_own_sources_for_cpu_torch_first(has_it, index, asked, tmp_path):
    (python := tmp_path / "bin" / "python").parent.mkdir()
    python.write_text(
        f'#!/bin/sh\necho "$*" >> {tmp_path}/calls\n'
        f'case "$*" in *{has_it}*|*--editable*) ;; *) exit 1;; esac\n'
    )
    python.chmod(0o755)
    command = ["make", "install", f"VENV={tmp_path}", f"TORCH_INDEX={index}"]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    *torch, rest = (tmp_path / "calls").read_text().splitlines()
    assert ["--index-url" in call for call in torch] == asked
    assert ("--editable" in rest, "--index-url" in rest) == (True, False)
