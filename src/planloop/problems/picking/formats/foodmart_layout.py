"""A Foodmart layout file: a graph, and the locations that each vertex reaches."""

import math
from pathlib import Path
from typing import TypeAlias

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import InputError
from planloop.core.warnings import warn
from planloop.problems.picking.formats.foodmart import whole_numbers
from planloop.problems.picking.grid import Grid, Links, find_grid
from planloop.problems.picking.layout import Layout
from planloop.problems.picking.settings import MAX_VERTICES
from planloop.problems.picking.ways import MAX_HUBS
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.text import numbered_lines, read_text

Section: TypeAlias = list[tuple[Place, list[str]]]

_STOPS, _JUNCTIONS = "position_product_vertices", "position_artificial_vertices"
_PICKS, _ARCS = "vertices_pick_which_locations", "arcs_distances"
_DERIVED = ("input_parameters", "data", "all_locations")
"""The sections that only say how the graph was generated."""
_LONGEST_ARC = 1e9


def read_layout(path: Path, encoding: str | None) -> Layout:
    """The warehouse in a Foodmart layout file."""
    sections, faults = _sections(read_text(path, encoding), path), Faults()
    links = _links(sections[_ARCS], faults)
    faults.raise_any()
    spots = _coordinates(sections[_STOPS], len(links), faults)
    crossings = _coordinates(sections[_JUNCTIONS], len(links), faults)
    locations = _locations(sections[_PICKS], spots, faults)
    faults.raise_any()
    grid = find_grid(links, _junctions(crossings), set(locations.values()))
    if (1 + grid.junctions.size if grid else len(links)) > MAX_HUBS:
        raise InputError(
            f"{path}: a layout may have {MAX_HUBS:,} junctions, or as many vertices if its aisles "
            "are irregular. Plan it in zones."
        )
    layout = Layout.of(links, grid, _points(spots, crossings, grid), spots, locations)
    if len(cut_off := layout.ways.hubs[np.isinf(layout.ways.matrix[0])]):
        raise InputError(f"{path}: no way leads from the depot to vertex {cut_off[0]}. Add an arc.")
    return layout


def _sections(text: str, path: Path) -> dict[str, Section]:
    sections: dict[str, Section] = {name: [] for name in (_STOPS, _JUNCTIONS, _PICKS, _ARCS)}
    current: Section | None = None
    for number, line in numbered_lines(text):
        words = line.split()
        if len(words) == 1 and words[0][0].isalpha():
            heading = words[0].lower()
            current = next((sections[name] for name in sections if heading.startswith(name)), None)
            if current is None and not heading.startswith(_DERIVED):
                fault = (
                    f"the section {quoted(words[0])} is not read. Correct its name, or remove it."
                )
                warn(Place(str(path), number), fault)
        elif current is not None:
            current.append((Place(str(path), number), words))
            if len(current) > MAX_VERTICES:
                fault = f"the rows pass the limit of {MAX_VERTICES:,} vertices here."
                raise InputError(f"{current[-1][0]}: {fault} Plan the warehouse in zones.")
    for name, rows in sections.items():
        if not rows and name != _JUNCTIONS:
            raise InputError(
                f"{path}: it has no section {name}, so it is not a whole Foodmart layout. "
                "Name one in problem.layout, or set problem.aisles and problem.positions instead."
            )
    return sections


