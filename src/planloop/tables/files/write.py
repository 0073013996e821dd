"""Write rows as CSV or as a workbook, so that a user's text stays text."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SHEET_ROWS = 1_048_576


def write_rows(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Write rows as `.csv` or `.xlsx`, by suffix. The columns are the keys, in order."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    records: list[Sequence[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"{path}: a table is written as .csv or .xlsx. Change the suffix.")
    if suffix == ".xlsx" and len(records) > _SHEET_ROWS:
        raise InputError(f"{path}: {len(rows):,} rows do not fit on a sheet. Write a .csv file.")
    data = csv_bytes(records) if suffix == ".csv" else _workbook_bytes(records)
    try:
        path.write_bytes(data)
    except OSError as error:
        raise InputError(f"{path}: it cannot be written ({error.strerror}).") from None


def csv_bytes(records: Iterable[Sequence[Any]]) -> bytes:
    """Records as CSV, with the same bytes on every machine and numbers that read back exactly."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_csv_cell, row) for row in records)
    text = buffer.getvalue()
    # Excel needs the mark to read accents, and other programs prefer it absent.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def csv_records(data: bytes) -> list[list[str]]:
    """The cells that `csv_bytes` wrote, as text and otherwise exactly as they were."""
    rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    return [[c.removeprefix("'") if _FORMULA.match(c) else c for c in row] for row in rows]


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        # The apostrophe keeps a spreadsheet from running it. The reader takes it off again.
        return f"'{value}" if _FORMULA.match(value) else value
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    return value


def _workbook_bytes(records: Sequence[Sequence[Any]]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd", "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(buffer, options) as book:
        sheet = book.add_worksheet()
        for row, record in enumerate(records):
            for column, value in enumerate(record):
                if isinstance(value, Real | dt.date):
                    sheet.write(row, column, value)
                elif re.fullmatch("<r>.*</r>", str(value), re.DOTALL):
                    # xlsxwriter takes such text for its own XML, unless it comes in pieces.
                    sheet.write_rich_string(row, column, "<", "r", str(value)[2:])
                elif value is not None:
                    sheet.write_string(row, column, str(value))
        sheet.set_row(0, None, book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        sheet.autofit()
    return buffer.getvalue()
