"""Tables as other systems export them, with values and columns that are easily misread."""

import datetime as dt
import math
from pathlib import Path

import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.core.warnings import collecting
from planloop.problems.pyomo.formats.frames import values_of
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.settings import PyomoSettings, PyomoSimulation
from tests.pyomo.models import solved, source_of

COVER = """
    need = tables["t"].set_index({key!r})["need"].to_dict()
    m.x = Var(list(need), bounds=lambda m, key: (need[key], None))
    m.o = Objective(expr=sum(m.x.values()))
"""
HOURLY = "date,need\n2026-05-04 00:00,1\n2026-05-04 06:30,2\n2026-05-05 06:30,4\n"


def problem_with(tables=None, **settings):
    return Pyomo(PyomoSettings(**settings), TableSettings(**tables or {}))


def write_book(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)


@pytest.fixture
def run(write):
    """The cost and the warnings of a table `t`, given as text or as a workbook's sheets."""

    def run(table, key="item", body=COVER, files=None, **settings):
        write({"day/model.py": source_of(body.format(key=key)), **(files or {})})
        if isinstance(table, str):
            write({"day/t.csv": table})
        else:
            write_book("day/t.xlsx", table)
        problem = problem_with(**settings)
        with collecting() as found:
            cost = solved(problem, problem.read_instance(Path("day")))[1]
        return cost, found.sentences()

    return run


@pytest.fixture
def ingest(write):
    """The periods of these files by their dates' texts, after a round trip through storage."""

    def ingest(path, key, **settings):
        write({"model.py": source_of(COVER.format(key=key))})
        problem = problem_with(**settings)
        base, stored = problem.read_instance(Path("model.py")), {}
        for period in problem.read_periods([Path(path)], Known(base)):
            (folder := Path("stored", str(period.date))).mkdir(parents=True, exist_ok=True)
            problem.store_period(period.instance, base, folder)
            stored[folder.name] = problem.load_period(folder, base)
        return problem, base, stored

    return ingest


@pytest.mark.parametrize(
    ("key", "first", "second"),
    [
        ("date", "2026-05-04 00:00:00", "2026-05-04 01:00:00"),
        ("Date", "4.5.2026 8:00", "4.5.2026 8:00:30"),
        ("date", "May 4 2026 12:15 am", "May 4 2026 12:15 pm"),
        ("date", "2026-10-25T02:00+02:00", "2026-10-25T02:00+01:00"),
        ("date", "46146.25", "46146.5"),
        ("start", "20260504T0100", "20260504T0200"),
        ("section", "1.1", "1.10"),
        ("section", "1", "1.0"),
        ("part", "1E3", "10E2"),
        ("part_id", "2.5", "2.500"),
        ("part", "007", "7"),
        ("part", "-9007199254740993", "-9007199254740992"),
        ("part", "ab", "AB"),
    ],
)
def test_distinct_cells_stay_distinct(run, key, first, second):
    assert run(f"{key},need\n{first},1\n{second},2\n", key) == (3, [])


def test_ids_that_a_tidy_spelling_would_join_come_back_from_a_plan(run, cli):
    assert run("item,need\nv2,1\nv3,2\nv4,0\n1,4\n1.0,8\n") == (15, [])
    cli("solve", "day", "--problem", "pyomo", "--out", "plan.csv")
    assert cli("check", "day", "plan.csv", "--problem", "pyomo", "--json").json["cost"] == 15


def test_numbers_that_may_be_ids_are_warned_of_until_their_type_is_declared(run):
    table = "need,code\n1,1.1\n2,1.10\n"
    assert "'1.1' and '1.10' in column 'code' are read as one" in run(table, "code")[1][0]
    assert run(table, "code", types={"code": "text"}) == (3, [])


