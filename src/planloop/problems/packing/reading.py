"""Read planloop's own JSON, and that of the Clautiaux instances."""

import json
from decimal import Decimal
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.problems.packing.instance import Instance, Size
from planloop.tables.faults import quoted
from planloop.tables.json_text import parse_json
from planloop.tables.text import read_text

MOST_ITEMS, MOST_DECIMALS, LARGEST_SIZE = 2000, 6, 10**9
_FORM = '{"floor": [20, 10], "items": [[4, 5], [9, 2]]}'
_UNSUPPORTED = ("rotat", "turn", "quantit", "count", "demand", "copies")


def read_instance(path: Path, settings: TableSettings) -> Instance:
    text = read_text(path, settings.encoding)
    if not text.lstrip().startswith("{"):
        raise InputError(f"{path}: this is not a JSON object. Write it like {_FORM}.")
    document = parse_json(text, path)
    try:
        floor, items = _clautiaux(document) if "Objects" in document else _own(document)
        decimals = max(_decimals(side) for size in (floor, *items) for side in size)
        if max(floor) * 10**decimals > LARGEST_SIZE:
            raise _FaultError(
                "floor",
                f"with {decimals} decimals in the sizes, a side may be at most "
                f"{LARGEST_SIZE // 10**decimals:,}. Round the sizes.",
            )
    except _FaultError as fault:
        raise InputError(f"{path}, {fault.args[0]}: {fault.args[1]}") from None
    return Instance(floor, tuple(items), decimals)


class _FaultError(ValueError):
    """A place in the document, and the cause with its remedy."""


def _own(document: dict[str, Any]) -> tuple[Size, list[Size]]:
    floor, items = _pair(_member(document, "floor"), "floor"), _list(document, "items")
    for key, value in document.items():
        # Ignoring these would answer another question than the one that was asked.
        if value and any(word in key.lower() for word in _UNSUPPORTED):
            raise _FaultError(
                quoted(key), "items are never turned, and each is listed. Remove this key."
            )
    _require_few(len(items), "items")
    return floor, [_pair(item, f"items[{at}]") for at, item in enumerate(items)]


def _clautiaux(document: dict[str, Any]) -> tuple[Size, list[Size]]:
    floors, items = _list(document, "Objects"), list[Size]()
    if len(floors) != 1:
        raise _FaultError("Objects", f"there are {len(floors)} floors. Give exactly one.")
    for at, item in enumerate(_list(document, "Items")):
        size, copies = _named_pair(item, f"Items[{at}]"), item.get("Demand", 1)
        if type(copies) not in (int, float) or copies < 0 or copies % 1 != 0:
            raise _FaultError(
                f"Items[{at}].Demand", f"{_shown(copies)} is not a count. Write 0, 1, 2 or more."
            )
        _require_few(len(items) + copies, "Items")
        items += [size] * int(copies)
    return _named_pair(floors[0], "Objects[0]"), items


def _member(document: dict[str, Any], key: str) -> Any:
    if key not in document:
        raise _FaultError(key, f"this key is missing. Write the file like {_FORM}.")
    return document[key]


def _list(document: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(value := _member(document, key), list):
        raise _FaultError(key, f"{_shown(value)} is not a list. Put the sizes between [ and ].")
    return value


def _require_few(count: float, place: str) -> None:
    if count > MOST_ITEMS:
        raise _FaultError(place, f"there are more than {MOST_ITEMS:,} items. Split the floor.")


def _pair(value: Any, place: str) -> Size:
    if not isinstance(value, list) or len(value) != 2:
        raise _FaultError(place, f"{_shown(value)} is not a size. Write [width, height].")
    return _side(value[0], f"{place}[0]"), _side(value[1], f"{place}[1]")


def _named_pair(value: Any, place: str) -> Size:
    if not isinstance(value, dict) or not {"Length", "Height"} <= value.keys():
        raise _FaultError(place, 'this is not a size. Write it like {"Length": 4, "Height": 5}.')
    return _side(value["Length"], f"{place}.Length"), _side(value["Height"], f"{place}.Height")


def _side(value: Any, place: str) -> float:
    if type(value) not in (int, float):
        raise _FaultError(place, f"{_shown(value)} is not a number. Write one, without quotes.")
    if not 0 < value <= LARGEST_SIZE:
        raise _FaultError(
            place, f"{_shown(value)} is no size. Write more than 0 and at most {LARGEST_SIZE:,}."
        )
    # Programs write 0.1 + 0.2 as 0.30000000000000004.
    side = float(f"{value:.15g}")
    if _decimals(side) > MOST_DECIMALS:
        raise _FaultError(place, f"{value} has more than {MOST_DECIMALS} decimals. Round it.")
    return int(side) if side.is_integer() else side


def _decimals(side: float) -> int:
    return max(0, -int(Decimal(repr(side)).normalize().as_tuple().exponent))


def _shown(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else f"{text[:37]}..."
