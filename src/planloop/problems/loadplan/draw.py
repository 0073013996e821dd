"""A plan as a planner needs it: what to add or cancel, each lane's fill, and the comparison."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from html import escape

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.solving import Json, Plan
from planloop.problems.loadplan.comparison import compare
from planloop.problems.loadplan.fill import Fill
from planloop.problems.loadplan.instance import Instance, Terminal

_STYLE = """<style>
.loads .long { max-height: 440px; overflow: auto; margin-top: 12px; border: 1px solid #e5e7eb;
  border-radius: 6px; }
.loads .long th { position: sticky; top: 0; background: #f9fafb; }
.loads .long td { padding-block: 3px; overflow-wrap: anywhere; }
.loads .changes td:nth-child(2) { color: #047857; font-weight: 600; }
.loads .changes td:nth-child(3) { color: #b91c1c; font-weight: 600; }
.loads .fills { display: grid; grid-template-columns: repeat(auto-fill, minmax(230px, 1fr));
  gap: 3px 24px; padding: 10px; font-size: 13px; font-variant-numeric: tabular-nums; }
.loads .fills div { display: grid; grid-template-columns: var(--name) 1fr 5.5ch; gap: 6px;
  align-items: center; text-align: right; overflow-wrap: anywhere; }
.loads .fills b { font-weight: 400; text-align: left; }
.loads i { height: 11px; background: linear-gradient(90deg, #2563eb var(--p), #f59e0b 0 var(--f),
  #e5e7eb 0); print-color-adjust: exact; }
.loads p i { display: inline-block; width: 22px; margin: 0 5px 0 14px; }
@media print { .loads .long { max-height: none; } }
</style>"""
_KEYS = (
    '<i style="--p:100%;--f:100%"></i>Primary volume<i style="--p:0%;--f:100%"></i>Diverted here'
    '<i style="--p:0%;--f:0%"></i>Empty'
)
_WIDEST_NAME = 16


def draw(instance: Instance, plan: Plan) -> str:
    terminal, fill = instance.terminal, Fill.of_plan(instance, plan)
    rows = plan.get("comparison") or compare(instance, plan)
    return (
        f'{_STYLE}<div class="loads"><h2>Changes to the reference plan</h2>'
        f"{_changes(terminal, fill.trailers)}<h2>Fill by lane</h2>{_fills(terminal, fill)}"
        f"<h2>What alternate lanes save</h2>{_comparison(rows)}</div>"
    )


def _changes(terminal: Terminal, trailers: Ints) -> str:
    slots, change = terminal.slots, trailers - terminal.slots.reference
    if not change.any():
        return "<p>Run the reference plan as it is.</p>"
    columns = np.maximum(change, 0), np.maximum(-change, 0), slots.reference, trailers
    lanes, (added, cancelled, *_) = np.unique(slots.lane[change != 0]).tolist(), columns
    mixes = [_mixes(terminal, column) for column in columns]
    by_lane = [[terminal.lanes[lane], *(mix[lane] for mix in mixes)] for lane in lanes]
    totals = [_by_type(slots.trailer, column) for column in columns]
    by_type = [
        [name, *(f"{total[name]:,}" for total in totals)] for name in dict.fromkeys(slots.trailer)
    ]
    heads = ["Add", "Cancel", "Reference plan", "This plan"]
    return (
        f"<p>Add {_trailers(added.sum())} and cancel {cancelled.sum():,}, "
        f"on {len(lanes):,} of {len(terminal.lanes):,} lanes.</p>"
        f'<div class="scroll">{_table(["Trailer", *heads], by_type, "changes")}</div>'
        f'<div class="long">{_table(["Lane", *heads], by_lane, "changes text")}</div>'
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


def _fills(terminal: Terminal, fill: Fill) -> str:
    used, load = np.flatnonzero(fill.capacity), fill.primary + fill.diverted
    if not len(used):
        return "<p>No trailer runs.</p>"
    mixes, cells = _mixes(terminal, fill.trailers), []
    for lane in used[np.argsort(load[used] / fill.capacity[used], kind="stable")].tolist():
        capacity, primary, diverted = fill.capacity[lane], fill.primary[lane], fill.diverted[lane]
        facts = (
            f"{mixes[lane]}: {_amount(primary)} primary and {_amount(diverted)} diverted, "
            f"of {_amount(capacity)}"
        )
        share = f"{load[lane] / capacity:.0%}"
        cells.append(
            f'<div title="{escape(facts)}"><b>{escape(terminal.lanes[lane])}</b>'
            f'<i style="--p:{primary / capacity:.0%};--f:{share}"></i>{share}</div>'
        )
    width = min(max(len(terminal.lanes[lane]) for lane in used) + 1, _WIDEST_NAME)
    idle = [terminal.lanes[lane] for lane in np.flatnonzero(fill.capacity == 0)]
    without = f"<summary>Lanes without a trailer ({len(idle):,})</summary>{escape(', '.join(idle))}"
    return (
        f"<p>The trailers are {load.sum() / fill.capacity.sum():.1%} full.</p>"
        f'<p class="quiet">Emptiest first. Point at a lane for its volumes.{_KEYS}</p>'
        f'<div class="long fills" style="--name:{width}ch">{"".join(cells)}</div>'
        + (f"<details>{without}</details>" if idle else "")
    )


def _comparison(rows: Sequence[Json]) -> str:
    heads = ["Plan", "Trailers", "Capacity", "Cost", "Capacity saved", "Volume diverted"]
    lines = [
        [
            row["name"].capitalize() + " (this plan)" * (row is rows[-1]),
            *(_amount(row[key]) for key in ("trailers", "capacity", "cost")),
            *(
                f"{_amount(row[key])} ({row[f'{key}_share']:z.1%})"
                for key in ("capacity_saved", "volume_diverted")
            ),
        ]
        for row in rows
    ]
    topping = (
        f" That plan cannot carry this day, so its row includes {_trailers(row['trailers_added'])} "
        f"more, with a capacity of {_amount(row['capacity_added'])}."
        for row in rows
        if row["trailers_added"]
    )
    notes = "".join(topping)
    if any(row["cost"] < rows[-1]["cost"] for row in rows):
        notes += " A row that costs less than this plan shows that it is not the cheapest."
    return (
        f'<div class="scroll">{_table(heads, lines)}</div>'
        f'<p class="quiet">Savings are against the reference plan.{notes}</p>'
    )


def _trailers(count: int) -> str:
    return f"{count:,} trailer{'s' * (int(count) != 1)}"


def _amount(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 100 else f"{value:z.3g}"


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]], kind: str = "") -> str:
    lines = [_row("th", heads), *(_row("td", row) for row in rows)]
    return f'<table class="figures {kind}">{"".join(lines)}</table>'


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