def test_the_hours_of_a_workbook_are_spelt_alike_and_a_spreadsheet_may_respell_them(run, write):
    hours = [[dt.datetime(2026, 5, 4, hour), 1 + hour] for hour in (0, 1)]
    assert run({"load": [["date", "need"], *hours]}, "date") == (3, [])
    problem = problem_with(decision="x", keys=("date",))
    instance = problem.read_instance(Path("day"))
    assert list(instance.tables["t"]["date"]) == ["2026-05-04 00:00", "2026-05-04 01:00"]
    write({"plan.csv": "date,value\n04.05.2026,1\n04.05.2026 01:00:00,2\n"})
    assert problem.check(instance, problem.read_plan(Path("plan.csv"), instance)).cost == 3
    write({"plan.csv": "date,value\n04.05.2026 02:00,1\n"})
    (fault,) = problem.check(instance, problem.read_plan(Path("plan.csv"), instance)).violations
    assert "The model has no x[04.05.2026 02:00]" in fault


def test_times_that_tell_no_rows_apart_are_left_out_and_named_if_they_vary(run):
    assert run("date,need\n2026-05-04 12:00,1\n2026-05-05 12:00,2\n", "date") == (3, [])
    varied = "date,need\n2026-05-04 12:00,1\n2026-05-05 13:00,2\n"
    assert "times of day in column 'date' are left out" in run(varied, "date")[1][0]
    assert run(varied, "date", types={"date": "date"}) == (3, [])


def test_an_old_pipeline_keeps_its_dates_and_is_warned(run):
    cost, (warning,) = run(HOURLY, "date", tables={"old_reading": True})
    assert (cost, "tables.old_reading=false" in warning) == (6, True)


def test_a_history_keeps_the_hours_of_the_column_that_dates_it(ingest, write):
    write({"t.csv": HOURLY, "next/t.csv": "date,need\n6.5.2026 00:00,1\n"})
    problem, base, days = ingest("t.csv", "date")
    assert {day: solved(problem, each)[1] for day, each in days.items()} == {
        "2026-05-04": 3,
        "2026-05-05": 4,
    }
    later = problem.read_instance(Path("next"), Known(base, lambda: iter(days.values())))
    assert list(later.tables["t"]["date"]) == ["2026-05-06 00:00"]


def test_a_heading_is_not_taken_for_a_known_one_with_another_sign(ingest, write):
    write({"t_2026-05-04.csv": "item,need,A+\na,1,5\n", "next/t.csv": "Item,need,A-\na,1,5\n"})
    problem, base, days = ingest("t_2026-05-04.csv", "item")
    later = problem.read_instance(Path("next"), Known(base, lambda: iter(days.values())))
    assert list(later.tables["t"]) == ["item", "need", "A-"]


BOUNDED = """
    top = tables["t"].set_index("item")["top"].to_dict()
    m.x = Var(list(top), bounds=lambda m, key: (0, top[key]))
    m.all = Constraint(expr=sum(m.x.values()) <= 50)
    m.o = Objective(expr=m.x["a"] + m.x["b"], sense=maximize)
"""


@pytest.mark.parametrize("solver", ["scip", "highs"])
@pytest.mark.parametrize("cells", [("inf", "3", "4"), ("Infinity", "∞", "4"), ("INF",) * 3])
def test_inf_is_no_bound(run, solver, cells):
    table = "item,top\na,{}\nb,{}\nc,{}\n".format(*cells)
    assert run(table, body=BOUNDED, solver=solver) == (50, [])


def test_inf_is_stored_and_is_left_out_of_a_periods_means(ingest, write):
    write({"t_2026-05-04.csv": "item,need\na,-inf\nb,2\n"})
    problem, _, days = ingest("t_2026-05-04.csv", "item")
    assert values_of(days["2026-05-04"].tables["t"]["need"]) == [-math.inf, 2]
    assert problem.profile(days["2026-05-04"]).amounts["mean t.need"] == 2


WORK = """
    m.x = Var(bounds=(1, 1))
    m.o = Objective(expr=sum(hours * m.x for hours in tables["t"][{key!r}]))
"""


