"""Read the text files of Iori et al., and those of Khebbache-Hadji et al., which add windows."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from planloop.core.console import some_of
from planloop.core.warnings import warn
from planloop.optimisation.routing.io.node_rows import Conventions, NodeRow, numbers_of, require_few
from planloop.problems.loading.formats.limits import Floor, Item
from planloop.tables.faults import Faults, Place, figure, quoted
from planloop.tables.files.text import numbered_lines

_CAPTIONS = {
    "Capacity - height - width of vehicles": r"capacity\W+height\W+width",
    "Node - x - y - demand": r"node\W+x\W+y\W",
    "Node - number of items - h - w for each item": r"node\W+number\s+of\s+items",
}
_SIGNATURE = re.compile(r"^[ \t]*capacity[ \t]+-[ \t]+height|---\s*number\s+of\s+cust", re.I | re.M)
_COUNT = re.compile(r"(\S+)\s*-+\s*number\s+of\s+(customers|vehicles)", re.I)
# The class and the count of items are often wrong, so only the rows are trusted.
_REMARK = re.compile(r"instance\b|class\b|\S+\s*-+\s*number\s+of\s+items", re.I)


class Listing(NamedTuple):
    """What a benchmark file holds, before the keys change it."""

    conventions: Conventions
    floor: Floor
    nodes: list[NodeRow]
    items: dict[float, list[Item]]
    """By the node's id."""


class _Row(NamedTuple):
    place: Place
    numbers: list[float]


def looks_like_iori(text: str) -> bool:
    """Whether the text opens like a file in Iori's 2L-CVRP format."""
    return bool(_SIGNATURE.search(text, endpos=5000))


def parse_iori(text: str, path: Path, faults: Faults) -> Listing:
    """The nodes, items and vehicles of a file in Iori's 2L-CVRP format."""
    file = Place(str(path))
    counts, (trucks, node_rows, item_rows) = _split(text, file, faults)
    if not (trucks and node_rows and item_rows) or any(map(math.isnan, trucks[0].numbers)):
        raise faults.error()
    if len(trucks) > 1 or len(trucks[0].numbers) != 3 or min(trucks[0].numbers) <= 0:
        fault = "the vehicles need one row of capacity, height and width. Give all three, above 0."
        raise faults.fatal(trucks[-1].place, fault)
    capacity, length, width = trucks[0].numbers
    nodes = _nodes(node_rows, faults)
    if "customers" in counts and counts["customers"].numbers != [len(node_rows) - 1]:
        fault = f"this is not the number of customers, of whom {len(node_rows) - 1} have a row."
        faults.add(counts["customers"].place, f"{fault} Correct it, or the rows.")
    items = _items(item_rows, [row.numbers[0] for row in node_rows], faults)
    if len(node_rows[0].numbers) == 6:
        # With windows, the header's vehicles are too few, and the published fleet is free.
        conventions = Conventions(path.stem, capacity, None, "tenths")
    else:
        conventions = Conventions(path.stem, capacity, _fleet(counts, faults), "exact")
    return Listing(conventions, (width, length), nodes, items)


def _split(text: str, file: Place, faults: Faults) -> tuple[dict[str, _Row], list[list[_Row]]]:
    """The header's counts, and the rows under each caption."""
    counts: dict[str, _Row] = {}
    sections: dict[str, list[_Row]] = {}
    rows = None
    for number, line in numbered_lines(text):
        place = file.at(number)
        caption = next((name for name, at in _CAPTIONS.items() if re.match(at, line, re.I)), None)
        if caption in sections:
            raise faults.fatal(place, f"{quoted(line)} comes a second time. Keep one instance.")
        if caption:
            rows = sections[caption] = []
        elif rows is None:
            count = _COUNT.match(line[:200])
            if count and not math.isnan((value := numbers_of([count[1]], place, faults))[0]):
                counts[count[2].lower()] = _Row(place, value)
            elif not count and not _REMARK.match(line[:200]):
                warn(
                    place, f"{quoted(line)} is no part of this format, and is not read. Remove it."
                )
        else:
            rows.append(_Row(place, numbers_of(line.split(), place, faults)))
            require_few(rows, place, faults)
    for caption in _CAPTIONS:
        if not sections.get(caption):
            faults.add(file, f"there are no rows under a line {caption!r}. Add them.")
    return counts, [sections.get(caption, []) for caption in _CAPTIONS]


def _fleet(counts: dict[str, _Row], faults: Faults) -> int | None:
    if "vehicles" not in counts:
        return None
    place, (vehicles,) = counts["vehicles"]
    if vehicles < 1 or not vehicles.is_integer():
        faults.add(place, f"there are {figure(vehicles)} vehicles. Write a whole number above 0.")
    return int(vehicles)


def _nodes(rows: list[_Row], faults: Faults) -> list[NodeRow]:
    size = 6 if len(rows[0].numbers) == 6 else 4
    wanted = "node, x, y, demand, ready time and due time" if size == 6 else "node, x, y and demand"
    for place, numbers in rows:
        if len(numbers) != size and not any(map(math.isnan, numbers)):
            faults.add(place, f"this row has {len(numbers)} numbers. Write {size}: {wanted}.")
    return [NodeRow(place, *numbers) for place, numbers in rows if len(numbers) == size]


def _items(rows: list[_Row], ids: list[float], faults: Faults) -> dict[float, list[Item]]:
    items: dict[float, list[Item]] = {}
    known = set(ids)
    # After a node's id that is no number, it is not known which rows lack their partner.
    if any(math.isnan(node) for node in (*ids, *(row.numbers[0] for row in rows))):
        raise faults.error()
    for place, (node, *rest) in rows:
        if any(map(math.isnan, rest)):
            items[node] = []
            continue
        if node in items or node not in known:
            cause = "has a row of items already" if node in items else "has items but no place"
            faults.add(place, f"node {figure(node)} {cause}. Correct its id, or remove the row.")
            continue
        if not rest or len(rest) != 1 + 2 * rest[0] or len(rest) % 2 == 0:
            fault = "the sizes do not match the number of items."
            faults.add(place, f"{fault} Write the node, the number, and a height and width each.")
        # These files give the height, which is the length along the floor, first.
        sizes = zip(rest[1::2], rest[2::2], strict=False)
        items[node] = [Item(place, width, length) for length, width in sizes]
    if missing := [figure(node) for node in sorted(ids)[1:] if node not in items]:
        fault = f"there is no row of items for node {some_of(missing)}."
        faults.add(rows[-1].place, f"{fault} Add the rows, with 0 for no items.")
    return items
