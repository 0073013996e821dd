"""Read Excel and OpenDocument workbooks, within limits on what they unpack to."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self
from xml.parsers.expat import ExpatError

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.cells.dates import is_date
from planloop.tables.declaration import Cell
from planloop.tables.files.extents import Extent, old_extent, sheet_files, zipped_extent
from planloop.tables.files.text import MAX_BYTES
from planloop.tables.old_reading import is_mended

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_CELLS = 10_000_000
UNCALCULATED = "#UNCALCULATED!"
"""What a formula reads as, where the workbook does not hold its result."""

_MAX_LABEL_LENGTH = 200
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, EOFError, OSError),
    *(RuntimeError, ValueError, LookupError, OverflowError),
)
_FAILURE = re.compile(r"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC)!)")
_ERROR_CELL = re.compile(rb'(<c [^<>]*?\bt=)"e"')
# Excel marks a formula that gives empty text as "str", and a script leaves the result out.
_NO_RESULT = re.compile(
    rb'<c (?![^<>]*\bt="str")[^<>]*?\b(r="\w+")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)'
    rb"(?:<v ?/>|<v></v>)?</c>"
)
# XlsxWriter stores 0 as each formula's result, and asks the spreadsheet to calculate on loading.
_CALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ZERO_RESULT = re.compile(rb"(</f>)<v>0</v>")
_PROPERTIES = ("xl/workbook.xml", "content.xml")
# As .xlsx, .ods and .xls say it.
_FROM_1904 = re.compile(
    rb'date1904="(1|true)"|null-date[^<>]*"1904-01-01"'
    rb"|\x22\x00\x02\x00\x01\x00"
)


class Workbook(NamedTuple):
    """Each sheet's rows from row 1, the hidden sheets, and whether days count from 1904."""

    rows: dict[str, list[list[Cell]]]
    hidden: set[str]
    is_1904: bool


class UnderNumber(str):
    """An empty cell that a merged number covers. Only its column tells if that is a total."""

    number: Cell

    def __new__(cls, number: Cell) -> Self:
        cell = super().__new__(cls, "")
        cell.number = number.strip() if isinstance(number, str) else number
        return cell


def is_workbook(data: bytes) -> bool:
    """Whether these bytes start as a workbook does.

    The suffix cannot tell, because exports are often named .xls while they hold text.
    """
    return data.startswith((_ZIP, _OLD_EXCEL))


def refuse_failed_formula(cell: Cell) -> None:
    """Raise `ValueError` for a spreadsheet's error value, which its CSV exports hold too."""
    if cell == UNCALCULATED:
        raise ValueError(
            "is a formula without a result. Open the file in a spreadsheet, recalculate and save."
        )
    if isinstance(cell, str) and _FAILURE.fullmatch(cell):
        raise ValueError("is a formula's error. Mend the formula, or type the value.")


def read_workbook(data: bytes, path: Path, settings: TableSettings) -> Workbook:
    """The sheet that `tables.sheet` names, or else all of them."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            data, properties = _repacked(data, path, settings)
        else:
            _check_extent(old_extent(data), path)
            properties = data
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets]
        hidden = {each.name for each in sheets if each.visible != SheetVisibleEnum.Visible}
        if settings.sheet is not None and len(sheets) > 1:
            names, hidden = [_named(settings.sheet, names, path)], set()
        rows = {name: _rows_of(book.get_sheet_by_name(name)) for name in names}
        return Workbook(rows, hidden, bool(_FROM_1904.search(properties)))
    except BaseException as error:
        # A panic in calamine's Rust is no Exception, and its class cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not (is_panic or isinstance(error, (CalamineError, *_DAMAGE))):
            raise
        raise InputError(
            f"{path}: this is not a workbook that can be read ({str(error)[:100]}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from None


def _rows_of(sheet: "CalamineSheet") -> list[list[Cell]]:
    """A sheet's rows, with a label that is merged over several rows repeated in each."""
    rows: list[list[Cell]] = [list(row) for row in sheet.to_python(False)]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and _may_repeat(merged := rows[top][left]):
            below = merged if _is_label(merged) else UnderNumber(merged)
            for row in range(top + 1, min(bottom + 1, len(rows))):
                if rows[row][left] != "" or isinstance(rows[row][left], UnderNumber):
                    break
                rows[row][left] = below
    return rows


def _may_repeat(cell: Cell) -> bool:
    return not isinstance(cell, str) or 0 < len(cell) <= _MAX_LABEL_LENGTH


def _is_label(cell: Cell) -> bool:
    if isinstance(cell, str):
        return any(map(str.isalpha, cell)) or is_date(cell)
    return isinstance(cell, bool) or not isinstance(cell, int | float)


def _named(sheet: str, names: list[str], path: Path) -> str:
    for name in names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    raise InputError(
        f"{path}: there is no sheet {sheet!r}. Set tables.sheet to one of {', '.join(names)}."
    )


def _repacked(data: bytes, path: Path, settings: TableSettings) -> tuple[bytes, bytes]:
    """The archive, checked against the limits and written anew, and its part with the properties.

    calamine gets only what was measured here, since an archive may understate its sizes.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        listed = archive.infolist()
        if sum(member.file_size for member in listed) > MAX_BYTES:
            raise InputError(
                f"{path}: it unpacks to more than the limit of {MAX_BYTES >> 20} MB. "
                "Split it, or save the table as CSV."
            )
        members = {member.filename: _unpacked(archive, member) for member in listed}
    _check_extent(zipped_extent(members), path)
    properties = next((members[name] for name in _PROPERTIES if name in members), b"")
    for name in sheet_files(members):
        sheet = members[name]
        if _CALCULATE_ON_LOAD.search(properties) and _ZERO_RESULT.search(sheet):
            fault = "formulas that were never calculated are read as 0."
            sheet = _ZERO_RESULT.sub(rb"\1", sheet) if is_mended(settings, path, fault) else sheet
        members[name] = _with_failures_as_text(sheet)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in list(members):
            copy.writestr(name, members.pop(name))
    return buffer.getvalue(), properties


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only for these two does Python stop unpacking at the size that is asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("no spreadsheet compresses in this way")
    with archive.open(member) as file:
        return file.read(member.file_size)


def _check_extent(extent: Extent, path: Path) -> None:
    if extent.cells > MAX_CELLS:
        raise InputError(
            f"{path}: its sheets span {extent.cells:,} cells, above the limit of {MAX_CELLS:,}. "
            "Delete stray cells far from the table, or save the table as CSV."
        )
    if extent.characters > MAX_BYTES:
        raise InputError(
            f"{path}: the text of its cells unpacks to more than the limit of "
            f"{MAX_BYTES >> 20} MB. Delete the columns with long texts, or split it."
        )


def _with_failures_as_text(sheet: bytes) -> bytes:
    """calamine gives a failed formula as an empty cell, which an optional column would accept."""
    if b'"e"' not in sheet and b"<f" not in sheet:
        return sheet
    stand_in = rb'<c \1 t="str"><v>%b</v></c>' % UNCALCULATED.encode()
    return _ERROR_CELL.sub(rb'\1"str"', _NO_RESULT.sub(stand_in, sheet))
