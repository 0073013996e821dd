"""Terminals as people export them: each is read rightly, or gets a warning."""

import datetime as dt
import json
import shutil

import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.core.warnings import collecting
from planloop.problems.loadplan.formats import volume_table
from planloop.problems.loadplan.problem import Loadplan
from planloop.tables.files.write import write_rows
from tests.loadplan.conftest import TABLES

LANES, OPTIONS, VOLUMES = TABLES.values()


def warned(read, *arguments):
    with collecting() as found:
        return read(*arguments), "\n".join(found.sentences())


def workbook(path, sheets, **options):
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True, **options}) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    return path


def totals(periods):
    return {str(period.date): period.instance.volumes.sum() for period in periods}


def test_clean_tables_and_a_written_plan_give_no_warning(problem, tables, tiny, tiny_plan):
    write_rows(problem.plan_rows(tiny, tiny_plan), plan := tables() / "plan.xlsx")
    assert warned(problem.read_instance, plan.parent)[1] == ""
    assert warned(problem.read_plan, plan, tiny)[1] == ""


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"volumes": "ship date,commodity,volume\n2026-03-23,k1,4"}, "columns.date='ship date'"),
        ({"volumes": "commodity,volume,weight\nk1,4,900"}, "column 'weight' is not used"),
        ({"volumes": VOLUMES + "k1,70"}, "line 6: this row is identical"),
        ({"lanes": LANES.replace("reference", "reference no")}, "columns.reference="),
        ({"lanes": "lane,sort,capacity\nA,day,9\nB,,9\nC,,9"}, "column 'sort' is not used"),
        ({"lanes": "lane,capacity,price per trailer\nA,9,5\nB,9,5\nC,9,5"}, "columns.cost='price"),
        ({"lanes": "lane,capacity,rate per trailer\nA,9,5\nB,9,5\nC,9,5"}, "To use one, map it"),
        ({"lanes": "lane,capacity,trailer no\nA,9,5\nB,9,5\nC,9,5"}, "columns.trailer="),
        ({"notes": "Call Ann"}, "notes.csv: this file is none of a terminal's tables"),
        (
            {
                "lanes": LANES.replace("capacity", "capacity (m³)"),
                "volumes": VOLUMES.replace("volume", "cube [cu ft]"),
            },
            "'cube [cu ft]' is in ft3, but 'capacity (m³)' in",
        ),
    ],
)
def test_what_is_passed_over_gets_a_warning(problem, tables, changes, message):
    assert message in warned(problem.read_instance, tables(**changes))[1]


@pytest.mark.parametrize(
    ("unit", "is_other"), [("ft3", True), ("kg", True), ("cbm", False), ("cubic metres", False)]
)
def test_a_day_in_another_unit_than_the_base_gets_a_warning(problem, tables, unit, is_other):
    folder = tables(lanes=LANES.replace("capacity", "capacity (m3)"))
    known, day = Known(problem.read_instance(folder)), folder / "2026-03-23.csv"
    day.write_text(f"commodity,volume ({unit})\nk1,4")
    for read, source in ((problem.read_instance, day), (problem.read_periods, [day])):
        assert ("but 'capacity (m3)' in" in warned(read, source, known)[1]) == is_other


def test_listed_columns_and_files_get_none(tables):
    folder = tables(volumes="commodity,volume,weight\nk1,4,900", draft=VOLUMES)
    told = Loadplan(tables=TableSettings(unused=["weight", "draft.csv"]))
    day, warnings = warned(told.read_instance, folder)
    assert (day.volumes.sum(), warnings) == (4, "")


@pytest.mark.parametrize("block", [1, 1000])
def test_a_days_lines_are_summed_and_a_key_leaves_returns_out(known, tmp_path, monkeypatch, block):
    monkeypatch.setattr(volume_table, "BLOCK_ROWS", block)
    (path := tmp_path / "lines.csv").write_text(
        "date,commodity,volume\n2026-03-23,k1,1\n2026-03-24,k1,8\n2026-03-23,k2,-3\n"
        "23.03.2026,k1,2.5\n2026-03-23,k3,4\n"
    )
    told = Loadplan(tables=TableSettings(skip_returns=True))
    periods, warnings = warned(told.read_periods, [path], known)
    assert [each.instance.volumes.tolist() for each in periods] == [[3.5, 0, 4, 0], [8, 0, 0, 0]]
    assert warnings == ""
    with pytest.raises(InputError, match=r"line 4: .*tables\.skip_returns"):
        Loadplan().read_periods([path], known)


def test_every_sheet_is_read_or_named(problem, known, tmp_path):
    sheets = {
        "March": "date,commodity,volume\n2026-03-30,k1,1\n2026-03-31,k1,2",
        "April": "date,commodity,volume\n2026-04-01,k1,3",
        "2026-04-02": "commodity,volume\nk1,4",
        "May": "k1,5",
    }
    book = workbook(tmp_path / "year.xlsx", sheets)
    periods, warnings = warned(problem.read_periods, [book], known)
    assert totals(periods) == {"2026-03-30": 1, "2026-03-31": 2, "2026-04-01": 3, "2026-04-02": 4}
    assert [line.split(":")[0] for line in warnings.splitlines()] == [f"{book}, sheet 'May'"]


def test_a_copy_of_a_workbook_has_no_unread_sheet(problem, known, tmp_path):
    first = workbook(tmp_path / "2026-03-23.xlsx", TABLES)
    second = shutil.copy(first, tmp_path / "2026-03-24.xlsx")
    assert warned(problem.read_periods, [first, second], known)[1] == ""


def test_day_numbers_count_from_1904_where_the_workbook_says_so(problem, known, tmp_path):
    number = (dt.date(2026, 3, 23) - dt.date(1904, 1, 1)).days
    sheets = {"volumes": f"date,commodity,volume\n{number},k1,6"}
    book = workbook(tmp_path / "mac.xlsx", sheets, date_1904=True)
    assert totals(problem.read_periods([book], known)) == {"2026-03-23": 6}


def test_a_lane_that_a_day_leaves_out_gets_a_warning(problem, known, tables):
    folder = tables(lanes=LANES.replace("C,pup,100,100,1\n", ""), options=None)
    assert "lacks the base's lane 'C'" in warned(problem.read_instance, folder, known)[1]


def test_an_unknown_key_in_a_plan_is_named(problem, tiny, tiny_plan, tmp_path):
    tiny_plan["trailers"][0]["extra"] = 1
    (path := tmp_path / "plan.json").write_text(json.dumps(tiny_plan))
    assert "the key 'extra' is not used" in warned(problem.read_plan, path, tiny)[1]
