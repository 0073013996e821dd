"""Each command tells what it passed over, and `--strict` refuses it before anything is written."""

import datetime as dt
from pathlib import Path

import pytest
import xlsxwriter
import yaml

import planloop
from planloop.pipeline.plan.planning import Planner

CLEAN = "id,x,y,demand\ndepot,0,0,\nmill,6,0,2\nfarm,6,8,3\n"
SPARE = "id,x,y,demand,<b>m3</b>,empty\ndepot,0,0,,,\nmill,6,0,2,7,\nfarm,6,8,3,9,\n"
KEYS = ("--set", "problem.capacity=10", "--set", "solve.seconds=0.02")
COMMANDS = {
    "solve": ("solve", "2026-05-04.csv", "--problem", "cvrp", *KEYS, "--out", "plan.html"),
    "keep": ("solve", "2026-05-04.csv", "--pipeline", "van", "--date", "2026-05-04"),
    "check": ("check", "2026-05-04.csv", "plan.sol", "--problem", "cvrp", *KEYS),
    "new": ("new", "other", "--problem", "cvrp", "--base", "2026-05-04.csv", *KEYS),
    "ingest": ("ingest", "van", "2026-05-04.csv"),
}


@pytest.fixture(autouse=True)
def van(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(planloop.init(tmp_path / "van")["workspace"])
    Path("base.csv").write_text(CLEAN)
    Path("plan.sol").write_text("Route #1: mill farm\n")
    made = cli("new", "van", "--problem", "cvrp", "--base", "base.csv", *KEYS, "--strict", "--json")
    assert made.json["warnings"] == []


def book(name, sheets, hidden=(), **options):
    with xlsxwriter.Workbook(name, options) as workbook:
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            if title in hidden:
                sheet.hide()
    return name


def change_tables(change):
    config = yaml.safe_load(Path("configs/van.yaml").read_text())
    change(config["tables"])
    Path("configs/van.yaml").write_text(yaml.safe_dump(config))


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_an_unused_column_is_named_refused_or_known(command, cli, snapshot):
    Path("2026-05-04.csv").write_text(SPARE)
    before = snapshot(Path.cwd())
    refused = cli(*command, "--strict")
    assert (refused.code, refused.err.count("<b>m3</b>")) == (2, 1)
    assert snapshot(Path.cwd()) == before

    ran = cli(*command, "--json")
    (warning,) = ran.json["warnings"]
    assert warning.startswith("2026-05-04.csv, line 1: column '<b>m3</b>' is ")
    assert f"Warning: {warning}" in ran.err
    if command[0] != "new":
        quiet = cli(*command, "--set", "tables.unused=<b>m3</b>", "--strict", "--json")
        assert quiet.json["warnings"] == []


def test_the_page_shows_a_warning_as_text(cli):
    Path("2026-05-04.csv").write_text(SPARE)
    assert "See the 1 warning above" in cli(*COMMANDS["solve"]).out
    assert "&lt;b&gt;m3&lt;/b&gt;" in Path("plan.html").read_text()


@pytest.mark.parametrize(
    ("heading", "cell", "name"),
    [
        ("delivery from", "08:00", "earliest"),
        ("To", "09:00", "latest"),
        ("service_seconds", "300", "service_time"),
        ("servce time", "5", "service_time"),
    ],
)
def test_the_suggested_key_uses_the_column(heading, cell, name, cli):
    Path("day.csv").write_text(f"id,demand,{heading}\nmill,1,{cell}\n")
    command = ("solve", "day.csv", "--pipeline", "van", "--set", "problem.speed=60", "--json")
    assert f"tables.columns.{name}='{heading}'" in cli(*command).json["warnings"][0]
    assert cli(*command, "--set", f"tables.columns.{name}={heading}").json["warnings"] == []


def test_one_warning_serves_many_files_and_other_files_are_named():
    Path("days").mkdir()
    for day in range(1, 4):
        Path(f"days/2026-05-0{day}.csv").write_text(",id,demand,,driver\n0,mill,1,,Ann\n")
    Path("days/2026-05-04.xml").write_text("<orders/>")
    file, column = planloop.ingest("van", "days")["warnings"]
    assert file.startswith("days/2026-05-04.xml: this file is of no kind")
    assert column.startswith("days/2026-05-01.csv, line 1 (and 2 more places): column 'driver'")
    known = {"tables.unused": ["*.xml", "Driver"]}
    assert planloop.ingest("van", "days", overrides=known)["warnings"] == []


def test_every_sheet_is_read_or_named():
    head = ["date", "customer", "demand"]
    sheets = {
        "April": [head, ["2026-04-01", "mill", 1]],
        "May": [head, ["2026-05-01", "mill", 2]],
        "June": [["Tag", "Kunde", "Menge"], ["2026-06-01", "mill", 3]],
        "July": [head, ["2026-07-01", "mill", 4]],
        "Blank": [],
    }
    result = planloop.ingest("van", book("year.xlsx", sheets, hidden=["July"]))
    assert result["added"] == 2
    assert [text.partition(".xlsx, ")[2][:34] for text in result["warnings"]] == [
        "sheet 'June': this sheet is not re",
        "sheet 'July': this sheet is hidden",
    ]
    known = {"tables.unused": "June, july"}
    assert planloop.ingest("van", "year.xlsx", overrides=known)["warnings"] == []


def test_a_sheet_that_a_key_reads_is_not_named():
    customers = [["id", "demand"], ["depot", 0], ["mill", 1]]
    legs = [["from", "to", "distance"], ["depot", "mill", 4]]
    book("all.xlsx", {"customers": customers, "distances": legs})
    keys = {"problem.capacity": 1, "problem.distances": "all.xlsx"}
    result = planloop.solve("all.xlsx", problem="cvrp", time=0.02, overrides=keys)
    assert (result["cost"], result["warnings"]) == (8, [])


def test_day_numbers_count_from_the_workbooks_own_year():
    number = (dt.date(2026, 5, 4) - dt.date(1904, 1, 1)).days
    rows = [["date", "customer", "demand"], [number, "mill", 1]]
    result = planloop.ingest("van", book("mac.xlsx", {"May": rows}, date_1904=True))
    assert result["first"] == "2026-05-04"


def test_a_formula_that_was_never_calculated_is_refused():
    book("day.xlsx", {"day": [["id", "demand"], ["mill", "=2*3"]]})
    with pytest.raises(planloop.InputError, match=r"row 2: the demand .* formula without a result"):
        planloop.solve("day.xlsx", pipeline="van")


def test_a_config_from_an_earlier_release_keeps_its_reading_and_is_told():
    Path("day.csv").write_text("id,demand,service (h),earliest\nmill,1,0.5,14\nfarm,1,,08:00\n")
    change_tables(lambda tables: tables.pop("old_reading"))
    result = planloop.solve("day.csv", pipeline="van", overrides={"problem.speed": 60})
    assert [text.count("tables.old_reading=false") for text in result["warnings"]] == [1, 1]
    day = Planner.open("van", None, None, None).read(Path("day.csv"))
    assert (day.service_times[1], day.windows[1, 0]) == (0.5, 14)
    with pytest.raises(planloop.InputError, match="could be 14:00"):
        planloop.solve("day.csv", pipeline="van", overrides={"tables.old_reading": False})


def test_a_scheduled_run_shows_warnings_and_a_strict_one_rejects_the_file(cli, monkeypatch):
    monkeypatch.setattr("planloop.pipeline.ingest.inbox._QUIET_SECONDS", 0)
    Path("inbox/van/2026-05-04.csv").write_text(SPARE)
    (warning,) = planloop.retrain_scheduled("van")["warnings"]
    assert warning.startswith("2026-05-04.csv, line 1: column")
    assert "<b>m3</b>" in cli("status").out

    change_tables(lambda tables: tables.update(strict=True))
    Path("inbox/van/2026-05-05.csv").write_text(SPARE)
    Path("inbox/van/2026-05-06.csv").write_text(CLEAN)
    result = planloop.retrain_scheduled("van")
    assert (result["inbox"]["ingested"], result["warnings"]) == (["2026-05-06.csv"], [])
    assert "<b>m3</b>" in result["inbox"]["rejected"][0]["reason"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--time", "1e308"), "--time 1e+308: give a number of seconds"),
        (("--set", "solve.seconds=1e308"), "--set solve.seconds: it should be less"),
        (("--set", "solve={seconds: -1}"), "--set solve.seconds: it should be greater"),
        (("--set", "simulate.delta=2"), "--set simulate.delta: `delta` belongs"),
        (("--set", "tables.sheet=on"), "Put quotes around it"),
        (("--set", "problem.capacity=[9, 8]"), "all vehicles have one capacity"),
    ],
)
def test_a_fault_in_an_option_is_blamed_on_that_option(arguments, message, cli):
    ran = cli("solve", "base.csv", "--pipeline", "van", *arguments)
    assert (ran.code, message in ran.err, "van.yaml" in ran.err) == (2, True, False)


def test_running_out_of_memory_is_one_sentence(cli, monkeypatch):
    monkeypatch.setattr(Planner, "read", lambda *_: bytearray(2**60))
    ran = cli("solve", "base.csv", "--pipeline", "van")
    assert (ran.code, "not enough memory" in ran.err) == (1, True)
