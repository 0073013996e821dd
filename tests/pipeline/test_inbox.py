import datetime as dt
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import filelock
import psutil
import pytest

import planloop
from planloop.core.errors import InputError
from planloop.pipeline.ingest import ingestion
from planloop.pipeline.ingest.inbox import ingest_inbox
from planloop.tasks import open_pipeline
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from tests.pipeline.dropping import WITH_BAKERY, change_config, drop
from tests.pyomo.models import KEYED, ROSTER, SHIFTS, STAFF
from tests.shared_services import wait_until
from tests.timber.tiny import TRIPS_HEADER, document, write

TRIP = "V1,F1,M1,pine,10,05:15,07:00"


def take(name="rolls"):
    return ingest_inbox(Workspace.find(), name)


def rejected(result):
    return {each["file"]: each["reason"] for each in result["rejected"]}


def opened(name="rolls"):
    return Pipeline.open(Workspace.find(), name)


def days_of_march(name="rolls"):
    return [date.day for date in opened(name).dates() if date.month == 3]


def files_in(folder):
    return {p.relative_to(folder).as_posix(): p.read_text() for p in folder.rglob("*.*")}


def test_a_new_pipeline_has_an_inbox(bakery):
    assert (bakery / "inbox" / "rolls").is_dir()


def test_bad_files_are_set_aside_and_the_others_go_in_with_one_pin(bakery):
    def versions():
        return len(list((bakery / ".dvc" / "cache").rglob("*.dir")))

    good, before = {f"2026-03-{day:02}.txt": "11" for day in range(1, 21)}, versions()
    bad = {"2026-03-21.txt": "many", "undated.txt": "12", "2026-01-05.txt": "99"}
    inbox = drop(good | bad)
    result = take()

    assert (days_of_march(), versions()) == (list(range(1, 21)), before + 1)
    assert (result["ingested"], result["waiting"]) == (list(good), [])
    assert files_in(inbox / "ingested") == good
    reasons, aside = rejected(result), files_in(inbox / "rejected")
    assert reasons["2026-03-21.txt"] == "2026-03-21.txt: write the number of guests."
    assert "--replace" in reasons["2026-01-05.txt"]
    assert opened().period(dt.date(2026, 1, 5)).instance == 12
    for name, content in bad.items():
        assert aside[name] == content
        assert reasons[name] in aside[f"{name}.reason.txt"]


def test_equal_names_overwrite_nothing(bakery):
    for content in ("few", "lots", "11", "11 "):
        inbox = drop({"2026-03-01.txt": content})
        take()
    assert files_in(inbox / "ingested") == {"2026-03-01.txt": "11", "2026-03-01 (2).txt": "11 "}
    aside = files_in(inbox / "rejected")
    assert (aside["2026-03-01.txt"], aside["2026-03-01 (2).txt"], len(aside)) == ("few", "lots", 4)


def test_an_awkward_name_is_rejected_like_any_other(bakery):
    inbox = drop({"x" * 250 + ".txt": "1", os.fsdecode(b"caf\xe9.txt"): "2"})
    assert len(take()["rejected"]) == 2
    assert len(list((inbox / "rejected").iterdir())) == 4


def test_hidden_locked_and_unfinished_files_are_left_alone(bakery):
    hidden = {".DS_Store": "x", "~$2026-03-01.xlsx": "x"}
    # A browser holds the final name with an empty file.
    arriving = {"2026-03-02.txt": "", "2026-03-02.txt.part": "1", "2026-03-03.txt.crdownload": "1"}
    inbox = drop(hidden | arriving | {"2026-03-01.txt": "11", "2026-03-04.txt": "1"})
    with (inbox / "2026-03-04.txt").open("a"):
        result = take()
    assert (result["ingested"], result["rejected"]) == (["2026-03-01.txt"], [])
    assert result["waiting"] == [*arriving, "2026-03-04.txt"]
    assert files_in(inbox).items() >= (hidden | arriving).items()
    assert take()["ingested"] == ["2026-03-04.txt"]


