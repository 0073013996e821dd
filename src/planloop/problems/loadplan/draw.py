"""A plan as a planner needs it: what to add or cancel, each lane's fill, and the comparison."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.solving import Plan
from planloop.core.templates import render
from planloop.problems.loadplan.comparison import compare
from planloop.problems.loadplan.fill import Fill
from planloop.problems.loadplan.instance import Instance, Terminal


class _Changes(NamedTuple):
    """The changes to the reference plan. A row is a name, added, cancelled, before and after."""

    added: int
    cancelled: int
    by_type: list[list[str]]
    by_lane: list[list[str]]


class _Bar(NamedTuple):
    """The volumes of one lane."""

    lane: str
    trailers: str
    primary: float
    diverted: float
    capacity: float


def draw(instance: Instance, plan: Plan) -> str:
    """The plan's changes, fills and savings, as an HTML fragment."""
    terminal, fill = instance.terminal, Fill.of_plan(instance, plan)
    return render(
        "problems/loadplan/draw.html",
        lanes=terminal.lanes,
        changes=_changes(terminal, fill.trailers),
        bars=_bars(terminal, fill),
        full_share=(fill.primary + fill.diverted).sum() / (fill.capacity.sum() or 1),
        idle=[terminal.lanes[lane] for lane in np.flatnonzero(fill.capacity == 0)],
        comparison=plan.get("comparison") or compare(instance, plan),
        amount=_amount,
    )


def _changes(terminal: Terminal, trailers: Ints) -> _Changes:
    slots, change = terminal.slots, trailers - terminal.slots.reference
    added, cancelled = np.maximum(change, 0), np.maximum(-change, 0)
    columns = added, cancelled, slots.reference, trailers
    mixes = [_mixes(terminal, column) for column in columns]
    totals = [_by_type(slots.trailer, column) for column in columns]
    types, lanes = dict.fromkeys(slots.trailer), np.unique(slots.lane[change != 0]).tolist()
    return _Changes(
        int(added.sum()),
        int(cancelled.sum()),
        by_type=[[name, *(f"{total[name]:,}" for total in totals)] for name in types],
        by_lane=[[terminal.lanes[lane], *(mix[lane] for mix in mixes)] for lane in lanes],
    )


def _mixes(terminal: Terminal, counts: Ints) -> dict[int, str]:
    """By lane, its trailers in words."""
    slots, mixes = terminal.slots, defaultdict[int, str](str)
    for slot in np.flatnonzero(counts).tolist():
        lane = int(slots.lane[slot])
        mixes[lane] += f"{', ' if mixes[lane] else ''}{counts[slot]:,} {slots.trailer[slot]}"
    return mixes


def _by_type(types: Sequence[str], counts: Ints) -> Counter[str]:
    totals = Counter[str]()
    for name, count in zip(types, counts.tolist(), strict=True):
        totals[name] += count
    return totals


def _bars(terminal: Terminal, fill: Fill) -> list[_Bar]:
    """The lanes that have a trailer, emptiest first."""
    mixes, volumes = _mixes(terminal, fill.trailers), (fill.primary, fill.diverted, fill.capacity)
    bars = [
        _Bar(terminal.lanes[lane], mixes[lane], *(volume[lane] for volume in volumes))
        for lane in np.flatnonzero(fill.capacity).tolist()
    ]
    return sorted(bars, key=lambda bar: (bar.primary + bar.diverted) / bar.capacity)


def _amount(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 100 else f"{value:z.3g}"
