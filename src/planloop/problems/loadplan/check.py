"""Recompute a plan's cost and every constraint. Nothing here is shared with a solver."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from operator import itemgetter
from typing import Any

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.core.solving import Plan, Verdict
from planloop.problems.loadplan.instance import Instance, Terminal
from planloop.tables.faults import figure, quoted

_SHOWN = 20
_LARGEST = 1e18


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's trailer cost and its violations.

    Where `flows` is null, the trailers pass if some loading of them carries all the volume.
    """
    if not isinstance(plan, dict) or not isinstance(plan.get("trailers"), list):
        return Verdict(None, ("the plan has no list of `trailers`.",))
    terminal, faults = instance.terminal, _Faults()
    counts = _counts(terminal, plan["trailers"], faults)
    if faults.texts:
        return Verdict(None, tuple(faults.texts))
    slots = terminal.slots
    room = _sums(slots.lane, counts * slots.capacity, len(terminal.lanes))
    if isinstance(flows := plan.get("flows", False), list):
        _check_flows(instance, room, flows, faults)
    elif flows is None:
        faults.texts += _shortages(instance, room)
    else:
        faults.texts.append("the plan has no list of `flows`. For trailers alone, write null.")
    return Verdict(math.fsum((counts * slots.cost).tolist()), tuple(faults.texts))


class _Faults:
    def __init__(self) -> None:
        self.texts: list[str] = []

    def first(self, wrong: Flags) -> Iterator[int]:
        """The places to report, after which the rest are counted."""
        places = np.flatnonzero(wrong)
        yield from places[:_SHOWN].tolist()
        if len(places) > _SHOWN:
            self.texts.append(f"... and {len(places) - _SHOWN} more like the last.")

    def add(self, text: str) -> None:
        self.texts.append(text)


def _counts(terminal: Terminal, entries: list[Any], faults: _Faults) -> Floats:
    lanes, trailers, given = _fields(entries, "lane", "trailer", "count")
    slots, kinds = terminal.slots, list(dict.fromkeys(terminal.slots.trailer))
    lane, kind, count = _places(lanes, terminal.lanes), _places(trailers, kinds), _numbers(given)
    slot = _pairs(lane, kind, slots.lane, _places(slots.trailer, kinds))
    for at in faults.first(lane < 0):
        faults.add(f"trailers entry {at + 1}: {_unknown('lane', lanes[at])}.")
    for at in faults.first((lane >= 0) & (slot < 0)):
        faults.add(f"lane {quoted(lanes[at])} takes no trailer {_shown(trailers[at])}.")
    for at in faults.first((slot >= 0) & ~((count >= 0) & (count == np.rint(count)))):
        fault = f"the count {_shown(given[at])} of {quoted(trailers[at])} is not a whole number"
        faults.add(f"lane {quoted(lanes[at])}: {fault}, 0 or more.")
    for at in faults.first(_repeated(slot, len(slots))):
        faults.add(f"lane {quoted(lanes[at])} lists the trailer {quoted(trailers[at])} twice.")
    return _sums(slot, count, len(slots))


def _check_flows(instance: Instance, room: Floats, entries: list[Any], faults: _Faults) -> None:
    terminal, options = instance.terminal, instance.terminal.options
    names, lanes, given = _fields(entries, "commodity", "lane", "volume")
    commodity, lane = _places(names, terminal.commodities), _places(lanes, terminal.lanes)
    option, volume = _pairs(commodity, lane, options.commodity, options.lane), _numbers(given)
    for at in faults.first(commodity < 0):
        faults.add(f"flows entry {at + 1}: {_unknown('commodity', names[at])}.")
    for at in faults.first((commodity >= 0) & (lane < 0)):
        faults.add(f"commodity {quoted(names[at])}: {_unknown('lane', lanes[at])}.")
    for at in faults.first((commodity >= 0) & (lane >= 0) & (option < 0)):
        faults.add(f"commodity {quoted(names[at])} may not take lane {quoted(lanes[at])}.")
    for at in faults.first((commodity >= 0) & ~(volume >= 0)):
        fault = f"the volume {_shown(given[at])} is not a number, 0 or more."
        faults.add(f"commodity {quoted(names[at])}: {fault}")
    for at in faults.first(_repeated(option, len(options))):
        faults.add(f"commodity {quoted(names[at])} lists lane {quoted(lanes[at])} twice.")

    volume, due = np.where(volume >= 0, volume, 0), instance.volumes
    carried, load = _sums(commodity, volume, len(due)), _sums(lane, volume, len(room))
    for at in faults.first(np.abs(carried - due) > _tolerance(due, instance)):
        fault = f"has a volume of {figure(due[at])}, but {figure(carried[at])} is carried."
        faults.add(f"commodity {quoted(terminal.commodities[at])} {fault}")
    for at in faults.first(load - room > _tolerance(room, instance)):
        fault = f"carries {figure(load[at])}, but its trailers hold {figure(room[at])}."
        faults.add(f"lane {quoted(terminal.lanes[at])} {fault}")


