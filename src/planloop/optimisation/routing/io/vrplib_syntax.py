"""Split a VRPLIB file into its keys and sections, and read their numbers."""

import difflib
import math
import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.routing.io.legs.no_route import says_no_route
from planloop.optimisation.routing.model.instance import MAX_CUSTOMERS, MAX_VALUE
from planloop.tables.cells.numbers import is_gap
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.text import numbered_lines

SHIFT, WINDOWS, WEIGHTS = "VEHICLES_MAX_DURATION", "TIME_WINDOW_SECTION", "EDGE_WEIGHT_SECTION"
_KEYS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", SHIFT),
)
_SECTIONS = (
    *("NODE_COORD_SECTION", "DEMAND_SECTION", "DEPOT_SECTION", WEIGHTS),
    *("DISPLAY_DATA_SECTION", "SERVICE_TIME_SECTION", WINDOWS),
)
_FEATURES = {
    "TIME_WINDOW": "time windows",
    "RELEASE_TIME": "release times",
    "BACKHAUL": "backhauls",
    "LINEHAUL": "backhauls",
    "PICKUP": "pickups",
    "PRIZE": "optional customers",
    "FIXED_EDGES": "fixed edges",
    "EDGE_DATA": "incomplete graphs",
    "CAPACITY_SECTION": "mixed fleets",
    "VEHICLES_DEPOT": "several depots",
    "RELOAD": "reloads",
    "SET_SECTION": "clusters",
    "GROUP": "groups of customers",
}
_UNSIGNED = re.compile(r"\+?\d+(\.\d*)?(e\+?\d+)?", re.ASCII | re.IGNORECASE)
_KEYWORD = re.compile(r"([A-Za-z]\w*)\s*[:=]?\s*(.*)")


@dataclass(frozen=True)
class Dialect:
    """The keys and sections that one problem reads."""

    problem: str
    keys: tuple[str, ...]
    sections: tuple[str, ...]


CVRP = Dialect("cvrp", _KEYS, _SECTIONS)


@dataclass
class Section:
    """A section of a VRPLIB file, with its numbered lines."""

    name: str
    place: Place
    lines: list[tuple[int, str]] = field(default_factory=list)


