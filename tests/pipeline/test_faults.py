"""Commands at once, a full disk, and a solver that crashes or hangs."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import bakery as plugin
import pytest

import planloop
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import read_record
from tests.pipeline.processes import started, variables

pytestmark = pytest.mark.slow


def result_of(*arguments):
    with started(*arguments, "--json") as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    return json.loads(out)


def test_ingests_and_retrainings_at_once_take_turns_while_solves_go_on(trained, guests):
    commands = [("ingest", "rolls", guests(20 + day, f"2026-02-0{day}")) for day in (1, 2, 3)]
    commands += [("retrain", "rolls")] * 2
    planners, tomorrow = [], guests(20)
    with ThreadPoolExecutor(len(commands)) as pool:
        running = [pool.submit(result_of, *each) for each in commands]
        while wait(running, timeout=0.1).not_done:
            planners.append(planloop.solve(tomorrow, pipeline="rolls")["model"]["version"])
        *ingests, first, second = (each.result() for each in running)
    assert sorted(each["periods"] for each in ingests) == [11, 12, 13]
    assert max(ingests, key=lambda each: each["periods"])["data_version"] in (
        Path("data.dvc").read_text()
    )
    assert {first["name"], second["name"]} == {"rolls-2", "rolls-3"}
    assert planners == sorted(planners)
    assert {1, 2} <= set(planners)


def test_a_solver_that_crashes_or_hangs_costs_only_that_period(trained, guests):
    counts = [plugin.CRASHING, plugin.HANGING, plugin.RAISING, 20, 21, 22]
    counts += [plugin.BASELINE_CRASHING, plugin.BASELINE_HANGING, 23, 24]
    planloop.ingest("rolls", [guests(n, f"2026-02-{day + 10}") for day, n in enumerate(counts)])
    limits = {"label.seconds": 0.1, "solve.seconds": 0.1, "timeout.solve": 2}
    result = planloop.retrain("rolls", overrides={**limits, "split.test": 4, "workers": 2})
    record = read_record(Workspace.find().run_folder("rolls", result["run"]))
    assert list(record.unsolved.values()) == [
        "It crashed twice, with signal 11 (Segmentation fault).",
        "It hung, and was ended after 2.1 s.",
        "The solver failed: ZeroDivisionError: no dough",
    ]
    assert [reason[:7] for reason in record.fallbacks["baseline"].values()] == [
        "It cras",
        "It hung",
    ]
    assert result["metrics"]["baseline"]["feasible_rate"] == 0.5
    assert result["metrics"]["candidate"]["feasible_rate"] == 1


def test_a_training_that_hangs_fails_the_run(trained, cli):
    ran = cli("retrain", "rolls", "--set=method.flaw=never_trains", "--set=timeout.train=0.5")
    assert ran.code == 1
    assert ran.err.endswith("`train mean` failed. It hung, and was ended after 0.5 s.\n")
    listed = planloop.runs("rolls")
    assert (listed["champion"], listed["runs"][0]["status"]) == (1, "failed")


def test_a_damaged_champion_gives_way_to_the_baseline_and_is_replaced(trained, guests):
    (ratio,) = Path("mlruns").glob("artifacts/*/*/artifacts/model/files/ratio.txt")
    ratio.write_text("2.5")
    assert "a checksum differs" in planloop.solve(guests(20), pipeline="rolls")["fallback"]
    assert "a checksum differs" in planloop.status()["pipelines"]["rolls"]["errors"][0]
    assert planloop.retrain("rolls")["promoted"]
    assert planloop.solve(guests(20), pipeline="rolls")["model"]["version"] == 2
    with pytest.raises(planloop.InputError, match=r"version 1 of rolls: .* damaged"):
        planloop.rollback("rolls")


def test_a_changed_manifest_is_damage_too(trained, guests):
    (manifest,) = Path("mlruns").glob("artifacts/*/*/artifacts/model/manifest.json")
    manifest.write_text(manifest.read_text().replace("2026-01-05", "2026-01-04"))
    assert "a checksum differs" in planloop.solve(guests(20), pipeline="rolls")["fallback"]


def test_a_full_disk_loses_nothing(trained, tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], check=False).returncode:
        pytest.skip("a small disk needs a mount namespace")
    (tmp_path / "disk").mkdir()
    script = Path(__file__).with_name("fill_the_disk.py")
    ran = subprocess.run(
        [*private, sys.executable, script, Path.cwd(), tmp_path / "disk"],
        env=variables(),
        capture_output=True,
        text=True,
        check=False,
    )
    assert ran.returncode == 0, ran.stderr[-4000:]
    assert "Traceback" not in ran.stderr