def _links(section: Section, faults: Faults) -> Links:
    count = len(section)
    links: list[dict[int, float]] = [{} for _ in section]
    places: dict[int, Place] = {}
    for place, words in section:
        if not (numbers := whole_numbers(words[:2] + words[2::2], place, faults)):
            continue
        vertex, heads = numbers[0], numbers[2:]
        if len(words) % 2 or numbers[1] != len(heads):
            faults.add(place, "write the vertex, its degree, then each neighbour and its distance.")
        elif (unknown := max([vertex, *heads])) >= count:
            fault = f"vertex {unknown} is not among the {count} rows of {_ARCS}."
            faults.add_once(section[-1][0], f"{fault} Number them from 0, and give each a row.")
        elif places.setdefault(vertex, place) != place:
            faults.add(place, f"vertex {vertex} repeats line {places[vertex].line}. Keep one row.")
        else:
            lengths = [_length(word, place, faults) for word in words[3::2]]
            links[vertex] = dict(zip(heads, lengths, strict=True))
            links[vertex].pop(vertex, None)
    faults.raise_any()
    for vertex, place in places.items():
        for head, length in links[vertex].items():
            if links[head].get(vertex) != length:
                fault = f"the arc from {vertex} to {head} has no arc back of the same length."
                faults.add(place, f"{fault} One-way aisles are not supported, so add it.")
    return links


def _length(word: str, place: Place, faults: Faults) -> float:
    try:
        length = float(word)
    except ValueError:
        length = math.nan
    if not 0 <= length <= _LONGEST_ARC:
        faults.add(place, f"{quoted(word)} is not a distance. Write it like 2.50.")
    return length


def _coordinates(section: Section, count: int, faults: Faults) -> Ints:
    """Each listed vertex's aisle and its place along it, from 1. The file has them reversed."""
    found = np.zeros((count, 2), np.int64)
    for place, words in section:
        numbers = whole_numbers(words, place, faults)
        if len(numbers) == 3 and 0 < numbers[0] < count and max(numbers) < count:
            found[numbers[0]] = numbers[2] + 1, numbers[1] + 1
        elif numbers:
            fault = f"write a vertex, its position and its aisle, each below {count}."
            faults.add(place, fault)
    return found


def _locations(section: Section, spots: Ints, faults: Faults) -> dict[str, int]:
    locations: dict[str, int] = {}
    for place, words in section:
        if words[-1].lower() in ("source", "artificial"):
            continue
        if not (numbers := whole_numbers(words, place, faults)):
            continue
        vertex, held = numbers[0], numbers[2:]
        if numbers[1:2] != [len(held)]:
            faults.add(place, "write the vertex, a count, and that many locations.")
        elif vertex >= len(spots) or not spots[vertex, 0]:
            faults.add(place, f"vertex {vertex} has no row in {_STOPS}. Add one.")
        for location in map(str, held):
            if (first := locations.setdefault(location, vertex)) != vertex:
                faults.add(place, f"location {location} is at vertex {first} too. Keep one.")
    return locations


def _junctions(crossings: Ints) -> Ints:
    """By aisle and cross aisle, or none where they do not fill a rectangle."""
    listed = np.flatnonzero(crossings[:, 0])
    aisles, rows = crossings.max(axis=0)
    if aisles * rows != len(listed):
        return np.zeros((0, 0), np.int64)
    junctions = np.zeros((aisles, rows), np.int64)
    junctions[tuple(crossings[listed].T - 1)] = listed
    return junctions


def _points(spots: Ints, crossings: Ints, grid: Grid | None) -> Floats:
    """To scale on a grid. Elsewhere the cross aisles are spread evenly, as a sketch."""
    points = np.zeros(spots.shape)
    if grid is None:
        step = (spots[:, 1].max() + 1) / max(1, crossings[:, 1].max() - 1)
        points[:, 0] = 5 * np.maximum(spots[:, 0] + crossings[:, 0] - 1, 0)
        points[:, 1] = spots[:, 1] + step * np.maximum(crossings[:, 1] - 1, 0)
        points[0, 1] = -2
        return points
    points[grid.junctions[1:, 0], 0] = np.cumsum(grid.widths[:, 0])
    for part in grid.sub_aisles:
        along = np.append(part.vertices, part.back)
        points[along] = points[part.front]
        points[along, 1] += np.append(part.offsets, part.length)
    door = grid.approaches.argmin()
    points[0] = points[grid.junctions[door, 0], 0], -grid.approaches[door]
    return points
