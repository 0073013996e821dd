"""Read planloop's own JSON, and that of the Clautiaux instances."""

from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.packing.instance import Instance, Size
from planloop.tables.faults import Place, quoted
from planloop.tables.files.json_values import Value
from planloop.tables.files.sheets import file_text
from planloop.tables.header import is_listed

MAX_ITEMS, MAX_DECIMALS, LARGEST_SIZE = 2000, 6, 10**9
_FORM = '{"floor": [20, 10], "items": [[4, 5], [9, 2]]}'
_UNSUPPORTED = ("rotat", "turn", "quantit", "count", "demand", "copies")
_REMARKS = ("name", "comment", "description")


def read_instance(path: Path, settings: TableSettings) -> Instance:
    """The floor and the items in a JSON file of either format."""
    text = file_text(path, settings) or ""
    if not text.lstrip().startswith(("{", "/")):
        raise InputError(f"{path}: this is not a JSON object. Write it like {_FORM}.")
    root = Value.parse(text, path)
    is_own = "Objects" not in root.held
    floor, items = _own(root) if is_own else _clautiaux(root)
    decimals = max(_decimals(side) for size in (floor, *items) for side in size)
    if max(floor) * 10**decimals > LARGEST_SIZE:
        root.get("floor" if is_own else "Objects").fault(
            f"with {decimals} decimals in the sizes, a side may be at most "
            f"{LARGEST_SIZE // 10**decimals:,}. Round the sizes."
        )
    root.faults.raise_any()
    if is_own:
        _warn_of_keys([root], "", ("floor", "items"), settings)
    else:
        _warn_of_keys([root], "", ("Objects", "Items"), settings)
        for key, read in (("Objects", ()), ("Items", ("Demand",))):
            _warn_of_keys(root.get(key).items(), key, ("Length", "Height", *read), settings)
    return Instance(floor, tuple(items), decimals)


def _warn_of_keys(
    objects: Sequence[Value], within: str, read: Sequence[str], settings: TableSettings
) -> None:
    """Name each key of these objects that says something, and that is not read."""
    for at, entry in enumerate(objects):
        for key, held in entry.held.items():
            is_silent = held is None or (held is False and _is_unsupported(key))
            if not (key in read or is_silent or is_listed(key, (*_REMARKS, *settings.unused))):
                warn(
                    Place(entry.source.file, key=within and f"{within}[{at}]"),
                    f"the key {quoted(key)} is not used, because only {', '.join(read[:-1])} and "
                    f"{read[-1]} are read. Correct its name, or list it in tables.unused.",
                )


def _is_unsupported(key: str) -> bool:
    return any(word in key.lower() for word in _UNSUPPORTED)


def _own(root: Value) -> tuple[Size, list[Size]]:
    for key, value in root.members().items():
        # Ignoring these would answer another question than the one that was asked.
        if value.held and _is_unsupported(key):
            value.fault("items are never turned, and each is listed. Remove this key.")
    return _pair(_member(root, "floor")), list(map(_pair, _list(root, "items")))


def _clautiaux(root: Value) -> tuple[Size, list[Size]]:
    floors, items = _list(root, "Objects"), list[Size]()
    if len(floors) != 1:
        raise root.get("Objects").fatal(f"there are {len(floors)} floors. Give exactly one.")
    for item in _list(root, "Items"):
        size = _named_pair(item)
        copies = item.held.get("Demand", 1) if isinstance(item.held, dict) else 0
        if type(copies) not in (int, float) or copies < 0 or copies % 1 != 0:
            demand = item.get("Demand")
            demand.fault(f"{demand.shown} is not a count. Write 0, 1, 2 or more.")
        else:
            _require_few(len(items) + copies, root.get("Items"))
            items += [size] * int(copies)
    return _named_pair(floors[0]), items


def _member(root: Value, key: str) -> Value:
    if key not in root.held:
        raise root.get(key).fatal(f"this key is missing. Write the file like {_FORM}.")
    return root.get(key)


def _list(root: Value, key: str) -> list[Value]:
    if isinstance((entries := _member(root, key)).held, list):
        _require_few(len(entries.held), entries)
    return entries.items()


def _require_few(count: float, entries: Value) -> None:
    if count > MAX_ITEMS:
        raise entries.fatal(f"there are more than {MAX_ITEMS:,} items. Split the floor.")


def _pair(size: Value) -> Size:
    if isinstance(size.held, list) and len(size.held) == 2:
        width, height = size.items()
        return _side(width), _side(height)
    size.fault(f"{size.shown} is not a size. Write [width, height].")
    return 1, 1


def _named_pair(size: Value) -> Size:
    if isinstance(size.held, dict) and {"Length", "Height"} <= size.held.keys():
        return _side(size.get("Length")), _side(size.get("Height"))
    size.fault('this is not a size. Write it like {"Length": 4, "Height": 5}.')
    return 1, 1


def _side(value: Value) -> float:
    """1 stands in for a side that is at fault."""
    if type(value.held) not in (int, float):
        value.fault(f"{value.shown} is not a number. Write one, without quotes.")
    elif not 0 < value.held <= LARGEST_SIZE:
        value.fault(f"{value.shown} is no size. Write more than 0 and at most {LARGEST_SIZE:,}.")
    # Programs write 0.1 + 0.2 as 0.30000000000000004.
    elif _decimals(side := float(f"{value.held:.15g}")) > MAX_DECIMALS:
        value.fault(f"{value.shown} has more than {MAX_DECIMALS} decimals. Round it.")
    else:
        return int(side) if side.is_integer() else side
    return 1


def _decimals(side: float) -> int:
    return max(0, -int(Decimal(repr(side)).normalize().as_tuple().exponent))
