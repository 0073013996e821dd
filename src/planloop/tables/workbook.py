"""Read Excel and OpenDocument workbooks, within limits on what they unpack to."""

import io
import re
import zipfile
import zlib
from pathlib import Path

from planloop.core.errors import InputError
from planloop.tables.declaration import Cell
from planloop.tables.text import MAX_BYTES

MAX_CELLS = 10_000_000
UNCALCULATED = "#UNCALCULATED!"
"""What a formula reads as, where the workbook does not hold its result."""

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_FAILURE = re.compile(r"#(N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC)!)")
_ERROR_CELL = re.compile(rb'(<c [^<>]*?\bt=)"e"')
# Excel marks a formula that gives empty text as "str", and a script leaves the result out.
_NO_RESULT = re.compile(
    rb'<c (?![^<>]*\bt="str")[^<>]*?\b(r="\w+")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)'
    rb"(?:<v ?/>|<v></v>)?</c>"
)


def is_workbook(data: bytes) -> bool:
    """By content, because exports are often named .xls while they hold text, and the reverse."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def refuse_failed_formula(cell: Cell) -> None:
    """Raise `ValueError` for a spreadsheet's error value, which its CSV exports hold too."""
    if cell == UNCALCULATED:
        raise ValueError("is a formula without a result. Open the file in a spreadsheet and save.")
    if isinstance(cell, str) and _FAILURE.fullmatch(cell):
        raise ValueError("is a formula's error. Mend the formula, or type the value.")


def read_workbook(data: bytes, path: Path, sheet: str | None) -> dict[str, list[list[Cell]]]:
    """The rows of the named sheet, or else of each visible one, from row 1."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            _check_size(data, path)
            data = _with_failures_as_text(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        names = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if sheet is not None and len(sheets) > 1:
            names = [_named(sheet, [each.name for each in sheets], path)]
        return {
            name: [list(row) for row in book.get_sheet_by_name(name).to_python(False)]
            for name in names
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{path}: this is not a workbook that can be read ({error}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from None


def _named(sheet: str, names: list[str], path: Path) -> str:
    for name in names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    raise InputError(
        f"{path}: there is no sheet {sheet!r}. Set tables.sheet to one of {', '.join(names)}."
    )


def _check_size(data: bytes, path: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(
                f"{path}: it unpacks to more than the limit of {MAX_BYTES >> 20} MB. "
                "Split it, or save the table as CSV."
            )
        cells = sum(_extent(archive.read(name)) for name in _sheet_files(archive))
    if cells > MAX_CELLS:
        raise InputError(
            f"{path}: its sheets span {cells:,} cells, above the limit of {MAX_CELLS:,}. "
            "Delete stray cells far from the table, or save the table as CSV."
        )


def _sheet_files(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")]


def _with_failures_as_text(data: bytes) -> bytes:
    """calamine gives a failed formula as an empty cell, which an optional column would accept."""
    stand_in = rb'<c \1 t="str"><v>%b</v></c>' % UNCALCULATED.encode()
    changed = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in _sheet_files(archive):
            sheet = archive.read(name)
            if b'"e"' in sheet or b"<f" in sheet:
                shown = _ERROR_CELL.sub(rb'\1"str"', _NO_RESULT.sub(stand_in, sheet))
                if shown != sheet:
                    changed[name] = shown
        if not changed:
            return data
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as copy:
            for name in dict.fromkeys(archive.namelist()):
                copy.writestr(name, changed.get(name) or archive.read(name))
    return buffer.getvalue()


def _extent(sheet: bytes) -> int:
    """The cells from A1 to the farthest value, all of which calamine allocates."""
    rows, letters = 0, {b"A"}
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(letters, key=lambda name: (len(name), name))
    return rows * sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last)))
