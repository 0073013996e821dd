"""Rows as the bytes of each kind of workbook. A cell is text, a float or a date."""

import datetime as dt
import io
import struct
import zipfile
from xml.sax.saxutils import escape

import xlsxwriter

_ODS = "application/vnd.oasis.opendocument.spreadsheet"
_SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)
_SECTOR, _END, _FREE = 512, -2, -1


def xlsx(rows):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "d/m/yy"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def ods(rows):
    """With the empty cells up to the sheet's edges, as LibreOffice writes a styled sheet."""
    filler = '<table:table-cell table:number-columns-repeated="1000"/>'
    lines = [
        f"<table:table-row>{''.join(map(_ods_cell, r))}{filler}</table:table-row>" for r in rows
    ]
    rest = f'<table:table-row table:number-rows-repeated="1048000">{filler}</table:table-row>'
    return ods_of("".join(lines) + rest)


def ods_of(rows_as_xml):
    content = (
        f"<office:document-content {_SPACES}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sheet1">{rows_as_xml}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": _ODS, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xls(rows):
    """BIFF8 records. A date is its day number, which is what Excel stores."""
    size = struct.pack("<IIHHH", 0, len(rows), 0, max(map(len, rows)), 0)
    cells = (
        _xls_cell(number, column, cell)
        for number, row in enumerate(rows)
        for column, cell in enumerate(row)
        if cell != ""
    )
    sheet = _begin(0x10) + _record(0x200, size) + b"".join(cells) + _record(0xA)

    def book(start):
        return _begin(5) + _record(0x85, struct.pack("<IHBB", start, 0, 1, 0) + b"S") + _record(0xA)

    return _compound(book(len(book(0))) + sheet)


def _ods_cell(cell):
    if isinstance(cell, str):
        text = f'office:value-type="string"><text:p>{escape(cell)}</text:p></table:table-cell>'
        return f"<table:table-cell {text if cell else '/>'}"
    kind, key = ("date", "date-value") if isinstance(cell, dt.date) else ("float", "value")
    return f'<table:table-cell office:value-type="{kind}" office:{key}="{cell}"/>'


def _xls_cell(row, column, cell):
    place = struct.pack("<HHH", row, column, 0)
    if isinstance(cell, str):
        return _record(0x204, place + struct.pack("<HB", len(cell), 1) + cell.encode("utf-16-le"))
    number = (cell - dt.date(1899, 12, 30)).days if isinstance(cell, dt.date) else cell
    return _record(0x203, place + struct.pack("<d", number))


def _begin(kind):
    return _record(0x809, struct.pack("<HH12x", 0x600, kind))


def _record(kind, data=b""):
    return struct.pack("<HH", kind, len(data)) + data


def _compound(stream):
    """A header, the table of sectors, the directory and the stream, which must be under 63 kB."""
    count = max(8, -(-len(stream) // _SECTOR))
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, _END, 0, _END, 0, 0
    )
    chain = struct.pack(f"<{count + 2}i", -3, _END, *range(3, count + 2), _END)
    entries = _entry("Root Entry", 5, 1, _END, 0) + _entry("Workbook", 2, _FREE, 2, count * _SECTOR)
    return (
        header.ljust(_SECTOR, b"\xff")
        + chain.ljust(_SECTOR, b"\xff")
        + entries.ljust(_SECTOR, b"\0")
        + stream.ljust(count * _SECTOR, b"\0")
    )


def _entry(name, kind, child, start, size):
    named = name.encode("utf-16-le"), 2 * len(name) + 2
    return struct.pack("<64sHBB3i36xiQ", *named, kind, 1, _FREE, _FREE, child, start, size)
