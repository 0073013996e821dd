"""Tell the code page of a file that is not Unicode, or refuse to guess."""

import re
from pathlib import Path

from planloop.core.errors import InputError

_WESTERN_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",  # French
    "äöüßé",  # German
    "áéíñóúüªº",  # Spanish
    "áâãàçéêíóôõúªº",  # Portuguese
    "àèéìíïòóúùüç",  # Italian and Catalan
    "åäöæøéü",  # Nordic
)
_PUNCTUATION = "\xa0€£¥§©®°±²³µ·×«»¿¡‘’‚“”„–—…•™´½¼"  # noqa: RUF001
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_SAMPLE_BYTES = 200_000


class CodePageError(InputError):
    """The text is not in the encoding that was named, or in none that can be told."""


def guess_code_page(data: bytes, path: Path) -> str:
    """Windows-1252 where every word reads as a Western one in it, or else a sure detection."""
    foreign = [
        (number, line) for number, line in enumerate(data.splitlines(), 1) if not line.isascii()
    ]
    odd = next((number for number, line in foreign if not _reads_as_western(line)), None)
    if odd is None:
        return "cp1252"

    # Statistics need more text than a few names, so they come second.
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for _, line in foreign)[:_SAMPLE_BYTES].rsplit(b"\n", 1)[0]
    matches = list(from_bytes(sample))
    sure = [match for match in matches if match.chaos < 0.05 and match.coherence >= 0.5]
    if len(sure) == 1 and not any(_is_utf8(line) for _, line in foreign):
        return sure[0].encoding
    raise CodePageError(
        f"{path}, line {odd}: the text is not UTF-8, and its code page is unclear. Save the file "
        "as UTF-8, or set tables.encoding (such as cp1252, cp1250, cp1251, cp850 or mac_roman)."
    )


def _is_utf8(line: bytes) -> bool:
    return "\ufffd" not in line.decode("utf-8", "replace")


def _reads_as_western(line: bytes) -> bool:
    return all(map(_is_western, _WORD.findall(line.decode("cp1252", "replace"))))


def _is_western(word: str) -> bool:
    if word.isascii():
        return True
    if re.search(r"^[£¥³¿‚„][A-Za-z\xc0-\xff]|[A-Za-z]{2}[£¥³¿‚„…•]", word):  # noqa: RUF001
        # These are letters in other code pages, and no Western word holds them.
        return False
    for part in re.split(r"[\xa0‘’´–—·]", word):  # noqa: RUF001
        letters = part.strip(_PUNCTUATION)
        accents = [letter for letter in letters.lower() if not letter.isascii()]
        if len(accents) == len(letters) > 2 or re.search(r"[a-z][À-Þ]", letters):
            return False
        if not any(set(accents) <= set(alphabet) for alphabet in _WESTERN_ALPHABETS):
            return False
    return True
