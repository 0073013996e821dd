"""Sheets count like files, and the names of sheets, files and folders give roles and dates."""

import datetime as dt

import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.warnings import collecting

DAY = dt.date(2026, 3, 24)
ORDERS = "customer,demand\n1,4\n2,5\n"
ROUTES = "route,stop,customer\n1,1,1\n1,2,2\n"
APART = "route,stop,customer\n1,1,1\n2,1,2\n"
DISTANCES = ",0,1,2\n0,0,7,9\n1,8,0,3\n2,9,2,0\n"


@pytest.fixture
def book(tmp_path):
    def book(name, sheets):
        with xlsxwriter.Workbook(tmp_path / name) as workbook:
            for title, text in sheets.items():
                sheet = workbook.add_worksheet(title)
                for row, line in enumerate(text.splitlines()):
                    sheet.write_row(row, 0, line.split(","))
        return tmp_path / name

    return book


@pytest.fixture
def ingest(cvrp, known):
    return lambda *paths: {p.date: p.instance for p in cvrp().read_periods(paths, known)}


def test_every_sheet_of_a_workbook_is_read(cvrp, known, book, ingest):
    sheets = {"orders": ORDERS, "executed": ROUTES, "planned": APART, "fleet": "capacity\n9\n"}
    path = book("2026-03-24.xlsx", sheets | {"km": DISTANCES, "Notes": "Rain", "Sheet9": ""})
    with collecting() as found:
        day = ingest(path)[DAY]
    assert (day.executed.routes, day.planned.routes) == (((1, 2),), ((1,), (2,)))
    assert (day.capacity, day.executed.distance) == (9, 19)
    (line,) = found.sentences()
    assert "sheet 'Notes': this sheet is not read" in line
    solved = cvrp().read_instance(path, known)
    assert cvrp().fingerprint(solved) == cvrp().fingerprint(day)


@pytest.mark.parametrize(
    ("name", "sheets", "kind"),
    [
        ("export", {"planned": ROUTES}, "planned"),
        ("routes", {"Planned routes": ROUTES}, "planned"),
        ("executed", {"planned": ROUTES}, "executed"),
        ("planned", {"Sheet1": ROUTES, "Notes": "Rain"}, "planned"),
        ("executed", {"planned": ROUTES, "Notes": "Rain"}, "planned"),
    ],
)
def test_a_sheet_or_its_file_names_the_kind_of_routes(book, file, ingest, name, sheets, kind):
    day = ingest(book(f"{name}-{DAY}.xlsx", sheets), file(f"{DAY}.csv", ORDERS))[DAY]
    assert [each for each in ("executed", "planned") if getattr(day, each)] == [kind]


def test_a_sheets_name_gives_its_date(book, ingest):
    days = ingest(book("week.xlsx", {"2026-03-23": "customer,demand\n3,1\n", "24.03.2026": ORDERS}))
    assert {date.day: day.customers for date, day in days.items()} == {23: (3,), 24: (1, 2)}


def test_sheets_that_are_broken_or_rival_are_refused(book, ingest):
    with pytest.raises(InputError, match="sheet 'executed', row 1: there is no column 'stop'"):
        ingest(book(f"{DAY}.xlsx", {"orders": ORDERS, "executed": "route,customer\n1,1\n"}))
    with pytest.raises(InputError, match=r"'old' and 'new' each hold .* Set tables\.sheet"):
        ingest(book(f"{DAY}.xlsx", {"old": ORDERS, "new": "customer,demand\n3,1\n"}))


@pytest.mark.parametrize(
    ("name", "named", "kind"),
    [
        ("all/20260324/executed/van1.csv", "all", "executed"),
        ("all/20260324/planned/van1.csv", "all/20260324/planned/van1.csv", "planned"),
        ("all/20260324/north/vans/1.csv", "all/20260324", "executed"),
        ("planned/20260324/van1.csv", "planned", "planned"),
    ],
)
def test_a_days_folder_dates_the_files_below_it(file, ingest, tmp_path, name, named, kind):
    file(name, ROUTES)
    day = ingest(tmp_path / named, file(f"{DAY}.csv", ORDERS))[DAY]
    assert getattr(day, kind).routes == ((1, 2),)


def test_a_folder_above_the_named_one_dates_nothing(file, ingest):
    with pytest.raises(InputError, match="its date is not known"):
        ingest(file("backup-2026-03-24/north/orders.csv", ORDERS).parent)


@pytest.mark.parametrize("name", ["orders-2026-03-24.csv", "20260324/orders.csv", "20260324.vrp"])
def test_a_name_dates_the_day_that_is_solved(cvrp, file, known, four_text, name):
    path = file(name, four_text if name.endswith("vrp") else ORDERS)
    assert cvrp().read_instance(path, known).date == DAY


def test_its_rows_come_before_the_name(cvrp, file, known):
    path = file("export-2026-03-20.csv", "date,customer,demand\n2026-03-24,1,4\n")
    assert cvrp().read_instance(path, known).date == DAY


def test_a_misspelt_limit_is_refused_and_other_columns_are_pointed_out(file, ingest, capsys):
    orders = file(f"{DAY}/orders.csv", "customer,demand,servce time\n1,4,2\n2,5,2\n")
    with pytest.raises(InputError, match="line 1: column 'capcity' is nearly 'capacity'"):
        ingest(orders, file(f"{DAY}/days.csv", "vehicles,capcity\n2,8\n"))
    file(f"{DAY}/days.csv", "vehicles,payload\n2,8\n")
    file(f"{DAY}/executed.csv", "route,stop,customer,vehcle\n1,1,1,A\n")
    assert ingest(orders.parent)[DAY].vehicles == 2
    said = capsys.readouterr().err
    assert "column 'payload' is not used" in said
    assert "tables.columns.vehicle='vehcle'" in said
    assert "tables.columns.service_time='servce time'" in said