@pytest.mark.parametrize(
    ("heading", "cells", "types", "total"),
    [
        ("setup (h)", "1:30 0:15", {}, 1.75),
        ("minutes", "1:30 0:15", {}, 105),
        ("hours", "1:30 2", {}, 3.5),
        ("setup", "1:30 26:00", {"setup": "hours"}, 27.5),
    ],
)
def test_a_duration_is_a_number_in_the_stated_unit(run, heading, cells, types, total):
    table = "item,{}\na,{}\nb,{}\n".format(heading, *cells.split())
    assert run(table, heading, WORK, types=types) == (total, [])


@pytest.mark.parametrize("second", ["0:15", "15"])
def test_a_duration_without_a_unit_is_refused_with_the_key_that_gives_one(run, second):
    with pytest.raises(InputError, match=r"problem\.types\.setup to minutes or hours"):
        run(f"item,setup\na,1:30\nb,{second}\n", "setup", WORK)


MESSY = "item,need,kg,seen,note,note\na,1,5,03/04/2026,#N/A,x\nb,2,12 kg,,,\nc,4,3,,,\n"


def test_faults_in_columns_that_are_not_read_are_warnings_until_they_are_listed(run):
    cost, warnings = run(MESSY)
    assert cost == 7
    assert "t.csv, line 3: a fault in column 'kg' is passed over" in warnings[0]
    assert run(MESSY, tables={"unused": ["kg", "seen", "note"]}) == (7, [])


@pytest.mark.parametrize(
    "use",
    [
        "t.kg.sum()",
        "t.iloc[:, 2].fillna(0).max()",
        "len(t.dropna(subset=[t.columns[2]]))",
        "sum(row[3] > 100 for row in t.itertuples())",
    ],
)
def test_a_fault_in_a_column_that_is_read_in_any_way_refuses_the_file(run, use):
    body = f"t = tables['t']\nm.o = Objective(expr=float({use}))"
    with pytest.raises(InputError, match=r"^\S*t\.csv, line 3: the kg '12 kg' is not a number"):
        run(MESSY, body=body, tables={"unused": ["kg"]})


def test_a_column_that_a_ban_names_is_read(run):
    with pytest.raises(InputError, match="the kg '12 kg'"):
        run(MESSY, decision="x", keys=("item",), forbid={"kg": {"from": 4}})


def test_a_history_may_have_faults_in_columns_that_are_not_read(ingest, write):
    write({"t.csv": "date,item,need,kg\n2026-05-04,a,1,5\n2026-05-05,a,2,?\n2026-05-05,b,2,6\n"})
    with collecting() as found:
        problem, _, days = ingest("t.csv", "item")
    assert [solved(problem, each)[1] for each in days.values()] == [1, 4]
    assert "line 3: a fault in column 'kg'" in found.sentences()[0]


def test_unread_columns_and_tables_are_named_until_they_are_listed(run):
    table, files = "item,need,max kg\na,1,5\n", {"day/holidays.csv": "item,away\na,1\n"}
    _, warnings = run(table, files=files)
    assert "t.csv: `build` does not read column 'max kg'" in warnings[0]
    assert "holidays.csv: `build` does not read this table" in warnings[1]
    assert run(table, tables={"unused": ["max kg", "holidays.csv"]}) == (1, [])


def test_columns_that_are_read_without_being_named_get_no_warning(run):
    body = "m.o = Objective(expr=float(tables['t'].set_index('item').notna().sum().sum()))"
    assert run("item,early,late\na,x,\nb,x,x\n", body=body) == (3, [])


def test_two_files_of_one_table_are_refused(run):
    with pytest.raises(InputError, match="is the table T_ too"):
        run("item,need\na,1\n", files={"day/T_.csv": "item,need\nb,1\n"})


