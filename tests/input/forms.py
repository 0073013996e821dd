"""A clean file as people and programs save it. Each form maps text to text or bytes."""

import datetime as dt
import re
import unicodedata

from tests.input import workbooks

_DATE = r"(\d{4})-(\d\d)-(\d\d)"
_NUMBER = r"-?(0|[1-9]\d*)(\.\d+)?"

OF_ANY_TEXT = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "empty lines and no last line end": lambda text: "\n" + text.replace("\n", " \n\n").rstrip(),
    "accents apart": lambda text: unicodedata.normalize("NFD", text),
    "a Markdown fence": lambda text: f"```\n{text.rstrip()}\n```\n",
}


def cells(change):
    """The form that changes each cell below the header, and parts cells by semicolons."""

    def form(text):
        header, *rows = rows_of(text)
        return "".join(";".join(row) + "\n" for row in [header, *(map(change, r) for r in rows)])

    return form


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


def header(change):
    return lambda text: re.sub(
        ".*", lambda line: ",".join(map(change, line[0].split(","))), text, count=1
    )


def _numbers(thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    return cells(
        lambda cell: f"{float(cell):,.2f}".translate(marks) if re.fullmatch(_NUMBER, cell) else cell
    )


def _dates(spelling):
    return lambda text: re.sub(
        _DATE, lambda day: f"{dt.date.fromisoformat(day[0]):{spelling}}", text
    )


def _workbook(write):
    def typed(cell):
        if re.fullmatch(_DATE, cell):
            return dt.date.fromisoformat(cell)
        return float(cell) if re.fullmatch(_NUMBER, cell) else cell

    return lambda text: write(
        [["Export of the week"], [""], *(list(map(typed, r)) for r in rows_of(text))]
    )


OF_TABLES = OF_ANY_TEXT | {
    "Excel's Unicode text": lambda text: text.replace(",", "\t").encode("utf-16"),
    "a sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "quotes and spaces": cells(lambda cell: f' "{cell} "'),
    "1.234,50": _numbers(".", ","),
    "1,234.50": _numbers(",", "."),
    "1 234,50": _numbers("\xa0", ","),
    "a title and rows of separators": lambda text: f"Export of the week,,\n,,\n{text},,\n",
    "24.03.2026": _dates("%d.%m.%Y"),
    "03/24/26": _dates("%m/%d/%y"),
    "24 Mar 2026": _dates("%d %b %Y 00:00"),
    ".xlsx": _workbook(workbooks.xlsx),
    ".ods": _workbook(workbooks.ods),
    ".xls": _workbook(workbooks.xls),
}
OF_HEADERS = {
    "case and spaces": header(lambda name: f" {name.title().replace('_', ' ')} "),
    "an extra column": lambda text: text.replace("\n", ",see Ann\n").replace(
        "see Ann", "remark", 1
    ),
}
"""A user's own model is given its headings as they are, so these would change its tables."""