class VrplibFile:
    """The parts of one file, in any order. Reading a part adds its faults to `faults`."""

    def __init__(self, text: str, file: Place, faults: Faults, dialect: Dialect = CVRP) -> None:
        self.file, self.faults, self.dialect = file, faults, dialect
        self.keys: dict[str, str] = {}
        self.sections: dict[str, Section] = {}
        self._lines: dict[str, int] = {}
        self._split(text)

    def place(self, name: str) -> Place:
        """The line of a key or a section, or the whole file where it has none."""
        return self.file.at(self._lines.get(name, 0))

    def word(self, key: str) -> str:
        """A key's value in upper case, or "" where the key is absent."""
        return self.keys.get(key, "").upper()

    def number(self, key: str, least: float = 0, whole: bool = False) -> float | None:
        """A key's number, or None where it is absent or at fault."""
        if key not in self.keys:
            return None
        value = parse_number(self.keys[key])
        if value is None or value < least or (whole and not value.is_integer()):
            kind = "a whole number" if whole else "a number"
            text = f"{key} is {quoted(self.keys[key])}. Write {kind} of at least {least:g}."
            self.faults.add(self.place(key), text)
            return None
        return value

    def stream(self, name: str) -> NDArray[np.float64]:
        """All numbers of a section, however they are spread over lines."""
        lines = self.sections[name].lines
        return np.fromiter((value for line in lines for value in self.numbers(name, *line)), float)

    def line_of(self, name: str, position: int) -> Place:
        """Where the number at this position of a stream stands."""
        for number, text in self.sections[name].lines:
            position -= len(text.split())
            if position < 0:
                return self.file.at(number)
        return self.place(name)

    def by_node(
        self, name: str, size: int, width: int, noun: str = "node", key: str = "DIMENSION"
    ) -> tuple[NDArray[np.float64], list[int]]:
        """A section's values and line numbers, ordered by the node id that starts each row."""
        values, lines = np.zeros((size, width)), [0] * size
        for number, text in self.sections[name].lines:
            row, place = self.numbers(name, number, text), self.file.at(number)
            if math.isnan(row[0]):
                continue
            node = int(row[0]) - 1
            if row[0] != node + 1 or not 0 <= node < size:
                fault = f"{noun} {row[0]:g} is not one of 1 to {size}. Correct it, or {key}."
                self.faults.add(place, fault)
            elif lines[node]:
                self.faults.add(place, f"{noun} {node + 1} repeats line {lines[node]}. Keep one.")
            elif len(row) != width + 1:
                lines[node] = number
                fault = f"this row of {name} has {len(row)} numbers."
                self.faults.add(place, f"{fault} Write a {noun} and {width} more.")
            else:
                values[node], lines[node] = row[1:], number
        if missing := [str(node) for node, line in enumerate(lines, 1) if not line]:
            more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
            fault = f"{name} has no row for {noun} {', '.join(missing[:5])}{more}."
            self.faults.add(self.place(name), f"{fault} Add the rows, or correct {key}.")
        return np.nan_to_num(values), lines

    def numbers(self, name: str, number: int, text: str) -> list[float]:
        """A line's numbers, with NaN for each that is at fault."""
        words = text.split()
        parsed = list(map(parse_number, words))
        if name == WEIGHTS and (None in parsed or -1 in parsed):
            parsed = list(map(_parse_weight, words))
        if None in parsed:
            fault = f"{quoted(words[parsed.index(None)])} in {name} is not a number within ±1e15."
            self.faults.add(self.file.at(number), f"{fault} Write it like 12 or 12.5.")
        return [math.nan if value is None else value for value in parsed]

    def _split(self, text: str) -> None:
        section: Section | None = None
        ended = False
        for number, line in numbered_lines(text):
            place = self.file.at(number)
            if ended:
                self.faults.add(place, "there is text after EOF. Remove it, or move EOF down.")
                return
            keyword = _KEYWORD.fullmatch(line)
            if keyword and not (section and section.name == WEIGHTS and _parse_weight(keyword[1])):
                name, value = keyword[1].upper(), keyword[2]
                ended = name == "EOF"
                if not ended:
                    section = self._open(name, value, place)
            elif section:
                section.lines.append((number, line))
            else:
                self.faults.add(place, f"{quoted(line)} is in no section. Remove or move it.")
                section = Section("", place)

    def _open(self, name: str, value: str, place: Place) -> Section | None:
        """Take a keyword's line, and return the section that the next rows belong to."""
        section = Section(name, place, [(place.line, value)] if value else [])
        if name not in self.dialect.keys + self.dialect.sections:
            self.faults.add(place, _unsupported(name, self.dialect))
        elif name in self._lines and name != "COMMENT":
            self.faults.add(place, f"{name} repeats line {self._lines[name]}. Keep one.")
        else:
            self._lines[name] = place.line
            if name in self.dialect.keys:
                self.keys[name] = value.strip("\"'")
                if name == "DIMENSION":
                    self._require_few(self.keys[name], place)
                return None
            self.sections[name] = section
        return section

    def _require_few(self, dimension: str, place: Place) -> None:
        """At once, so that the rows of a huge instance are never read."""
        if (size := parse_number(dimension) or 0) > MAX_CUSTOMERS + 1:
            fault = f"DIMENSION {size:.0f} is above the limit of {MAX_CUSTOMERS:,} customers."
            raise self.faults.fatal(place, f"{fault} Split the instance.")


def _unsupported(name: str, dialect: Dialect) -> str:
    problem = dialect.problem
    known = dialect.keys + dialect.sections
    for part, feature in _FEATURES.items():
        if part in name and not (part in WINDOWS and WINDOWS in known):
            return f"{name}: {problem} does not support {feature}. Remove it to plan without them."
    close = difflib.get_close_matches(name[:100], known, n=1, cutoff=0.8)
    remedy = f"Did you mean {close[0]}?" if close else "Remove it to plan without it."
    return f"{quoted(name)} is not a key or section that {problem} supports. {remedy}"


def _parse_weight(word: str) -> float | None:
    """A weight, which is infinite for a barred leg, or None where the word is no weight."""
    is_huge = bool(_UNSIGNED.fullmatch(word)) and float(word) > MAX_VALUE
    return math.inf if is_huge or says_no_route(word) or is_gap(word) else parse_number(word)


def parse_number(word: str) -> float | None:
    """The number that a word spells, or None where it is none or too large."""
    try:
        value = float(word.replace("\u2212", "-"))
    except ValueError:
        return None
    return value if abs(value) <= MAX_VALUE and "_" not in word else None