def test_sheets_with_one_header_are_one_table_and_another_sheet_is_named(run):
    header, rates = ["item", "need"], [["rate", "amount"], ["a", 1]]
    sheets = {"North": [header, ["a", 1]], "Rates": rates, "South": [header[::-1], [2, "b"]]}
    cost, (warning,) = run(sheets)
    assert (cost, "sheet 'Rates': this sheet is not read" in warning) == (3, True)


def test_sheets_that_may_be_versions_of_a_table_are_refused(run):
    with pytest.raises(InputError, match=r"'Old' \(row 2\) and 'New' \(row 3\) both have 'a'"):
        run({"Old": [["item", "need"], ["a", 1]], "New": [["item", "need"], ["b", 1], ["a", 2]]})


@pytest.mark.parametrize(
    "sheets",
    [
        {
            "May": [["date", "item", "need"], ["2026-05-31", "a", 1]],
            "June": [["date", "item", "need"], ["2026-06-01", "a", 2]],
        },
        {"2026-05-31": [["item", "need"], ["a", 1]], "2026-06-01": [["item", "need"], ["a", 2]]},
    ],
    ids=["a month", "a day"],
)
def test_a_history_may_have_a_sheet_for_each_month_or_day(ingest, sheets):
    write_book("t.xlsx", sheets)
    with collecting() as found:
        problem, _, days = ingest("t.xlsx", "item")
    costs = {day: solved(problem, each)[1] for day, each in days.items()}
    assert (costs, found.sentences()) == ({"2026-05-31": 1, "2026-06-01": 2}, [])


@pytest.mark.parametrize("method", ["implicit_rules", "learned_function"])
def test_a_demos_period_gives_no_warning(write, method):
    demo = problem_with().write_demo(Path(), method)
    keys = {k.removeprefix("problem."): v for k, v in demo.overrides.items() if "problem." in k}
    problem = problem_with(**keys)
    with collecting() as found:
        base = problem.read_instance(demo.base)
        (period,) = problem.simulate(base, [dt.date(2026, 5, 4)], PyomoSimulation(), 0)
        (folder := Path("2026-05-04")).mkdir()
        problem.store_period(period.instance, base, folder)
        assert len(problem.read_periods([folder], Known(base))) == 1
    assert found.sentences() == []


def test_an_error_in_build_is_told_beside_the_faults_that_it_may_hide(ingest, write):
    write({"t_2026-05-04.csv": MESSY})
    with pytest.raises(InputError, match=r"(?s)KeyError.*the kg '12 kg'"):
        ingest("t_2026-05-04.csv", "article")


LEAST = """
    t = tables["t"].set_index("item")
    m.x = Var(list(t.index), bounds=lambda m, i: (t.loc[i, {key!r}], None))
    m.o = Objective(expr=sum(m.x.values()))
"""


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1,b,3 t,c,2", "line 3: the need '3 t' is not a number"),
        ("1,b,#REF!,c,2", "line 3: the need '#REF!'"),
        ("5%,b,6%,c,7%", "bound of x.a. is not a number .* like '5%'"),
        ("1:30,b,0:30,c,0:10", "problem.types.need to minutes or hours"),
        ("1:30,b,1900-01-01 02:00,c,0:10", "problem.types.need to minutes or hours"),
        ("1,b,2,a,3", "the table t has the item 'a' more than once"),
    ],
)
def test_a_cell_that_cannot_be_a_bound_is_named(run, cells, message):
    with pytest.raises(InputError, match=message):
        run("item,need\na,{}\n{},{}\n{},{}\n".format(*cells.split(",")), "need", LEAST)


def test_a_duration_may_be_a_bound(run):
    assert run("item,wait (min)\na,1:15\nb,0:05\n", "wait (min)", LEAST) == (80, [])


