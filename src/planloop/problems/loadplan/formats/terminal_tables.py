"""A terminal from the rows of its lanes and options, and back."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.problems.loadplan.fingerprint import terminal_digest
from planloop.problems.loadplan.formats.allowed import in_order, listed_options, with_allowed
from planloop.problems.loadplan.formats.lane_names import (
    lane_names,
    lane_places,
    refuse_misspelt_lanes,
    refuse_twin_trailers,
)
from planloop.problems.loadplan.instance import Options, Slots, Terminal
from planloop.problems.loadplan.solver.assembly import slot_keys
from planloop.tables.cells.ids import match_ids
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, quoted

Columns = dict[str, list[Any]]


def build_terminal(
    lanes: Rows | None,
    options: Rows | None,
    base: Terminal | None,
    alternates: int | None,
    faults: Faults,
) -> Terminal:
    """The terminal of these lanes and options.

    The base gives a table that is None. Raises all faults, the caller's too.
    """
    if lanes is not None:
        names, slots = _slots(lanes, base, faults)
    elif base is not None:
        names, slots = base.lanes, base.slots
    if options is not None:
        commodities, listed = _options(options, names, base, faults)
    elif base is not None:
        commodities, listed = _inherited(base, names)
    if lanes is not None:
        refuse_misspelt_lanes(lanes, names, set(listed.lane.tolist()) - {-1}, faults)
    faults.raise_any()
    terminal = with_allowed(Terminal(names, commodities, slots, listed), alternates)
    if base is None or terminal_digest(terminal) != terminal_digest(base):
        return terminal
    return base if option_columns(terminal) == option_columns(base) else terminal


def lane_columns(terminal: Terminal) -> Columns:
    """A terminal's `lanes` table, as one list a column."""
    slots = terminal.slots
    return {
        "lane": [terminal.lanes[lane] for lane in slots.lane.tolist()],
        "trailer": list(slots.trailer),
        "capacity": slots.capacity.astype(float).tolist(),
        "cost": slots.cost.astype(float).tolist(),
        "reference": slots.reference.tolist(),
    }


def option_columns(terminal: Terminal) -> Columns:
    """A terminal's `options` table as the user listed it, as one list a column."""
    options = listed_options(terminal)
    return {
        "commodity": [terminal.commodities[each] for each in options.commodity.tolist()],
        "lane": [terminal.lanes[lane] for lane in options.lane.tolist()],
        "primary": options.primary.tolist(),
        "diversion_cost": options.diversion_cost.astype(float).tolist(),
    }


def _slots(rows: Rows, base: Terminal | None, faults: Faults) -> tuple[tuple[str, ...], Slots]:
    names, lane = _numbered(lane_names(rows, faults), base.lanes if base else ())
    refuse_twin_trailers(rows, list(dict.fromkeys(base.slots.trailer)) if base else (), faults)
    trailers = [trailer or "trailer" for trailer in rows.get("trailer")]
    keys = [(names[at], kind) if at >= 0 else None for at, kind in zip(lane, trailers, strict=True)]
    for row, first in _repeats(keys):
        fault = f"lane {quoted(names[lane[row]])} with trailer {quoted(trailers[row])} repeats"
        faults.add(rows.place(row), f"{fault} {_line(rows, first)}. Keep one row.")
    capacity, cost = _amounts(rows, "capacity"), _amounts(rows, "cost")
    for name, amounts in (("capacity", capacity), ("cost", cost)):
        for row in np.flatnonzero(amounts == 0).tolist():
            faults.add(rows.place(row), f"the {name} is 0. Write more, or remove the row.")
    if not np.isnan(cost).all():
        _require_filled(rows, "cost", np.isnan(cost), faults)
    elif base is None or np.array_equal(base.slots.cost, base.slots.capacity):
        cost = capacity
    else:
        faults.add(rows.file, "there are no costs, though the base has. Add a column 'cost'.")
    if base is not None and "reference" not in rows.columns:
        usual = dict(zip(slot_keys(base), base.slots.reference.tolist(), strict=True))
        reference = np.array([usual.get(key, 0) if key else 0 for key in keys], np.int64)
    else:
        reference = np.nan_to_num(_amounts(rows, "reference")).clip(0, 2**31).astype(np.int64)
    order = np.lexsort((np.array(trailers), capacity, lane))
    kinds = tuple(trailers[row] for row in order.tolist())
    return names, Slots(lane[order], kinds, capacity[order], cost[order], reference[order])