@pytest.mark.slow
def test_a_file_that_grows_waits_and_a_fresh_one_that_does_not_goes_in(bakery):
    inbox, done = Path("inbox/rolls"), threading.Event()
    (inbox / "2026-03-01.txt").write_text("11")
    (inbox / "2026-03-02.txt").write_text("11")

    def grow():
        while not done.wait(0.05):
            with (inbox / "2026-03-02.txt").open("a") as file:
                file.write(" ")

    threading.Thread(target=grow, daemon=True).start()
    try:
        result = take()
    finally:
        done.set()
    assert (result["ingested"], result["waiting"]) == (["2026-03-01.txt"], ["2026-03-02.txt"])


@pytest.mark.parametrize(
    "harm",
    [
        lambda: change_config({"sede": 1}),
        lambda: Path("data/rolls/base/base.txt").write_text("ten"),
        lambda: Path("data/rolls/periods/2026-01-14/guests.txt").write_text("ten"),
    ],
    ids=["config", "base", "stored period"],
)
def test_a_fault_that_is_not_the_files_rejects_nothing(bakery, harm):
    files = {"2026-03-01.txt": "11", "2026-03-02.txt": "many"}
    inbox = drop(files)
    harm()
    with pytest.raises(InputError):
        take()
    assert (files_in(inbox), (bakery / "data/rolls/periods/2026-03-01").exists()) == (files, False)