def _shortages(instance: Instance, room: Floats) -> list[str]:
    from planloop.problems.loadplan.shortage import shortages

    found, texts = shortages(instance, room + _tolerance(room, instance)), []
    for lanes, due in found[:_SHOWN]:
        names = ", ".join(quoted(instance.terminal.lanes[lane]) for lane in lanes[:_SHOWN])
        if len(lanes) > _SHOWN:
            names += f" and {len(lanes) - _SHOWN} more"
        subject = f"lane {names} is" if len(lanes) == 1 else f"lanes {names} are"
        held = float(room[lanes].sum())
        texts.append(
            f"{subject} short by {due - held:.6g}: the trailers hold {figure(held)}, "
            f"but a volume of {figure(due)} has no other way."
        )
    return texts + [f"... and {len(found) - _SHOWN} more like the last."] * (len(found) > _SHOWN)


def _tolerance(amounts: Floats, instance: Instance) -> Floats:
    """A millionth of a unit, and what floating point loses on large amounts."""
    return 1e-6 + 1e-10 * amounts + 1e-13 * float(instance.volumes.sum())


def _fields(entries: list[Any], *names: str) -> list[list[Any]]:
    try:
        return [list(map(itemgetter(name), entries)) for name in names]
    except (KeyError, TypeError, IndexError):
        objects = [entry if isinstance(entry, dict) else {} for entry in entries]
        return [[entry.get(name) for entry in objects] for name in names]


def _places(values: Sequence[Any], known: Iterable[str]) -> Ints:
    """Each value's place among the known ids, or -1."""
    places = {name: at for at, name in enumerate(known)}
    try:
        return np.fromiter(map(places.get, values, repeat(-1)), np.int64, len(values))
    except TypeError:
        return _places([value if isinstance(value, str) else None for value in values], places)


def _numbers(values: list[Any]) -> Floats:
    """NaN for all that is not a number of a sane size."""
    if set(map(type, values)) != {float}:
        values = [value if _is_number(value) else math.nan for value in values]
    numbers = np.array(values, np.float64)
    return np.where(np.abs(numbers) < _LARGEST, numbers, math.nan)


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, (int, float, np.integer)) and not isinstance(value, bool)
    return is_real and bool(abs(value) < _LARGEST)


def _pairs(left: Ints, right: Ints, known_left: Ints, known_right: Ints) -> Ints:
    """Each pair's place among the known ones, or -1."""
    known, asked = known_left * 2**31 + known_right, left * 2**31 + right
    order = np.argsort(known, kind="stable")
    found = order[np.searchsorted(known[order], asked).clip(max=len(known) - 1)]
    return np.where((known[found] == asked) & (left >= 0) & (right >= 0), found, -1)


def _repeated(places: Ints, count: int) -> Flags:
    first, entries = np.full(count + 1, len(places)), np.arange(len(places))
    np.minimum.at(first, places, entries)
    repeated: Flags = (places >= 0) & (first[places] != entries)
    return repeated


def _sums(places: Ints, amounts: Floats, count: int) -> Floats:
    return np.bincount(places + 1, amounts, count + 1)[1:].astype(np.float64)


def _unknown(kind: str, value: Any) -> str:
    if isinstance(value, str):
        return f"{kind} {quoted(value)} is unknown"
    return f"it has no {kind}" if value is None else f"the {kind} {_shown(value)} is not text"


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "[...]" if isinstance(value, list) else "{...}"
    if isinstance(value, int) and abs(value) >= _LARGEST:
        return "of over 18 digits"
    return "null" if value is None else quoted(value) if isinstance(value, str) else str(value)
