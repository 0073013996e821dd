"""The units of size and load that headings state. None is converted, so they must agree."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from planloop.core.warnings import warn
from planloop.tables.faults import Place, figure, quoted
from planloop.tables.header import Header, words_of

_SPELLINGS = {
    "mm": "millimetres millimeters millimeter",
    "cm": "centimetres centimeters centimeter",
    "dm": "decimetres decimeters",
    "m": "metre metres meter meters",
    "km": "kilometres kilometers kilometer",
    "inches": "in inch",
    "feet": "ft foot",
    "miles": "mi",
    "g": "gram grams gramm",
    "kg": "kgs kilo kilos kilograms kilogramm",
    "t": "ton tons tonne tonnes tonnen",
    "lb": "lbs pounds",
    "litres": "l ltr liters liter dm3",
    "cm3": "ccm",
    "m3": "cbm",
    "ft3": "cuft cft cf",
    "pallets": "pal paletten",
    "pieces": "pcs stk parcels",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_CUBES = {"cm": "cm3", "dm": "litres", "m": "m3", "feet": "ft3"}
_CUBIC = re.compile(r"(?<![a-z])cu(bic)?(?![a-z])|\^3", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_MAX_TONNES = 200
"""More than any road vehicle carries."""


class StatedUnit(NamedTuple):
    """The unit in which a heading gives a quantity, such as the sizes or the weights."""

    quantity: str
    unit: str
    heading: str
    place: Place


def stated_units(header: Header, quantities: Mapping[str, str]) -> list[StatedUnit]:
    """The units that a header states. `quantities` says what each column of interest measures."""
    return [
        StatedUnit(quantity, unit, header.headings[at], header.place)
        for name, quantity in quantities.items()
        for at in header.matches.get(name, ())
        if (unit := _unit_of(header.headings[at]))
    ]


def warn_of_mixed_units(stated: Iterable[StatedUnit]) -> None:
    """Warn of each heading whose unit is not that of the first one for its quantity."""
    firsts: dict[str, StatedUnit] = {}
    for each in stated:
        if (first := firsts.setdefault(each.quantity, each)).unit != each.unit:
            warn(
                each.place,
                f"column {quoted(each.heading)} is in {each.unit}, but {quoted(first.heading)} in "
                f"{first.place.file} is in {first.unit}, and the numbers are taken as they stand. "
                f"Give all {each.quantity} in one unit.",
            )


def warn_of_tonnes(stated: Iterable[StatedUnit], capacity: float) -> None:
    """Warn where loads are in tonnes, and the capacity looks like kilograms."""
    for each in stated:
        if each.unit == "t" and _MAX_TONNES < capacity < float("inf"):
            warn(
                each.place,
                f"column {quoted(each.heading)} is in t, so a vehicle carries "
                f"{figure(capacity)} t. Give problem.capacity in the same unit.",
            )


def _unit_of(heading: str) -> str | None:
    """The unit in `width (cm)`, `width (in cm)`, `width_cm`, `volume (cu ft)` or `kg`."""
    words = words_of(" ".join(_BRACKETS.findall(heading))) or words_of(heading)[-1:]
    # A heading of one letter, such as L, is a name.
    words = [word for word in words if word in _UNITS and len(heading) > 1]
    if not words:
        return None
    unit = _UNITS[min(words, key=lambda word: word == "in")]
    return _CUBES.get(unit, unit) if _CUBIC.search(heading) else unit
