import pytest
import xlsxwriter

from planloop.core.settings import TableSettings
from planloop.tables.declaration import Column, Table
from planloop.tables.reader import read_table


@pytest.fixture
def orders():
    return Table(
        "order table",
        (
            Column("customer", "id", synonyms=("id",), aliases=("client",)),
            Column("demand", "number", least=0),
            Column("date", "date", required=False),
            Column("pallets", "integer", required=False, blank=True, least=0, most=33),
        ),
        unique=("customer",),
        refused={"time windows": "timewindow"},
    )


@pytest.fixture
def read(tmp_path, orders):
    """Read text, bytes or a file as the order table, under these `tables.*` keys."""

    def read(content, **settings):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "orders.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, orders, TableSettings(**settings))

    return read


@pytest.fixture
def workbook(tmp_path):
    def workbook(sheets, name="orders.xlsx", hidden=()):
        with xlsxwriter.Workbook(tmp_path / name, {"default_date_format": "dd/mm/yy"}) as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
                if title in hidden:
                    sheet.hide()
        return tmp_path / name

    return workbook
