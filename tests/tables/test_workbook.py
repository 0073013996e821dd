import datetime as dt
import zipfile
from dataclasses import replace

import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io import columns as cvrp
from planloop.problems.picking.formats import columns as picking
from planloop.tables.files.text import MAX_BYTES
from planloop.tables.reader import read_table

ROWS = [["customer", "demand"], ["A", 1]]


def test_typed_cells_are_read_below_a_title(read, workbook):
    day = dt.date(2026, 4, 3)
    rows = [["Orders"], [], ["", "Customer", "Demand", "Date"], ["", 7, 1.234, day]]
    rows.append(["", "007", "2,5", dt.datetime(2026, 4, 3, 8, 30)])
    found = read(workbook({"Orders": rows}))
    assert found.columns == {"customer": ["7", "007"], "demand": [1.234, 2.5], "date": [day, day]}
    assert found.lines == [4, 5]


def test_a_fault_names_the_sheet_and_its_row(read, workbook):
    with pytest.raises(InputError, match="sheet 'Orders', row 4: the demand 'TRUE'"):
        read(workbook({"Notes": [["Read me"]], "Orders": [*ROWS, [], ["B", True]]}))


def test_two_sheets_that_fit_name_the_key_that_chooses(read, workbook):
    path = workbook({"North": ROWS, "South": [ROWS[0], ["B", 2]]})
    with pytest.raises(InputError, match=r"'North' and 'South'.*tables\.sheet"):
        read(path)
    assert read(path, sheet="south").columns["customer"] == ["B"]
    with pytest.raises(InputError, match="no sheet 'West'"):
        read(path, sheet="West")


def test_a_hidden_sheet_is_passed_over(read, workbook):
    path = workbook({"Now": ROWS, "Old": [ROWS[0], ["B", 2]]}, hidden=["Old"])
    assert read(path).columns["customer"] == ["A"]


def test_the_content_decides_the_format_and_not_the_suffix(read, workbook, tmp_path):
    (tmp_path / "export.xls").write_text("customer\tdemand\nA\t1\n")
    assert read(tmp_path / "export.xls").columns == read(workbook({"S": ROWS}, "a.csv")).columns


def test_an_id_that_excel_turned_into_a_date_is_refused(read, workbook):
    with pytest.raises(InputError, match=r"row 2: .* is a date or time, not an id"):
        read(workbook({"S": [ROWS[0], [dt.date(2026, 3, 1), 1]]}))


def test_a_cut_workbook_is_an_input_error(read, workbook):
    with pytest.raises(InputError, match="not a workbook that can be read"):
        read(workbook({"S": ROWS}).read_bytes()[:900])


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read, workbook):
    path = workbook({"S": ROWS})
    assert len(read(path)) == 1
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part in range(MAX_BYTES >> 20):
            archive.writestr(f"xl/padding{part}.xml", b" " * 2**20)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(path)


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_is_allocated(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "stray.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "customer")
        sheet.write("XFD1000", "stray")
    with pytest.raises(InputError, match="span 16,384,000 cells"):
        read(tmp_path / "stray.xlsx")


@pytest.fixture
def with_formula(tmp_path):
    """A workbook whose optional column holds a formula with this stored result."""

    def with_formula(result):
        with xlsxwriter.Workbook(tmp_path / "formula.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row("A1", ["customer", "demand", "pallets", "remark"])
            sheet.write_row("A2", ["A", 6])
            sheet.write_formula("C2", "=B2/E2", None, result)
            sheet.write_formula("D2", "=1/0", None, "#DIV/0!")
        return tmp_path / "formula.xlsx"

    return with_formula


def test_a_formula_gives_its_result_whatever_fails_in_other_columns(read, with_formula):
    assert read(with_formula(3)).columns == {"customer": ["A"], "demand": [6], "pallets": [3]}


@pytest.mark.parametrize(
    ("result", "cause"),
    [("#DIV/0!", "a formula's error"), ("#N/A", "a formula's error"), ("", "without a result")],
)
def test_a_failed_formula_is_not_taken_for_an_empty_cell(read, with_formula, result, cause):
    with pytest.raises(InputError, match=f"row 2: the pallets .*{cause}"):
        read(with_formula(result))


def merged(path, header, first, rest):
    """The first column is merged over all rows, and so is an empty cell far below them."""
    with xlsxwriter.Workbook(path) as book:
        sheet, style = book.add_worksheet(), book.add_format()
        if isinstance(first, dt.date | dt.time):
            style.set_num_format("yyyy-mm-dd" if isinstance(first, dt.date) else "hh:mm")
        sheet.write_row(1, 1, header)
        sheet.merge_range(2, 1, 1 + len(rest), 1, first, style)
        sheet.merge_range(50, 9, 60, 9, "", style)
        for row, cells in enumerate(rest, 2):
            sheet.write_row(row, 2, cells)
    return path


@pytest.mark.parametrize("day", [dt.date(2026, 4, 23), "23.04.2026"])
def test_a_date_merged_over_rows_belongs_to_each(read, tmp_path, day):
    path = merged(tmp_path / "a.xlsx", ["date", "customer", "demand"], day, [["A", 1], ["B", 2]])
    assert read(path).columns["date"] == [dt.date(2026, 4, 23)] * 2


@pytest.mark.parametrize(("written", "name"), [(1001, "1001"), (" 007 ", "007"), ("1-2", "1-2")])
def test_a_numeric_id_merged_over_rows_belongs_to_each(orders, tmp_path, written, name):
    path = merged(tmp_path / "a.xlsx", ["customer", "demand"], written, [[1], [2]])
    rows = read_table(path, replace(orders, unique=()), TableSettings())
    assert rows.columns == {"customer": [name, name], "demand": [1, 2]}


@pytest.mark.parametrize("total", [6, "6"])
def test_a_merged_amount_is_refused(read, tmp_path, total):
    path = merged(tmp_path / "a.xlsx", ["demand", "customer"], total, [["A"], ["B"]])
    with pytest.raises(InputError, match="row 4: the demand is merged over several rows"):
        read(path)


def test_a_merged_amount_does_not_pass_for_an_empty_cell(read, tmp_path):
    path = merged(tmp_path / "a.xlsx", ["pallets", "customer", "demand"], 6, [["A", 1], ["B", 2]])
    with pytest.raises(InputError, match="row 4: the pallets is merged"):
        read(path)


@pytest.mark.parametrize(
    ("table", "name", "written", "value"),
    [
        (cvrp.CUSTOMERS, "latest", dt.time(0, 30), 30),
        (cvrp.CUSTOMERS, "latest", 30, 30),
        (cvrp.CUSTOMERS, "service_time", 5, 5),
        (cvrp.HISTORY, "date", 20260323, dt.date(2026, 3, 23)),
        (picking.LINES, "block", 2, 2),
        (picking.LINES, "aisle", 3, 3),
    ],
)
def test_what_is_no_total_belongs_to_each_merged_row(tmp_path, table, name, written, value):
    others = ["order", "quantity"] if table is picking.LINES else ["customer", "demand"]
    path = merged(tmp_path / "a.xlsx", [name, *others], written, [["A", 1], ["B", 2]])
    assert read_table(path, table, TableSettings()).columns[name] == [value] * 2
