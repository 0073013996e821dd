"""A lane's one spelling: `ATL`, `ATL/night`, or `ATL/night from sort 2`."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from planloop.tables.cells.ids import match_ids
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, quoted

SORTS = ("day", "twilight", "night", "sunrise")
"""In the order of an operating day."""

_LOADED = " from sort "


def lane_names(rows: Rows, faults: Faults) -> list[Any]:
    """Each row's lane, or None where a fault hides it."""
    if "lane" in rows.columns:
        names = rows.columns["lane"]
    elif "terminal" in rows.columns:
        pairs = zip(rows.columns["terminal"], rows.get("sort"), strict=True)
        names = [f"{name}/{sort}" if name and sort else name for name, sort in pairs]
    else:
        fault = "there is no column 'lane', nor 'terminal' with 'sort'."
        raise faults.fatal(rows.file, f"{fault} Add it, or set tables.columns.lane to your name.")
    if not any(loaded := rows.get("loading_sort")):
        return names
    if "lane" in rows.columns and "terminal" in rows.columns:
        fault = "with a loading_sort, either 'lane' or 'terminal' could say where a lane goes."
        raise faults.fatal(rows.file, f"{fault} Remove or rename one of the two.")
    sorts = [sort and _plain(sort) for sort in loaded]
    numbered = next(filter(None, sorts)).isdecimal()
    for row, sort in enumerate(sorts):
        if sort and (_rank(sort) is None or sort.isdecimal() != numbered):
            fault = f"the loading_sort {quoted(loaded[row])} has no place in the order of sorts."
            remedy = f"Number all sorts 1, 2, 3, or name all of them {', '.join(SORTS)}."
            faults.add_once(rows.place(row), f"{fault} {remedy}")
    return [
        f"{name}{_LOADED}{sort}" if name and sort else name
        for name, sort in zip(names, sorts, strict=True)
    ]


def lane_places(names: Sequence[str | None], lanes: Sequence[str]) -> dict[str, int]:
    """Where each known name is among the lanes. A destination names its only lane."""
    places = {_split(lanes[own[0]])[0]: own[0] for own in _by_destination(lanes) if len(own) == 1}
    places |= {lane: at for at, lane in enumerate(lanes)}
    return {name: places[match] for name, match in match_ids(filter(None, names), places).items()}


def refuse_misspelt_lanes(rows: Rows, lanes: Sequence[str], used: set[int], faults: Faults) -> None:
    """Add a fault for an unused lane that is spelt nearly like a used one.

    Taken for a lane of its own, `atl` beside `ATL` would leave that a type of trailer short.
    """
    meant = {_folded(lanes[at]): lanes[at] for at in sorted(used)}
    idle = {lane for at, lane in enumerate(lanes) if at not in used and _folded(lane) in meant}
    for row, lane in enumerate(lane_names(rows, faults) if idle else ()):
        if lane in idle:
            fault = f"no commodity takes lane {quoted(lane)}, which looks like"
            faults.add(
                rows.place(row), f"{fault} {quoted(meant[_folded(lane)])}. Spell both alike."
            )


def refuse_twin_trailers(rows: Rows, usual: Sequence[str], faults: Faults) -> None:
    """Add a fault for a trailer type that is spelt nearly like another.

    `Pup` beside `pup` would be a second type, with no reference and no past.
    """
    firsts = {_folded(name): name for name in usual}
    for row, name in enumerate(rows.get("trailer")):
        if name and name not in usual and (twin := firsts.setdefault(_folded(name), name)) != name:
            fault = f"the trailer {quoted(name)} looks like {quoted(twin)}."
            faults.add_once(rows.place(row), f"{fault} Spell both alike, or clearly apart.")


def earlier_lanes(lanes: Sequence[str]) -> dict[int, list[int]]:
    """For each lane that has any, those to its destination that are opened in earlier sorts."""
    return {lane: own[:at] for own in _by_destination(lanes) for at, lane in enumerate(own) if at}


def _by_destination(lanes: Sequence[str]) -> list[list[int]]:
    """The lanes that have a loading sort, earliest first."""
    groups = defaultdict(list)
    for at, lane in enumerate(lanes):
        destination, sort = _split(lane)
        if destination and (rank := _rank(sort)) is not None:
            groups[destination].append((rank, at))
    return [[at for _, at in sorted(group)] for group in groups.values()]


def _split(lane: str) -> tuple[str, str]:
    destination, _, sort = lane.rpartition(_LOADED)
    return destination, sort


def _folded(lane: str) -> str:
    return unicodedata.normalize("NFKC", lane).casefold().rstrip(".")


def _plain(sort: str) -> str:
    return sort.lstrip("0") or "0" if sort.isdecimal() else sort.casefold()


def _rank(sort: str) -> float | None:
    if sort.isdecimal():
        return float(sort)
    return SORTS.index(sort) if sort in SORTS else None