def _options(
    rows: Rows, lanes: tuple[str, ...], base: Terminal | None, faults: Faults
) -> tuple[tuple[str, ...], Options]:
    names, commodity = _numbered(rows.columns["commodity"], base.commodities if base else ())
    spelt = lane_names(rows, faults)
    places = lane_places(spelt, lanes)
    lane = np.array([places.get(name, -1) for name in spelt], np.int64)
    for row in np.flatnonzero(lane < 0).tolist():
        if spelt[row] is not None:
            fault = f"lane {quoted(spelt[row])} is unknown. Add it to the lanes, or spell it as"
            faults.add(rows.place(row), f"{fault} they do, like {quoted(next(iter(lanes), ''))}.")
    pairs = zip(commodity.tolist(), lane.tolist(), strict=True)
    for row, first in _repeats(pair if min(pair) >= 0 else None for pair in pairs):
        fault = f"commodity {quoted(names[commodity[row]])} with lane {quoted(spelt[row])} repeats"
        faults.add(rows.place(row), f"{fault} {_line(rows, first)}. Keep one row.")
    if (commodity < 0).any():
        faults.raise_any()
    cost = _amounts(rows, "diversion_cost")
    primary = _primaries(rows, names, commodity, cost, faults)
    if not np.isnan(cost[~primary]).all():
        _require_filled(rows, "diversion_cost", np.isnan(cost) & ~primary, faults)
    cost = np.where(np.isnan(cost), ~primary, cost)
    return names, in_order(commodity, lane, cost, primary)


def _primaries(
    rows: Rows, names: Sequence[str], commodity: Ints, cost: Floats, faults: Faults
) -> Flags:
    """Where none is marked, the cheapest, and of equals the first."""
    marks = rows.get("primary")
    owners = (owner if mark else None for owner, mark in zip(commodity, marks, strict=True))
    for row, first in _repeats(owners):
        fault = f"commodity {quoted(names[commodity[row]])} already has a primary lane, in"
        faults.add(rows.place(row), f"{fault} {_line(rows, first)}. Mark only one.")
    rank = np.array([1 if mark is None else 0 if mark else 2 for mark in marks])
    order = np.lexsort((np.nan_to_num(cost), rank, commodity))
    chosen = order[np.diff(commodity[order], prepend=-1) > 0]
    for row in chosen[rank[chosen] == 2].tolist():
        fault = f"commodity {quoted(names[commodity[row]])} has no primary lane."
        faults.add(rows.place(row), f"{fault} Mark one of its rows with yes.")
    primary = np.zeros(len(rows), np.bool_)
    primary[chosen] = True
    return primary


def _inherited(base: Terminal, lanes: tuple[str, ...]) -> tuple[tuple[str, ...], Options]:
    """The base's options on these lanes. The cheapest alternate replaces a closed primary."""
    options, places = listed_options(base), {name: at for at, name in enumerate(lanes)}
    lane = np.array([places.get(name, -1) for name in base.lanes], np.int64)[options.lane]
    is_open = lane >= 0
    served, commodity = np.unique(options.commodity[is_open], return_inverse=True)
    names = tuple(base.commodities[each] for each in served.tolist())
    cost, primary = options.diversion_cost[is_open], options.primary[is_open]
    return names, in_order(commodity, lane[is_open], cost, primary)


def _numbered(ids: Sequence[Any], usual: tuple[str, ...]) -> tuple[tuple[str, ...], Ints]:
    """The distinct ids, those of the base first and as it spells them, and each row's number."""
    matches = match_ids(filter(None, ids), set(usual))
    matched = set(matches.values())
    new = dict.fromkeys(name for name in ids if name is not None and name not in matches)
    names = (*(name for name in usual if name in matched), *new)
    places = {name: at for at, name in enumerate(names)}
    numbers = [places.get(matches.get(name, name), -1) for name in ids]
    return usual if names == usual else names, np.array(numbers, np.int64)


def _repeats(keys: Iterable[Hashable]) -> Iterator[tuple[int, int]]:
    seen: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if key is not None and (first := seen.setdefault(key, row)) != row:
            yield row, first


def _amounts(rows: Rows, name: str) -> Floats:
    return np.array(rows.get(name), np.float64)


def _require_filled(rows: Rows, name: str, empty: Flags, faults: Faults) -> None:
    """Beside the user's own figures, a default would be in another unit."""
    for row in np.flatnonzero(empty).tolist():
        if rows.is_blank(name, row):
            faults.add(rows.place(row), f"the {name} is missing, though others have one. Add it.")


def _line(rows: Rows, row: int) -> str:
    return f"{rows.file.unit} {rows.lines[row]}"
