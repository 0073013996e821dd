import json

import pytest

from planloop.core.errors import InputError
from planloop.tables.files.write import write_rows
from tests.timber.tiny import TRIPS_HEADER, document, plan, timber, trip, write

TWO = plan(trip(tonnes=12.5), trip(truck="V2", day=3, forest="F2", unload_start=465))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("written", [TWO, plan()], ids=["two trips", "no trip"])
def test_a_written_table_reads_back_as_the_plan(tiny, tmp_path, suffix, written):
    write_rows(timber().plan_rows(tiny, written), tmp_path / f"plan{suffix}")
    assert timber().read_plan(tmp_path / f"plan{suffix}", tiny) == written


@pytest.mark.parametrize("content", [TWO, {"cost": 1, "plan": TWO}], ids=["alone", "result"])
def test_json_is_a_plan_or_the_result_of_a_solve(tiny, tmp_path, content):
    assert timber().read_plan(write(tmp_path / "plan.json", content), tiny) == TWO


def test_a_typed_table_may_have_dates_and_clock_times(tiny, tmp_path):
    path = write(tmp_path / "p.csv", f"Date,{TRIPS_HEADER}\n25.03.2026,V1,F1,M1,pine,10,5:15,7 am")
    assert timber().read_plan(path, tiny) == plan(trip(day=2))


def test_an_edited_clock_that_disagrees_with_its_minutes_is_refused(tiny, tmp_path):
    path = tmp_path / "plan.csv"
    write_rows(timber().plan_rows(tiny, TWO), path)
    write(path, path.read_text().replace("07:45", "10:00"))
    with pytest.raises(InputError, match=r"line 3: the unload_clock 10:00 is not .* 465"):
        timber().read_plan(path, tiny)


def test_a_number_names_the_id_that_a_spreadsheet_made_it_from(tmp_path):
    text = json.dumps(document()).replace('"V1"', '"007"')
    week = timber().read_instance(write(tmp_path / "week.json", text))
    path = write(tmp_path / "plan.json", plan(trip(truck=7)))
    assert timber().read_plan(path, week) == plan(trip(truck="007"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("plan.json", '{"routes": []}', "`trips` is missing"),
        ("plan.pdf", "%PDF", "a plan is a .json, .csv or .xlsx file"),
        ("plan.csv", f"day,{TRIPS_HEADER}\n0,V1,F1,M1,pine,much,315,420", "line 2: the tonnes"),
    ],
)
def test_a_file_that_is_no_plan_is_refused(tiny, tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        timber().read_plan(write(tmp_path / name, text), tiny)


def test_the_change_of_a_plan_is_its_share_of_new_trips_whatever_their_tonnes():
    assert timber().plan_change(plan(trip(tonnes=1)), TWO) == 0.5


def test_the_check_command_exits_with_1_on_a_violation(cli, tmp_path):
    week = write(tmp_path / "week.json", document())
    good, bad = (write(tmp_path / f"{n}.json", plan(trip(tonnes=n))) for n in (40, 41))
    passed = cli("check", week, good, "--problem", "timber", "--json")
    assert (passed.code, passed.json["cost"]) == (0, 100 + 48 + 7000)
    assert cli("check", week, bad, "--problem", "timber").code == 1
