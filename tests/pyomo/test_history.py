import datetime as dt
from dataclasses import replace
from pathlib import Path

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from tests.pyomo.models import KEYED, ROSTER, ROSTER_COST, SHIFTS, STAFF, problem_of, solved

MONDAY, TUESDAY = dt.date(2026, 3, 23), dt.date(2026, 3, 24)
DATED = "date;shift;need\n23.03.2026;early;2\n24.03.2026;early;1\n23.03.2026;late;2\n"


@pytest.fixture
def problem(write):
    write({"model.py": ROSTER, "fixed/staff.csv": STAFF})
    return problem_of(tables="fixed", **KEYED)


@pytest.fixture
def base(problem):
    return problem.read_instance(Path("model.py"))


@pytest.fixture
def ingest(problem, base, write):
    """Write files below `history`, and read that folder."""

    def ingest(files, date=None):
        write({f"history/{name}": content for name, content in files.items()})
        periods = problem.read_periods([Path("history")], Known(base), date)
        return {period.date: period.instance for period in periods}

    return ingest


@pytest.mark.parametrize(
    "files",
    [
        {"2026-03-23/shifts.csv": SHIFTS, "2026-03-24/shifts.csv": "shift,need\nearly,1\n"},
        {"March/23.03.2026/shifts.csv": SHIFTS, "day 20260324/Shifts.CSV": "shift,need\nearly,1"},
        {"shifts_2026-03-23.csv": SHIFTS, "shifts_2026-03-24.csv": "shift,need\nearly,1\n"},
        {"shifts.csv": DATED, ".hidden.csv": "", "~$shifts.xlsx": "", "README.txt": "Notes"},
    ],
    ids=["folders", "nested folders", "dated names", "dated table"],
)
def test_each_form_of_history_gives_the_same_periods(problem, ingest, files):
    costs = {date: solved(problem, instance)[1] for date, instance in ingest(files).items()}
    assert list(costs.items()) == [(MONDAY, ROSTER_COST), (TUESDAY, 10.5)]


def test_a_folder_without_a_date_takes_the_given_one(ingest):
    assert list(ingest({"shifts.csv": SHIFTS}, TUESDAY)) == [TUESDAY]


def test_a_periods_own_table_replaces_the_fixed_one(ingest):
    days = ingest({"shifts.csv": DATED, "2026-03-24/staff.csv": "person,wage\nEve,1\n"})
    assert [len(day.tables["staff"]) for day in days.values()] == [3, 1]


def test_a_date_without_rows_in_a_dated_table_has_it_empty(ingest):
    days = ingest({"shifts.csv": DATED, "absent.csv": "date,person\n2026-03-24,Bob\n"})
    assert [list(day.tables["absent"]["person"]) for day in days.values()] == [[], ["Bob"]]


def test_records_stay_apart_from_the_tables_and_keep_the_models_ids(ingest):
    days = ingest({"shifts.csv": DATED, "executed.csv": "Date,Shift,Person\n2026-03-24,early,7\n"})
    assert sorted(days[TUESDAY].tables) == ["shifts", "staff"]
    assert days[TUESDAY].executed.to_dict("records") == [
        {"person": "007", "shift": "early", "value": 1}
    ]
    assert (days[MONDAY].executed, days[TUESDAY].planned) == (None, None)


def test_a_record_whose_values_may_have_another_name_is_reported(ingest, capfd):
    ingest({"shifts.csv": SHIFTS, "planned.csv": "person,shift,hours\nBob,late,8\n"}, MONDAY)
    assert "If the values are in 'hours'" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "2026-03-23/executed.csv",
            "person,shift\nBob,late\nEve,late\n",
            r"executed\.csv, line 3: .*no decision work\[Eve,late\] in model\.py, on .* 2026-03-23",
        ),
        (
            "2026-03-23/executed.csv",
            "person,shift\nBob,late\nBob,late\n",
            "line 3: .*repeats line 2",
        ),
        ("2026-03-23/planned.csv", "person,value\nBob,1\n", "there is no column 'shift'"),
        ("2026-03-23/shifts.xlsx", "", r"shifts\.csv is the table shifts too"),
        ("shifts.csv", DATED, "has the table shifts for 2026-03-23 too"),
        ("rates.csv", "name,rate\na,1\n", r"rates\.csv: its date is not known"),
        ("sales.csv", "date,n\n2026-03-23,1\n,2\n", "line 3: the date is missing"),
        ("sales.csv", "date,n\n03/04/2026,1\n", r"line 2: .* Set tables\.date_order"),
        ("2026-02-30/shifts.csv", SHIFTS, "2026-02-30: '2026-02-30' in its name is not a date"),
        ("2026-03-24/notes.md", "", "2026-03-24: the folder has no table"),
    ],
)
def test_a_fault_in_a_history_names_its_place(ingest, name, content, message):
    with pytest.raises(InputError, match=message):
        ingest({"2026-03-23/shifts.csv": SHIFTS, name: content})


