"""Read a file in Solomon's layout: a name, the fleet, and seven numbers for each node."""

import math
import re
from pathlib import Path

from planloop.optimisation.routing.io.node_rows import (
    Conventions,
    NodeRow,
    instance_of,
    numbers_of,
    require_few,
)
from planloop.optimisation.routing.io.vrplib_syntax import parse_number
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.settings import TimedSettings
from planloop.tables.faults import Faults, Place
from planloop.tables.files.text import numbered_lines

_FLEET = re.compile(r"^[^\S\n]*VEHICLES?\s+NUMBER\s", re.I | re.M)
_HEADINGS = re.compile(r"^[^\S\n]*CUST\W*NO\b.*XCOORD.*$", re.I | re.M)
_ROW = "number, x, y, demand, ready time, due date and service time"


def looks_like_solomon(text: str) -> bool:
    """Whether the text opens with the headings of a Solomon instance."""
    return bool(_FLEET.search(text, endpos=2000) and _HEADINGS.search(text, endpos=2000))


def parse_solomon(
    text: str, path: Path, settings: TimedSettings, table: Tabulated | None, faults: Faults
) -> tuple[Instance, list[Place]]:
    """The instance, whose limits are not yet checked, and the places that `admit` wants."""
    file, fleet, headings = Place(str(path)), _FLEET.search(text), _HEADINGS.search(text)
    assert fleet is not None
    assert headings is not None
    words = text[fleet.start() : headings.start()].split()
    figures = [number for number in map(parse_number, words) if number is not None]
    if len(figures) != 2 or min(figures) <= 0 or not figures[0].is_integer():
        place = file.at(text.count("\n", 0, fleet.start()) + 1)
        fault = "VEHICLE needs the number of vehicles and their capacity. Give both, above 0."
        raise faults.fatal(place, fault)
    nodes, above = list[NodeRow](), text.count("\n", 0, headings.end())
    for number, line in numbered_lines(text[headings.end() :]):
        place = file.at(above + number)
        row = numbers_of(line.split(), place, faults)
        if len(row) == 7:
            nodes.append(NodeRow(place, *row))
            require_few(nodes, place, faults)
        elif not any(map(math.isnan, row)):
            faults.add(place, f"this row has {len(row)} numbers. Write seven: {_ROW}.")
    name = text[: fleet.start()].strip().rpartition("\n")[2].strip() or path.stem
    conventions = Conventions(name, figures[1], int(figures[0]), "exact")
    return instance_of(nodes, conventions, settings, table, file, faults)