def run_inbox(preparation):
    script = f"""
import os, pathlib, resource, signal
from planloop.pipeline.ingest.inbox import ingest_inbox
from planloop.workspace.layout import Workspace
{preparation}
ingest_inbox(Workspace.find(), "rolls")
"""
    command, variables = [sys.executable, "-c", script], os.environ | WITH_BAKERY
    return subprocess.run(command, env=variables, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_a_disk_that_takes_no_more_rejects_nothing(bakery):
    files = {"2026-03-01.txt": "11", "2026-03-02.txt": "many"}
    inbox = drop(files)
    assert run_inbox("resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))").returncode == 1
    assert files_in(inbox) == files
    assert take()["ingested"] == ["2026-03-01.txt"]


@pytest.mark.slow
def test_a_run_that_is_killed_among_the_moves_is_finished_by_the_next(bakery):
    inbox = drop({"2026-03-01.txt": "11", "2026-03-02.txt": "12", "2026-03-03.txt": "many"})
    killer = """
def watch(event, arguments):
    if event == "os.rename" and str(arguments[0]).endswith("2026-03-02.txt"):
        os.kill(os.getpid(), signal.SIGKILL)
import sys; sys.addaudithook(watch)
"""
    assert run_inbox(killer).returncode == -signal.SIGKILL
    result = take()
    assert (result["ingested"], list(rejected(result))) == (["2026-03-02.txt"], ["2026-03-03.txt"])
    assert files_in(inbox / "ingested") == {"2026-03-01.txt": "11", "2026-03-02.txt": "12"}
    assert days_of_march() == [1, 2]


def test_orders_of_one_day_stand_or_fall_together(bakery):
    shops = write(bakery / "shops.csv", "id,x,y,demand\ndepot,0,0,\na,3,0,4\nb,3,4,5\n")
    planloop.new("vans", "cvrp", shops, overrides={"problem.capacity": 10})
    head = "date,customer,demand\n"
    files = {
        "week 10.csv": f"{head}2026-03-02,a,4\n2026-03-03,b,2\n",
        "2026-03-04.csv": "customer,demand\na,1\n",
        "more/2026-03-05.csv": "customer,demand\nb,1\n",
        "north.csv": f"{head}2026-03-09,a,4\n",
        "south.csv": f"{head}09.03.2026,b,heaps\n",
        "junk.csv": "nothing\nof use\n",
    }
    drop(files, "vans")
    reasons = rejected(take("vans"))
    assert days_of_march("vans") == [2, 3, 4, 5]
    assert sorted(reasons) == ["junk.csv", "north.csv", "south.csv"]
    assert "belongs with south.csv" in reasons["north.csv"]
    assert "south.csv, line 2" in reasons["north.csv"]


def week(first):
    last = dt.date.fromisoformat(first) + dt.timedelta(4)
    return document() | {"metadata": {"week_dates": f"{first}|{last}"}}


def test_a_week_goes_in_with_its_executed_plan_beside_bad_files(bakery):
    planloop.new("logs", "timber", write(bakery / "tiny.json", document()))
    files = {
        "a trips.csv": f"date,{TRIPS_HEADER}\n2026-03-04,{TRIP}\n",
        "b.json": "{",
        "b-executed.csv": f"day,{TRIPS_HEADER}\n3,{TRIP}\n",
        "c.json": week("2026-03-02"),
        "d.json": week("2026-03-09"),
        "d-executed.csv": f"day,{TRIPS_HEADER}\n1,{TRIP}\n",
    }
    drop(files, "logs")
    assert sorted(rejected(take("logs"))) == ["b-executed.csv", "b.json"]
    weeks = [opened("logs").period(date).instance for date in opened("logs").dates()]
    assert [[trip["day"] for trip in each.executed["trips"]] for each in weeks] == [[2], [1]]

    drop({"planned.csv": f"date,{TRIPS_HEADER}\n2026-03-10,{TRIP}\n"}, "logs")
    assert take("logs")["ingested"] == ["planned.csv"]
    assert opened("logs").period(dt.date(2026, 3, 9)).instance.planned


@pytest.fixture
def ward(bakery):
    """The pipeline `ward`, of a user's own model. Call it to start `build` with a line of code."""
    for name, text in {"model.py": ROSTER, "staff.csv": STAFF, "shifts.csv": SHIFTS}.items():
        write(bakery / "day" / name, text)
    keys = {f"problem.{key}": value for key, value in KEYED.items()}
    planloop.new("ward", "pyomo", bakery / "day", overrides=keys)

    def start_build_with(line):
        head = "def build(tables):\n"
        write(bakery / "data/ward/base/day/model.py", ROSTER.replace(head, f"{head}    {line}\n"))

    return start_build_with


def test_no_period_gets_the_bases_table_in_place_of_a_bad_or_unfinished_one(ward):
    files = {
        "02.03.2026/shifts.csv": SHIFTS,
        "02.03.2026/executed.csv": "person,shift\nBob,early\n",
        "2026-03-03/shifts.csv": SHIFTS,
        "2026-03-03/staff.csv.part": "per",
        "shifts_2026-03-04.csv": SHIFTS,
        "staff_2026-03-04.csv.crdownload": "per",
        "shifts.csv": "\0\1\0\0\2",
        "executed.csv": "date,person,shift\n2026-03-05,Bob,late\n",
    }
    drop(files, "ward")
    result = take("ward")
    assert (result["ingested"], days_of_march("ward")) == (["02.03.2026"], [2])
    assert sorted(rejected(result)) == ["executed.csv", "shifts.csv"]
    assert len(result["waiting"]) == 3


MONDAY = {"2026-03-02/shifts.csv": SHIFTS.replace("late,2", "late,7")}
ON_MONDAY = 'if tables["shifts"]["need"].max() == 7:'


def test_a_listed_file_stays_without_a_word(bakery):
    change_config({"tables.unused": ["*.pdf", "README", "days"]})
    listed = {"note.pdf": "x", "README": "x", "scans/a.pdf": "x"}
    inbox = drop(listed | {"2026-03-01.txt": "11"})
    assert take() == {"ingested": ["2026-03-01.txt"], "rejected": [], "waiting": []}
    assert all((inbox / name).exists() for name in listed)
    assert planloop.status()["pipelines"]["rolls"]["inbox"]["waiting"] == []


@pytest.mark.parametrize("has_history", [False, True])
def test_a_broken_model_rejects_nothing(ward, has_history):
    if has_history:
        drop({"2026-03-01/shifts.csv": SHIFTS}, "ward")
        take("ward")
    inbox = drop(MONDAY, "ward")
    for slip in ("1 / 0", "return None", 'tables["staf"]', f"{ON_MONDAY} misspelt"):
        ward(slip)
        with pytest.raises(InputError, match=r"(?s)model\.py.*the files stay"):
            take("ward")
        assert ((inbox / "2026-03-02").exists(), (inbox / "rejected").exists()) == (True, False)
    ward(f'{ON_MONDAY} raise ValueError("too many")')
    assert "too many" in rejected(take("ward"))["2026-03-02"]


def test_stuck_code_is_ended_and_holds_no_lock(ward):
    # It notes its process only if the lock is free, and then loops in C, holding Python's lock.
    lock = 'import filelock, os; filelock.FileLock(".planloop/locks/data", 0).acquire()'
    stuck = 'open("stuck", "w").write(str(os.getpid())); sum(range(10**18))'
    ward(f"{ON_MONDAY} {lock}; {stuck}")
    inbox, limit = drop(MONDAY, "ward"), {"timeout.build": 1}
    for ingest in (
        lambda: planloop.ingest("ward", inbox, overrides=limit),
        lambda: ingest_inbox(Workspace.find(), "ward", limit),
    ):
        with pytest.raises(InputError, match=r"model\.py.* ended after 1 s.*timeout\.build"):
            ingest()
        assert not psutil.pid_exists(int(Path("stuck").read_text()))
        Path("stuck").unlink()
    assert (files_in(inbox), days_of_march("ward")) == (MONDAY, [])


def test_a_flow_reads_outside_the_lock_and_again_after_an_ingest(ward):
    def count_and_ingest_once(pipeline):
        count = len(pipeline.dates())
        if not count:
            planloop.ingest("ward", drop(MONDAY, "ward"))
        return count

    with open_pipeline("ward") as source:
        assert source.read(count_and_ingest_once) == 1
        with pytest.raises(filelock.Timeout):
            filelock.FileLock(".planloop/locks/data", 0).acquire()


@pytest.mark.slow
def test_stuck_code_ends_with_a_command_that_is_killed(ward):
    note = 'import os; open("stuck", "w").write(str(os.getpid()))'
    ward(f"{note}; os.kill(os.getppid(), 9); sum(range(10**18))")
    script = "import planloop; planloop.ingest('ward', 'inbox/ward')"
    drop(MONDAY, "ward")
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    stuck = int(Path("stuck").read_text())

    def has_ended():
        try:
            return psutil.Process(stuck).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_until(has_ended)


def test_a_crash_of_the_code_is_told_and_warnings_outlive_its_process(ward):
    inbox = drop(MONDAY | {"2026-03-02/weather.csv": "sky\nblue\n"}, "ward")
    ward("import os; os._exit(3)")
    with pytest.raises(InputError, match=r"model\.py.*: the process crashed"):
        take("ward")
    ward("pass")
    (warning,) = planloop.ingest("ward", inbox)["warnings"]
    assert "weather.csv: `build` does not read this table" in warning


def test_a_period_that_is_stored_during_the_reading_is_not_overwritten(bakery, guests, monkeypatch):
    def overtaken(*arguments):
        monkeypatch.setattr(ingestion, "conflicts", conflicts)
        found = conflicts(*arguments)
        planloop.ingest("rolls", guests(30, "other"), date="2026-03-01")
        return found

    conflicts = ingestion.conflicts
    monkeypatch.setattr(ingestion, "conflicts", overtaken)
    with pytest.raises(InputError, match="already has other data for 2026-03-01"):
        planloop.ingest("rolls", guests(20), date="2026-03-01")
    assert opened().period(dt.date(2026, 3, 1)).instance == 30


def test_the_other_commands_that_read_a_model_end_it_too(ward):
    ward("pass")
    base, limit = Path("data/ward/base/day"), {"timeout.build": 0.2}
    with (base / "model.py").open("a") as model:
        model.write("sum(range(10**18))\n")
    drop({"2026-03-02/columns.json": "{}"}, "../data/ward/periods")
    for command in (
        lambda: planloop.new("other", "pyomo", base, overrides=limit),
        lambda: planloop.simulate("ward", 1, overrides=limit),
        lambda: planloop.retrain("ward", overrides=limit),
        lambda: planloop.retrain_scheduled("ward", overrides=limit),
        lambda: planloop.backtest("ward", overrides=limit),
    ):
        with pytest.raises(InputError, match=r"ended after 0\.2 s"):
            command()
