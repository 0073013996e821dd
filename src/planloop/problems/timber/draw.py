"""A plan as a timeline per truck and day, alone or beside the plan without learning."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from planloop.core.solving import Plan
from planloop.optimisation.decisions.table import Key
from planloop.problems.timber.duties import (
    Duty,
    Trip,
    clock,
    cost_parts,
    duties_of,
    trips_of,
    unmet_demand,
)
from planloop.problems.timber.instance import Instance, Truck
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.timeline import (
    LEGEND,
    STYLE,
    Mark,
    TimeAxis,
    axis,
    fits_in_bars,
    route,
    strip,
)

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MARKS = {
    "removed": "Removed by rule #",
    "rerouted": "Another way there or home, by rule #",
    "displaced": "Removed in replanning",
    "new": "New trip",
}
_ROWS_IN_VIEW = 12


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
                marks[trip] = Mark("removed" if rules else "displaced", rules)
            elif rules:
                marks[trip] = Mark("rerouted", rules)
    used = {mark.kind for mark in (marks | added).values()}
    legend = LEGEND | {kind: text for kind, text in _MARKS.items() if kind in used}
    plans, both = {"Unlearned": old, "Learned": new}, {"Unlearned": marks, "Learned": added}
    changes = _changes(instance, marks, len(kept), len(added))
    return _fragment(instance, plans, both, legend, settings, changes)


def _changes(instance: Instance, marks: Mapping[Trip, Mark], kept: int, added: int) -> str:
    kinds = Counter(mark.kind for mark in marks.values())
    counts = (
        f"<h2>Changes</h2><p>Trips kept: {kept:,}. Removed by a rule: {kinds['removed']:,}. "
        f"Removed in replanning the rest: {kinds['displaced']:,}. New: {added:,}.</p>"
    )
    rows = [
        [
            ", ".join(f"#{rule}" for rule in mark.rules),
            trip.truck,
            _day(instance, trip.day),
            f"{trip.forest} at {clock(trip.load_start)}",
            f"{trip.mill} at {clock(trip.unload_start)}",
            f"{trip.tonnes:,.1f} t of {trip.product}",
            "Removed" if mark.kind == "removed" else "Another way there or home",
        ]
        for trip, mark in sorted(marks.items(), key=lambda pair: list(pair[1].rules))
        if mark.rules
    ]
    heads = ["Rule", "Truck", "Day", "Loading", "Unloading", "Load", "Change"]
    return counts + (_folded("Trips that broke a rule", heads, rows, "text") if rows else "")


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
    changes: str = "",
) -> str:
    keys = (
        f'<span class="key"><i class="{kind}"></i>{text}</span>' for kind, text in legend.items()
    )
    return (
        f'{STYLE}<div class="timber"><h2>Cost</h2>{_costs(instance, plans, settings)}'
        f"{_unmet(instance, plans)}{changes}"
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
    heads = ["", *(cell for name in plans for cell in (name, "Cost"))]
    if len(parts) == 2:
        changes = [new.cost - old.cost for old, new in zip(*parts, strict=True)]
        heads.append("Difference")
        for row, change in zip([*rows, total], [*changes, sum(changes)], strict=True):
            row.append(f"{change:+z,.2f}")
    return _table(heads, [*rows, total])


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
    return _folded("Unmet demand by mill and product", heads, rows)


def _folded(title: str, heads: Sequence[str], rows: Sequence[Sequence[str]], kind: str = "") -> str:
    inside = f"<summary>{title} ({len(rows)})</summary>{_table(heads, rows, kind)}"
    return f"<details{' open' * (len(rows) <= _ROWS_IN_VIEW)}>{inside}</details>"


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]], kind: str = "") -> str:
    lines = [_row("th", heads), *(_row("td", row) for row in rows)]
    return f'<div class="scroll"><table class="figures {kind}">{"".join(lines)}</table></div>'


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _timelines(
    instance: Instance,
    plans: Mapping[str, Sequence[Duty]],
    marks: Mapping[str, Mapping[Trip, Mark]],
) -> str:
    scale = TimeAxis.around([duty for duties in plans.values() for duty in duties])
    shifts: dict[str, dict[int, dict[str, Duty]]] = defaultdict(lambda: defaultdict(dict))
    for name, duties in plans.items():
        for duty in duties:
            shifts[duty.truck.id][duty.day][name] = duty
    alone, bodies = len(plans) == 1, []
    named = alone and fits_in_bars((*instance.network.forests, *instance.network.mills))
    for truck in (truck for truck in instance.trucks if truck.id in shifts):
        rows: list[str] = []
        for day, sides in sorted(shifts[truck.id].items()):
            changed = any(trip in marks[n] for n, duty in sides.items() for trip in duty.trips)
            cell = "<td>" if alone or changed else '<td class="same">'
            in_words = changed or (alone and not named)
            cells = (
                f"{cell}{strip(sides.get(name), scale, marks[name], named)}"
                f"{route(sides.get(name), marks[name]) if in_words else ''}</td>"
                for name in plans
            )
            head = "" if rows else _truck(truck, len(shifts[truck.id]))
            rows.append(
                f'<tr>{head}<th class="day">{_day(instance, day)}</th>{"".join(cells)}</tr>'
            )
        bodies.append(f"<tbody>{''.join(rows)}</tbody>\n")
    heads = "".join(f"<th>{'' if alone else f'<b>{name}</b>'}{axis(scale)}</th>" for name in plans)
    idle = ", ".join(truck.id for truck in instance.trucks if truck.id not in shifts)
    return (
        f'<table class="lines" style="--tick:{scale.tick}"><thead><tr><th style="width:110px"></th>'
        f'<th style="width:70px"></th>{heads}</tr></thead>{"".join(bodies)}</table>'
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
