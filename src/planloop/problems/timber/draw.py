"""A plan as a timeline per truck and day, alone or beside the plan without learning."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from planloop.core.solving import Plan
from planloop.decisions.table import Key
from planloop.problems.timber.duties import (
    Duty,
    Trip,
    cost_parts,
    duties_of,
    trips_of,
    unmet_demand,
)
from planloop.problems.timber.instance import Instance, Truck
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.timeline import LEGEND, STYLE, Mark, Scale, axis, strip

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def draw(instance: Instance, plan: Plan, settings: TimberSettings) -> str:
    duties = duties_of(instance, trips_of(plan), settings)
    return _fragment(instance, {"This plan": duties}, {"This plan": {}}, LEGEND, settings)


def draw_changes(
    instance: Instance,
    before: Plan,
    after: Plan,
    reasons: Mapping[Key, Sequence[int]],
    settings: TimberSettings,
) -> str:
    old, new = (duties_of(instance, trips_of(plan), settings) for plan in (before, after))
    kept = _keys(old) & _keys(new)
    added = {trip: Mark("new") for duty in new for trip in duty.trips if _key(trip) not in kept}
    marks = {}
    for duty in old:
        for trip, rules in _rules_by_trip(duty, reasons).items():
            if _key(trip) not in kept:
                marks[trip] = Mark("removed", rules)
            elif rules:
                marks[trip] = Mark("rerouted", rules)
    legend = LEGEND | {"removed": "Removed trip, with # its rules", "new": "New trip"}
    if any(mark.kind == "rerouted" for mark in marks.values()):
        legend["rerouted"] = "Same trip, another way there or home"
    plans = {"Unlearned": old, "Learned": new}
    return _fragment(instance, plans, {"Unlearned": marks, "Learned": added}, legend, settings)


def _key(trip: Trip) -> Trip:
    """A trip stays the same decision when its tonnes change."""
    return trip._replace(tonnes=0)


def _keys(duties: Iterable[Duty]) -> set[Trip]:
    return {_key(trip) for duty in duties for trip in duty.trips}


def _rules_by_trip(duty: Duty, reasons: Mapping[Key, Sequence[int]]) -> dict[Trip, list[int]]:
    """A trip also answers for the empty drive to it, and the last one for the way home."""
    rules, shift = {}, (duty.truck.id, duty.day)
    origin: tuple[str, float | None] = duty.truck.base, None
    for trip in duty.trips:
        forest, mill = (trip.forest, trip.load_start), (trip.mill, trip.unload_start)
        legs: list[Key] = [
            (*shift, "out" if origin[1] is None else "back", *origin, *forest, None),
            (*shift, "loaded", *forest, *mill, trip.product),
        ]
        if trip is duty.trips[-1]:
            legs.append((*shift, "home", *mill, duty.truck.base, None, None))
        rules[trip] = sorted({rule for leg in legs for rule in reasons.get(leg, ())})
        origin = mill
    return rules


def _fragment(
    instance: Instance,
    plans: Mapping[str, Sequence[Duty]],
    marks: Mapping[str, Mapping[Trip, Mark]],
    legend: Mapping[str, str],
    settings: TimberSettings,
) -> str:
    keys = (
        f'<span class="key"><i class="{kind}"></i>{text}</span>' for kind, text in legend.items()
    )
    return (
        f'{STYLE}<div class="timber">{_costs(instance, plans, settings)}{_unmet(instance, plans)}'
        f"<h2>Timelines</h2><p>{''.join(keys)}</p>{_timelines(instance, plans, marks)}</div>"
    )


def _costs(
    instance: Instance, plans: Mapping[str, Sequence[Duty]], settings: TimberSettings
) -> str:
    parts = [cost_parts(instance, duties, settings) for duties in plans.values()]
    rows = [
        [line[0].name, *(c for p in line for c in (f"{p.amount:,.1f} {p.unit}", f"{p.cost:,.2f}"))]
        for line in zip(*parts, strict=True)
    ]
    total = ["Total"]
    for duties, own in zip(plans.values(), parts, strict=True):
        trips = sum(len(duty.trips) for duty in duties)
        total += [f"trips: {trips:,}, duties: {len(duties):,}", f"{sum(p.cost for p in own):,.2f}"]
    return _table(["", *(cell for name in plans for cell in (name, "Cost"))], [*rows, total])


def _unmet(instance: Instance, plans: Mapping[str, Sequence[Duty]]) -> str:
    unmet = [
        unmet_demand(instance, [trip for duty in duties for trip in duty.trips])
        for duties in plans.values()
    ]
    rows = [
        [*pair, f"{tonnes:,.1f} t", *(f"{max(each[pair], 0):,.1f} t" for each in unmet)]
        for pair, tonnes in unmet_demand(instance, []).items()
        if any(each[pair] > 1e-6 for each in unmet)
    ]
    if not rows:
        return "<p>All demand is met.</p>"
    heads = ["Mill", "Product", "Demand", *(f"Unmet, {name.lower()}" for name in plans)]
    summary = f"<summary>Unmet demand by mill and product ({len(rows)})</summary>"
    return f"<details{' open' * (len(rows) <= 8)}>{summary}{_table(heads, rows)}</details>"


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [_row("th", heads), *(_row("td", row) for row in rows)]
    return f'<div class="scroll"><table class="figures">{"".join(lines)}</table></div>'


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _timelines(
    instance: Instance,
    plans: Mapping[str, Sequence[Duty]],
    marks: Mapping[str, Mapping[Trip, Mark]],
) -> str:
    scale = Scale.around([duty for duties in plans.values() for duty in duties])
    shifts: dict[str, dict[int, dict[str, Duty]]] = defaultdict(lambda: defaultdict(dict))
    for name, duties in plans.items():
        for duty in duties:
            shifts[duty.truck.id][duty.day][name] = duty
    alone, bodies = len(plans) == 1, []
    for truck in (truck for truck in instance.trucks if truck.id in shifts):
        rows: list[str] = []
        for day, sides in sorted(shifts[truck.id].items()):
            changed = any(trip in marks[n] for n, duty in sides.items() for trip in duty.trips)
            cell = "<td>" if alone or changed else '<td class="same">'
            cells = (f"{cell}{strip(sides.get(n), scale, marks[n], alone)}</td>" for n in plans)
            head = "" if rows else _truck(truck, len(shifts[truck.id]))
            rows.append(
                f'<tr>{head}<th class="day">{_day(instance, day)}</th>{"".join(cells)}</tr>'
            )
        bodies.append(f"<tbody>{''.join(rows)}</tbody>\n")
    heads = "".join(f"<th>{'' if alone else f'<b>{name}</b>'}{axis(scale)}</th>" for name in plans)
    idle = ", ".join(truck.id for truck in instance.trucks if truck.id not in shifts)
    return (
        f'<table class="lines" style="--tick:{scale.tick}"><thead><tr><th style="width:110px"></th>'
        f'<th style="width:62px"></th>{heads}</tr></thead>{"".join(bodies)}</table>'
        + (f'<p class="quiet">Without work: {escape(idle)}.</p>' if idle else "")
    )


def _truck(truck: Truck, days: int) -> str:
    facts = escape(f"{truck.base}, {truck.capacity:g} t{', self-loading' * truck.self_loading}")
    name = escape(truck.id)
    return f'<th rowspan="{days}" title="{name}: {facts}"><b>{name}</b> {facts}</th>'


def _day(instance: Instance, day: int) -> str:
    if instance.first_day is None:
        return f"day {day}"
    return f"day {day} {_WEEKDAYS[(instance.first_day + dt.timedelta(day)).weekday()]}"