def test_a_fault_in_the_model_names_the_period(ingest):
    with pytest.raises(InputError, match=r"model\.py, line 6, on the period 2026-03-23: KeyError"):
        ingest({"2026-03-23/shifts.csv": "shift,heads\nearly,1\n"})


def test_one_file_of_any_name_is_the_table_whose_columns_it_has(problem, base, ingest, write):
    history = ingest({"shifts.csv": DATED}).values()
    write({"tomorrow.csv": SHIFTS})
    instance = problem.read_instance(Path("tomorrow.csv"), Known(base, lambda: iter(history)))
    assert solved(problem, instance)[1] == ROSTER_COST


@pytest.fixture
def stored(problem, base, ingest):
    odd = "text,n,on,flag,shop_id\n=1+1,0.1,2026-03-24,true,1\nNA,,,false,3\n'x,1e22,,,4\n"
    odd += '"a\nb",1e-9,,,\n'
    files = {"shifts.csv": SHIFTS, "odd.csv": odd, "executed.csv": "person,shift\n007,late\n"}
    (instance,) = ingest(files | {"none.csv": "person\n", "gap.csv": "a,b\n,1\n"}, MONDAY).values()
    (folder := Path(str(MONDAY))).mkdir()
    problem.store_period(instance, base, folder)
    return instance, folder


def test_a_stored_period_comes_back_exactly_and_leaves_the_fixed_tables_out(problem, base, stored):
    instance, folder = stored
    loaded = problem.load_period(folder, base)
    assert list(loaded.tables) == list(instance.tables)
    assert all(loaded.tables[name].equals(table) for name, table in instance.tables.items())
    assert loaded.executed.equals(instance.executed)
    assert not (folder / "staff.csv").exists()


def test_a_type_declared_later_holds_for_stored_periods(base, stored):
    loaded = problem_of(types={"need": "text"}, **KEYED).load_period(stored[1], base)
    assert list(loaded.tables["shifts"]["need"]) == ["2", "2"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("shifts.csv", "shift,need\nearly,two\n", r"shifts\.csv, line 2: the need 'two'"),
        ("executed.csv", "person,shift,value\na,b,inf\n", r"executed\.csv, line 2: .* finite"),
        ("shifts.csv", "shift\nearly\n", "line 1: the header should be shift, need"),
        ("executed.csv", "person,shift,value\na,b,1\na,b,1\n", r"executed\.csv, line"),
        ("columns.json", "[", r"columns\.json: .* damaged"),
    ],
)
def test_a_damaged_period_is_refused(problem, base, stored, name, content, message):
    (stored[1] / name).write_text(content)
    with pytest.raises(InputError, match=message):
        problem.load_period(stored[1], base)


def test_the_fingerprint_covers_the_code_and_the_tables_alone(problem, stored):
    instance = stored[0]
    same = replace(instance, executed=None, origin="elsewhere", model_name="other.py")
    tables = {**instance.tables, "shifts": instance.tables["shifts"].assign(need=3.0)}
    others = [replace(instance, tables=tables), replace(instance, model_text=f"{ROSTER}#")]
    assert problem.fingerprint(same) == problem.fingerprint(instance)
    assert len({problem.fingerprint(each) for each in (instance, *others)}) == 3


def test_next_weeks_file_may_have_another_name(problem, base, ingest, write, capsys):
    stored = ingest({"shifts.csv": DATED}).values()
    write({"shifts_new.csv": DATED.replace(".03.", ".04.")})
    periods = problem.read_periods([Path("shifts_new.csv")], Known(base, lambda: iter(stored)))
    assert all(set(period.instance.tables) == {"staff", "shifts"} for period in periods)
    assert "is read as that" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "text"), [("export.csv", DATED), ("2026-09-07.csv", "junk\n")])
def test_a_stray_file_is_no_period(problem, base, ingest, write, name, text):
    stored = ingest({"shifts.csv": DATED}).values()
    write({name: text})
    with pytest.raises(InputError, match=f"{name}: the period .* has none of the history's tables"):
        problem.read_periods([Path(name)], Known(base, lambda: iter(stored)))