@pytest.mark.parametrize("is_1904", [False, True])
def test_a_declared_duration_may_pass_a_day_under_the_format_of_a_clock(write, is_1904):
    write({"model.py": source_of(LEAST.format(key="wait"))})
    with xlsxwriter.Workbook("t.xlsx", {"date_1904": is_1904}) as book:
        sheet, clock = book.add_worksheet(), book.add_format({"num_format": "h:mm"})
        sheet.write_column(0, 0, ["item", "a", "b", "c"])
        sheet.write_column(0, 1, ["wait", 0.25, 1.25, 2], clock)
    problem = problem_with(types={"wait": "hours"})
    assert solved(problem, problem.read_instance(Path("t.xlsx")))[1] == 84


ANSWERS = "item,need,due\na,1,Yes\nb,2,no\n"
DUE = "m.o = Objective(expr=sum(r.need for r in tables['t'].itertuples() if {key}))"


def test_no_is_false_where_declared_and_is_warned_of_where_it_counts_as_true(run):
    assert run(ANSWERS, "r.due", DUE, types={"due": "boolean"}) == (1, [])
    assert "`build` takes 'no' for true" in run(ANSWERS, "r.due", DUE)[1][0]


@pytest.mark.parametrize("test", ["r.due == 'Yes'", "r.due != 'no'", "r.due and r.due[0] == 'Y'"])
def test_a_model_may_compare_with_yes_or_no(run, test):
    assert run(ANSWERS, test, DUE) == (1, [])


def test_stored_answers_can_be_declared_boolean_later(ingest, write):
    write({"t_2026-05-04.csv": ANSWERS})
    _, base, _ = ingest("t_2026-05-04.csv", "item")
    day = problem_with(types={"due": "boolean"}).load_period(Path("stored/2026-05-04"), base)
    assert values_of(day.tables["t"]["due"]) == [True, False]


def test_an_empty_cell_in_a_column_that_is_read_is_named_unless_it_is_meant(run):
    table = "item,need,due\na,1,3\nb,2,-\n"
    assert "line 3: column 'due' has an empty cell" in run(table, "r.due < 5", DUE)[1][0]
    assert run(table, "r.due < 5", DUE, may_be_empty="due") == (1, [])
    assert run(table, "pd.isna(r.due)", f"import pandas as pd\n{DUE}") == (2, [])
    assert run(table, tables={"unused": ["due"]}) == (3, [])


@pytest.mark.parametrize(
    ("table", "types", "warning"),
    [
        ("item,need,x,values\na,1,2,3\n", {}, "does not read columns 'x', 'values'"),
        ("item,need,\na,1,urgent\n", {}, "column 3 has no heading"),
        ("item,need\na,1\n", {"ned": "integer"}, "problem.types.ned: no table has"),
    ],
)
def test_what_has_no_effect_is_named(run, table, types, warning):
    (found,) = run(table, types=types)[1]
    assert warning in found


def test_a_day_is_warned_of_keyed_tables_and_columns_that_its_history_lacks(ingest, write):
    write({"t_2026-05-04.csv": "item,need,kind\na,1,tea\n", "next/more.csv": "item,kg\na,1\n"})
    write({"next/t.csv": "item,need,kind,new need\na,1,tea,2\n"})
    with collecting() as found:
        problem, base, days = ingest("t_2026-05-04.csv", "item", decision="x", keys=("item",))
        assert found.sentences() == []
        problem.read_instance(Path("next"), Known(base, lambda: iter(days.values())))
    column, table = found.sentences()
    assert "t.csv: `build` does not read column 'new need'." in column
    assert "more.csv: `build` does not read this table" in table


@pytest.mark.parametrize("heading", ["kg", "need"])
def test_each_sheet_of_a_workbook_may_be_a_table(write, heading):
    body = f"m.o = Objective(expr=tables['a'].need.sum() - tables['b'].{heading}.sum())"
    write({"model.py": source_of(body)})
    write_book("all.xlsx", {"a": [["item", "need"], ["x", 5]], "b": [["item", heading], ["x", 2]]})
    problem = problem_with()
    with collecting() as found:
        assert solved(problem, problem.read_instance(Path()))[1] == 3
    assert found.sentences() == []
