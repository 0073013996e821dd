import datetime as dt
import errno
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import planloop
from planloop import InputError
from planloop.workspace.data.versions import fetch, pin
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from tests.pipeline.tools import cached


def pinned(root=Path()):
    return yaml.safe_load((root / "data.dvc").read_text())["outs"][0]["md5"]


def test_init_again_changes_nothing(bakery, snapshot):
    before = snapshot(bakery)
    planloop.init(bakery)
    assert snapshot(bakery) == before


def test_in_a_git_repository_only_configs_and_pointers_are_left_to_commit(tmp_path):
    subprocess.run(["git", "init", "-q", tmp_path], check=True)
    (tmp_path / ".gitignore").write_text("base.txt")
    (tmp_path / "base.txt").write_text("10")
    planloop.init(tmp_path)
    planloop.new("rolls", "bakery", tmp_path / "base.txt", workspace=tmp_path)
    status = subprocess.check_output(["git", "status", "-s", "-uall"], cwd=tmp_path, text=True)
    assert {line.removeprefix("?? ") for line in status.splitlines()} == {
        ".dvc/.gitignore",
        ".dvc/config",
        ".dvcignore",
        ".gitignore",
        "configs/rolls.yaml",
        "data.dvc",
        "mlruns/.gitignore",
        "planloop.yaml",
    }


def test_the_nearest_workspace_upwards_is_used_unless_one_is_named(bakery, cli, monkeypatch):
    monkeypatch.chdir(bakery / "configs")
    assert cli("simulate", "rolls", "--periods", 1, "--json").json["periods"] == 11
    monkeypatch.chdir(bakery.parent)
    assert "is not in a workspace" in cli("runs", "rolls").err
    assert cli("-C", bakery, "simulate", "rolls", "--periods", 1, "--json").json["periods"] == 12


def test_a_newer_format_is_refused(bakery):
    (bakery / "planloop.yaml").write_text("format: 99")
    with pytest.raises(InputError, match="has format 99"):
        planloop.runs("rolls")


def test_the_data_version_is_the_hash_in_data_dvc_and_depends_only_on_content(bakery, tmp_path):
    other = Path(planloop.init(tmp_path / "other")["workspace"])
    planloop.new("rolls", "bakery", "base.txt", workspace=other)
    first = planloop.simulate("rolls", 4, workspace=other)["data_version"]
    second = planloop.simulate("rolls", 6, workspace=other)["data_version"]
    assert first != second == pinned(other) == pinned()


def test_only_simulated_periods_are_marked_as_synthetic(bakery, guests):
    result = planloop.ingest("rolls", guests(7), date="2026-02-01")
    assert (result["periods"], result["added"], result["last"]) == (11, 1, "2026-02-01")
    marked = {path.parent.name for path in bakery.glob("data/rolls/periods/*/synthetic.txt")}
    assert marked == {f"2026-01-{day:02}" for day in range(5, 15)}


def test_ingesting_the_same_file_again_changes_nothing(bakery, guests):
    first = planloop.ingest("rolls", guests(7, "2026-02-01"))
    assert planloop.ingest("rolls", guests(7, "2026-02-01")) == first | {"added": 0}


def test_other_data_for_a_date_needs_replace(bakery, guests, snapshot):
    files, before = [guests(99, "2026-01-06"), guests(7, "2026-02-01")], snapshot(bakery)
    with pytest.raises(InputError, match="already has other data for 2026-01-06"):
        planloop.ingest("rolls", files)
    assert snapshot(bakery) == before
    result = planloop.ingest("rolls", files, replace=True)
    assert (result["periods"], result["added"], result["replaced"]) == (11, 1, 1)
    assert [p.read_text() for p in (bakery / "data/rolls/periods/2026-01-06").iterdir()] == ["99"]


def test_a_clone_without_its_data_does_not_lose_the_pointer_to_it(bakery, snapshot):
    shutil.rmtree("data")
    before = snapshot(bakery)
    with pytest.raises(InputError, match="a new pin would drop it"):
        planloop.new("buns", "bakery", "base.txt")
    assert snapshot(bakery) == before


def test_no_command_drops_another_pipelines_missing_data(bakery, guests, snapshot, cli):
    planloop.new("buns", "bakery", "base.txt")
    shutil.rmtree("data/buns")
    day, before = guests(7, "2026-02-01"), snapshot(bakery)
    for change in (lambda: planloop.ingest("rolls", day), lambda: planloop.simulate("rolls", 1)):
        with pytest.raises(InputError, match="buns is missing, and a new pin would drop it"):
            change()
    assert snapshot(bakery) == before

    pointer = (bakery / "data.dvc").read_text()
    ran = cli("solve", guests(7), "--pipeline", "rolls", "--date", "2026-02-02")
    assert "The plan is kept" in ran.err
    assert (bakery / "data.dvc").read_text() == pointer


def test_the_advice_restores_emptied_data_and_keeps_an_unpinned_plan(bakery, guests):
    planloop.new("buns", "bakery", "base.txt")
    shutil.rmtree("data/buns/base")
    planloop.solve(guests(7), pipeline="rolls", date="2026-02-02")
    with pytest.raises(InputError, match="`dvc checkout data/buns`"):
        planloop.simulate("rolls", 1)
    subprocess.run([sys.executable, "-m", "dvc", "checkout", "data/buns"], check=True)
    assert planloop.simulate("rolls", 1)["added"] == 1
    assert (bakery / "data/rolls/proposed/2026-02-02.json").exists()


