"""The words and numbers by which routers and people say that a leg cannot be driven."""

import math
import re

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.optimisation.routing.model.instance import MAX_VALUE
from planloop.tables.declaration import Cell
from planloop.tables.faults import figure
from planloop.tables.old_reading import is_mended

_WORDS = re.compile(
    r"[+-]?(inf|infinity|∞)|[-\u2212]1([.,]0+)?|\d([.,]\d+)?e\+?\d{3}"
    r"|no[ _]?(route|path)|unreachable|zero_results|not_found",
    re.IGNORECASE,
)
_AS_NUMBER = "1e300"
_LEAST_MARKER, _CERTAIN = 999, 999_999_999
# The first digits of the largest integers of 16, 32 and 64 bits, in any metric unit.
_LARGEST_INTEGERS = re.compile(r"32767|65535|(214748|429496|922337|184467)\d+")


def says_no_route(cell: Cell) -> bool:
    """Whether a cell is `inf`, -1, a router's word for no route, or too large for a float."""
    return bool(_WORDS.fullmatch(cell)) if isinstance(cell, str) else cell == -1


def as_number(cell: Cell) -> Cell:
    """The cell, or a number that `bar_huge` bars if the cell says that there is no route."""
    return _AS_NUMBER if says_no_route(cell) else cell


def bar_huge(values: Floats, place: object, settings: TableSettings, unit: float = 1.0) -> None:
    """Make infinite each value that stands for no route, such as 99999 among distances of 20.

    The file's own numbers are the values divided by `unit`.
    """
    values[values > MAX_VALUE * unit] = math.inf
    ceiling = math.inf
    # A table may have several such values, so they are peeled off from the top.
    while (top := values.max(where=values < ceiling, initial=0)) >= _LEAST_MARKER * unit:
        least = values.min(where=values >= top / 2, initial=top)
        below = values.max(where=values < least, initial=0)
        written = float(figure(least / unit))
        if not _stands_out(written, below / unit):
            break
        ceiling, fault = least, f"{figure(written)} is far above the other values"
        if not is_mended(settings, place, f"{fault}, yet is driven like any leg."):
            break
        values[values >= least] = math.inf
        if written < _CERTAIN:
            warn(
                place,
                f"{fault}, so it is taken for no route, and its legs are barred. "
                "Write inf in its place, or correct it.",
            )


def _stands_out(value: float, below: float) -> bool:
    """The less a value looks like a marker, the further it must be above the next one."""
    digits = np.format_float_positional(value).replace(".", "").rstrip("0")
    if re.fullmatch("9{3,}", digits) or _LARGEST_INTEGERS.fullmatch(digits):
        return value >= _CERTAIN or value >= 3 * below
    if digits == "1" and value >= 1e4:
        return 0 < below <= value / (50 if value >= 1e5 else 200)
    return value >= 1e6 and 0 < below <= value / 1000
