"""The one decoder of the user's text files."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from planloop.core.errors import InputError
from planloop.tables.files.codepages import CodePageError, guess_code_page

MAX_BYTES = 256 * 2**20

_LINE = re.compile(r".*\n|.+")
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None = None) -> str:
    """A file's text, without byte-order marks and with every line ending in `\\n`.

    `encoding` is for files that are not Unicode, so one setting serves a mixed history.
    """
    return decode(read_bytes(path), path, encoding)


def read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded as well.
            data = b"" if size > MAX_BYTES else file.read(-1 if path.is_file() else MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}).") from None
    if max(size, len(data)) > MAX_BYTES:
        raise InputError(f"{path}: it is larger than the limit of {MAX_BYTES >> 20} MB. Split it.")
    return data


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that hold more than spaces or a `#` remark, trimmed. A reader may stop early."""
    for number, found in enumerate(_LINE.finditer(text), 1):
        if (line := found[0].strip()) and not line.startswith("#"):
            yield number, line


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    if _is_binary(data):
        raise InputError(
            f"{path}: this is not a text file or a workbook, but a PDF, a picture or the like. "
            "Export its data as CSV or .xlsx."
        )
    codec = _unicode_form(data) or encoding or guess_code_page(data, path)
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError(
            f"tables.encoding: {codec!r} is not an encoding. Use a name such as cp1252."
        ) from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise CodePageError(
            f"{path}, line {line}: this is not {codec} text. "
            "Save the file as UTF-8, or set tables.encoding to its encoding."
        ) from None
    # Joined files have marks in the middle, and old DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: there is a zero byte, so this is not a text file. "
            "Save it as UTF-8 text."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Text that was pasted from Markdown. Its lines stay where they were.
    return _FENCE.sub("", text) if re.match(r"\s*```", text) else text


def _is_binary(data: bytes) -> bool:
    """One stray control character is a fault of its line, and several are no text."""
    head = data[:4096]
    if head.startswith(b"%PDF-"):
        return True
    many = len(_CONTROL.findall(head)) > max(2, len(head) / 50)
    return many and not (_unicode_form(head) or "").startswith(("utf-16", "utf-32"))


def _unicode_form(data: bytes) -> str | None:
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    # Without a mark, UTF-16 shows in the zero byte beside each digit and separator.
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8" if data.startswith(codecs.BOM_UTF8) or b"\0" in head else None
    return "utf-8"
