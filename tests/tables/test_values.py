import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from planloop.core.errors import InputError
from planloop.tables.cells.dates import Dates
from planloop.tables.cells.ids import match_ids, parse_id
from planloop.tables.cells.numbers import Numbers, plain_numbers
from planloop.tables.declaration import Column


def demands(*cells):
    return "customer;demand\n" + "".join(f"{row};{cell}\n" for row, cell in enumerate(cells))


def dates(*cells):
    return "customer;demand;date\n" + "".join(f"{row};1;{cell}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    "cell",
    ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1\xa0234,5", "1'234.5", "+1.2345E+3"],
)
def test_numbers_are_read_in_any_convention(read, cell):
    assert read(demands(cell)).columns["demand"] == [1234.5]


@pytest.mark.parametrize("cell", ["12 kg", "1,2,3", "1_000", "inf", "1e999", "12%", "1.23.4"])
def test_what_is_not_a_number_is_refused(read, cell):
    with pytest.raises(InputError, match="line 2: the demand"):
        read(demands(cell))


def test_a_doubtful_number_names_its_key_once(read):
    text = demands("1,234", "5", "2,345")
    with pytest.raises(
        InputError, match=r"line 2: .*1\.234 or 1234\. Set tables\.decimal"
    ) as error:
        read(text)
    assert "\n" not in str(error.value)
    assert read(text, decimal=",").columns["demand"] == [1.234, 5, 2.345]
    assert read(text, decimal=".").columns["demand"] == [1234, 5, 2345]


@pytest.mark.parametrize(("other", "value"), [("0,5", 1.234), ("0.5", 1234), ("1,000,000", 1234)])
def test_another_cell_settles_a_doubtful_number(read, other, value):
    assert read(demands("1,234", other)).columns["demand"][0] == value


def test_three_decimals_between_commas_are_decimals(read):
    assert read("customer,demand\nA,1.234\n").columns["demand"] == [1.234]


def test_a_columns_range_settles_a_doubtful_number():
    latitude = Column("latitude", "number", least=-90, most=90)
    assert Numbers(["52.123"], latitude).parse("52.123", None) == 52.123


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_amount_reads_back_in_any_convention(cents, marks):
    cell = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert Numbers([cell], Column("amount", "number")).parse(cell, None) == cents / 100


@pytest.mark.slow
@given(st.lists(st.from_regex(r"[0-2]{1,4}([.,][0-2]{0,4}){0,2}", fullmatch=True), max_size=3))
def test_the_quick_reading_of_a_row_agrees_with_the_careful_one(cells):
    if quick := plain_numbers(cells):
        numbers = Numbers(cells, Column("distance", "number"))
        assert quick == ([numbers.parse(cell, None) for cell in cells], numbers.marks)


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-24", "2026/3/24", "20260324", "24.03.2026", "24.3.26", "24/03/2026", "3/24/26"),
        *("24-Mar-26", "March 24th, 2026", "Tue, 24 Mar 2026", "24. März 2026", "24 mars 2026"),
        *("2026-03-24T08:30:00Z", "2026-03-24 00:00:00", "3/24/2026 8:30 PM", "46105"),
    ],
)
def test_dates_are_read_in_their_usual_spellings(read, cell):
    assert read(dates(cell)).columns["date"] == [dt.date(2026, 3, 24)]


@pytest.mark.parametrize("cell", ["2026-02-30", "Monday", "24/03", "12", "31/31/2026"])
def test_what_is_not_a_date_is_refused(read, cell):
    with pytest.raises(InputError, match=r"line 2: the date .* is not a date"):
        read(dates(cell))


def test_a_doubtful_date_is_settled_by_the_key_or_by_another_row(read):
    with pytest.raises(InputError, match=r"2026-04-03 or 2026-03-04\. Set tables\.date_order"):
        read(dates("03/04/2026"))
    assert read(dates("03/04/2026"), date_order="mdy").columns["date"] == [dt.date(2026, 3, 4)]
    assert read(dates("03/04/2026", "13/04/2026")).columns["date"][0] == dt.date(2026, 4, 3)


def test_a_column_with_both_orders_is_refused(read):
    with pytest.raises(InputError, match="both day first and month first"):
        read(dates("13/04/2026", "04/14/2026"))


@given(
    st.dates(dt.date(1970, 1, 1), dt.date(2069, 12, 31)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d %B %Y", "%a %b %d %Y", "%Y%m%d"]),
)
def test_any_date_reads_back(date, spelling):
    cell = date.strftime(spelling)
    assert Dates([cell], "dmy").parse(cell) == date


@pytest.mark.parametrize(
    ("cell", "name"),
    [("007", "007"), ("7.0", "7"), ("7,0", "7"), (7.0, "7"), ("NA", "NA"), ("1.10", "1.10")],
)
def test_ids_stay_as_written_but_for_a_spreadsheets_decimal(cell, name):
    assert parse_id(cell) == name


def test_an_id_that_lost_its_zeros_matches_only_where_nothing_else_could():
    assert match_ids(["7", "A"], ["007", "B"]) == {"7": "007"}
    assert match_ids(["7"], ["007", "07"]) == {}
    assert match_ids(["7", "007"], ["007"]) == {"007": "007"}