def test_a_config_that_never_had_data_stops_no_other_pipeline(bakery):
    shutil.copy("configs/rolls.yaml", "configs/copy.yaml")
    assert planloop.simulate("rolls", 1)["added"] == 1


@pytest.mark.slow
@pytest.mark.parametrize("has_reference", [True, False])
def test_a_new_pipeline_inherits_no_model_of_a_deleted_one(bakery, has_reference):
    def make_again():
        shutil.rmtree("data/rolls")
        (bakery / "configs/rolls.yaml").unlink()
        planloop.new("rolls", "bakery", "base.txt")

    make_again()
    planloop.simulate("rolls", 10)
    planloop.retrain("rolls", overrides={"split.validation": 2, "split.test": 3})
    if not has_reference:
        shutil.rmtree("mlruns/references")
    with pytest.raises(InputError, match="runs of an earlier pipeline named rolls"):
        make_again()


def test_a_date_far_ahead_is_pointed_out(bakery, guests, cli):
    ran = cli("ingest", "rolls", guests(7, "2926-01-01"))
    assert "2926-01-01 is more than a year ahead" in ran.err


def test_periods_are_taken_back_when_dvc_cannot_pin_them(bakery, snapshot):
    (bakery / "data.dvc").write_text("outs: [")
    before = snapshot(bakery)
    with pytest.raises(InputError, match="DVC cannot work"):
        planloop.simulate("rolls", 2)
    assert snapshot(bakery) == before


@pytest.mark.parametrize("name", ["rolls", "../rolls", "", "a b", ".hidden"])
def test_a_name_that_is_taken_or_unsafe_is_refused(bakery, snapshot, name):
    before = snapshot(bakery)
    with pytest.raises(InputError, match=r"exists already|cannot name a pipeline"):
        planloop.new(name, "bakery", "base.txt")
    assert snapshot(bakery) == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows_reads_like_a_clean_one(bakery, encoding):
    config = bakery / "configs/rolls.yaml"
    config.write_text(f"# Café\n{config.read_text()}", encoding=encoding, newline="\r\n")
    assert planloop.simulate("rolls", 1)["periods"] == 11


def test_a_name_that_differs_only_in_case_is_refused(bakery, guests):
    with pytest.raises(InputError, match="Rolls differs from the pipeline rolls only in case"):
        planloop.new("Rolls", "bakery", guests(10))


def test_a_period_that_the_base_no_longer_fits_points_to_the_base(tmp_path, monkeypatch):
    monkeypatch.chdir(planloop.init(tmp_path)["workspace"])
    shops = "customer,x,y,demand\ndepot,0,0,0\na,3,0,4\n"
    Path("shops.csv").write_text(f"{shops}b,3,4,5\n")
    Path("orders.csv").write_text("date,customer,demand\n2026-03-02,b,1\n")
    planloop.new("north", "cvrp", "shops.csv", overrides={"problem.capacity": 9})
    planloop.ingest("north", "orders.csv")
    Path("data/north/base/shops.csv").write_text(shops)
    pipeline = Pipeline.open(Workspace.find(), "north")
    with pytest.raises(InputError, match=r"'b' is unknown.*\n.*If data/north/base"):
        pipeline.period(*pipeline.dates())


@pytest.mark.parametrize("content", [None, "", "[]"])
def test_a_listing_is_rebuilt_from_the_data(bakery, content):
    listing = cached(version := pinned())
    sound = listing.read_bytes()
    for use in (lambda here: fetch(here, version, "rolls"), pin):
        listing.unlink()
        if content is not None:
            listing.write_text(content)
            listing.chmod(0o444)
        use(Workspace.find())
        assert listing.read_bytes() == sound


@pytest.mark.parametrize("content", [b"", b"[1]", b"\xff\x00{"])
def test_an_unreadable_kept_plan_is_passed_over(bakery, guests, content):
    plan = planloop.solve(guests(7), pipeline="rolls", date="2026-02-01")["plan"]
    (bakery / "data/rolls/proposed/2026-02-02.json").write_bytes(content)
    pipeline = Pipeline.open(Workspace.find(), "rolls")
    assert pipeline.proposed_before(None) == plan
    assert pipeline.proposed_on(dt.date(2026, 2, 2)) is None
    result = planloop.solve(guests(9), pipeline="rolls", date="2026-02-03", strict=True)
    (warning,) = result["warnings"]
    assert "2026-02-02.json: this kept plan cannot be read" in warning


def test_a_plan_that_the_disk_cannot_take_is_printed(bakery, guests, cli, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    ran = cli("solve", guests(7), "--pipeline", "rolls", "--out", "plan.csv")
    assert (ran.code, "loaves" in ran.out.lower(), "Wrote" in ran.out) == (0, True, False)
    assert "--out plan.csv: it cannot be written (No space" in ran.err


def test_a_change_is_on_the_disk_before_its_journal_goes(bakery, guests, monkeypatch):
    synced, fsync = [], os.fsync

    def noting(descriptor):
        synced.append((os.fstat(descriptor).st_ino, Path(".planloop/change.json").exists()))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", noting)
    version = planloop.ingest("rolls", guests(77, "2026-02-01"))["data_version"]
    day, copy = Path("data/rolls/periods/2026-02-01"), cached(hashlib.md5(b"77").hexdigest())
    assert {(path.stat().st_ino, False) for path in (day, day / "guests.txt")} <= set(synced)
    later = (day.parent, copy, copy.parent, cached(version), Path("data.dvc"))
    assert {(path.stat().st_ino, True) for path in later} <= set(synced)
