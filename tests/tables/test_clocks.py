import datetime as dt

import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.cells.clocks import parse_clock, parse_flag
from planloop.tables.declaration import Column, Table
from planloop.tables.reader import read_table

SHIFTS = Table("shift table", (Column("start", "clock", most=1440), Column("night", "flag")))


@pytest.mark.parametrize(
    ("minutes", "cells"),
    [
        (450, ["450", "450.0", "450,00", 450.0, "7:30", "07:30:00", "7h30", "7:30 AM", "7:30 Uhr"]),
        (450, ["07:29:45", dt.time(7, 30), dt.timedelta(hours=7.5)]),
        (1140, ["7 pm", "7:00 p.m.", "19h", "1,140", "1.140", "1 140"]),
        (0, ["0", "00:00", "12:00 am"]),
        (720, ["12:00 pm"]),
        (1500, ["25:00", dt.datetime(1900, 1, 1, 1), dt.timedelta(hours=25)]),
    ],
)
def test_a_time_is_read_however_it_is_written(minutes, cells):
    assert [parse_clock(cell) for cell in cells] == [minutes] * len(cells)


@pytest.mark.parametrize(
    "cell", ["0730", "7.30", "7.00", "7:60", "13:00 pm", "noon", 0.3125, dt.date(2026, 3, 23)]
)
def test_what_is_no_time_or_has_two_readings_is_refused(cell):
    with pytest.raises(ValueError, match="is not a time"):
        parse_clock(cell)


def test_a_flag_is_yes_or_no():
    assert all(map(parse_flag, ["Yes", "TRUE", "x", "1", 1.0, "Ja", "oui"]))
    assert not any(map(parse_flag, ["No", "false", "-", "0", "0,0", "FALSCH"]))
    with pytest.raises(ValueError, match="neither yes nor no"):
        parse_flag("10")


def test_a_workbooks_own_times_and_truth_values_are_read(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "shifts.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["start", "night"])
        for row, (days, form) in enumerate([(0.3125, "hh:mm"), (1, "hh:mm"), (1, "[h]:mm")], 1):
            sheet.write(row, 0, days, book.add_format({"num_format": form}))
            sheet.write(row, 1, row > 1)
    rows = read_table(tmp_path / "shifts.xlsx", SHIFTS, TableSettings())
    assert rows.columns == {"start": [450, 1440, 1440], "night": [False, True, True]}


def test_a_time_beyond_its_columns_limit_names_its_line(tmp_path):
    (tmp_path / "shifts.csv").write_text("start,night\n24:00,no\n24:01,no\n")
    with pytest.raises(InputError, match="line 3: the start 1441 is above 1440"):
        read_table(tmp_path / "shifts.csv", SHIFTS, TableSettings())
