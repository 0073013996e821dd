"""A plan as a timeline per truck and day, alone or beside the plan without learning."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from planloop.core.solving import Plan
from planloop.core.templates import render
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
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.timeline import Mark, MarkedPlan, TimeAxis, day_name, timelines

_MAX_LETTERS_IN_A_BAR = 4


def draw(instance: Instance, plan: Plan, settings: TimberSettings) -> str:
    """The plan's cost, unmet demand and timelines, as an HTML fragment."""
    duties = duties_of(instance, trips_of(plan), settings)
    return _fragment(instance, [MarkedPlan("This plan", duties, {})], settings)


def draw_changes(
    instance: Instance,
    before: Plan,
    after: Plan,
    reasons: Mapping[Key, Sequence[int]],
    settings: TimberSettings,
) -> str:
    """The unlearned and the learned plan side by side, with the rules behind each change."""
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
    plans = [MarkedPlan("Unlearned", old, marks), MarkedPlan("Learned", new, added)]
    counts = Counter(mark.kind for plan in plans for mark in plan.marks.values())
    counts["kept"] = len(kept)
    return _fragment(instance, plans, settings, counts)


def _fragment(
    instance: Instance,
    plans: Sequence[MarkedPlan],
    settings: TimberSettings,
    changes: Counter[str] | None = None,
) -> str:
    sites = (*instance.network.forests, *instance.network.mills)
    return render(
        "problems/timber/draw.html",
        plans=plans,
        changes=changes,
        costs=_cost_table(instance, plans, settings),
        unmet=_unmet_rows(instance, plans),
        breaches=_breach_rows(instance, plans[0].marks),
        trucks=timelines(instance, plans),
        axis=TimeAxis.around([duty for plan in plans for duty in plan.duties]),
        # Names need the width of a whole page, and short ids.
        names_in_bars=len(plans) == 1 and all(len(id_) <= _MAX_LETTERS_IN_A_BAR for id_ in sites),
        clock=clock,
    )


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


def _cost_table(
    instance: Instance, plans: Sequence[MarkedPlan], settings: TimberSettings
) -> list[list[str]]:
    """The headings, a row for each part of the cost, and the total."""
    parts = [cost_parts(instance, plan.duties, settings) for plan in plans]
    rows = [
        [line[0].name, *(c for p in line for c in (f"{p.amount:,.1f} {p.unit}", f"{p.cost:,.2f}"))]
        for line in zip(*parts, strict=True)
    ]
    total = ["Total"]
    for (_, duties, _), own in zip(plans, parts, strict=True):
        trips = sum(len(duty.trips) for duty in duties)
        total += [f"trips: {trips:,}, duties: {len(duties):,}", f"{sum(p.cost for p in own):,.2f}"]
    heads = ["", *(cell for plan in plans for cell in (plan.name, "Cost"))]
    if len(parts) == 2:
        changes = [new.cost - old.cost for old, new in zip(*parts, strict=True)]
        heads.append("Difference")
        for row, change in zip([*rows, total], [*changes, sum(changes)], strict=True):
            row.append(f"{change:+z,.2f}")
    return [heads, *rows, total]


def _unmet_rows(instance: Instance, plans: Sequence[MarkedPlan]) -> list[list[str]]:
    """Each mill and product that any plan leaves short, with its demand and each shortfall."""
    unmet = [
        unmet_demand(instance, [trip for duty in plan.duties for trip in duty.trips])
        for plan in plans
    ]
    return [
        [*pair, f"{tonnes:,.1f} t", *(f"{max(each[pair], 0):,.1f} t" for each in unmet)]
        for pair, tonnes in unmet_demand(instance, []).items()
        if any(each[pair] > 1e-6 for each in unmet)
    ]


def _breach_rows(instance: Instance, marks: Mapping[Trip, Mark]) -> list[list[str]]:
    """The trips that broke a rule, in the order of the rules."""
    return [
        [
            ", ".join(f"#{rule}" for rule in mark.rules),
            trip.truck,
            day_name(instance, trip.day),
            f"{trip.forest} at {clock(trip.load_start)}",
            f"{trip.mill} at {clock(trip.unload_start)}",
            f"{trip.tonnes:,.1f} t of {trip.product}",
            "Removed" if mark.kind == "removed" else "Another way there or home",
        ]
        for trip, mark in sorted(marks.items(), key=lambda pair: list(pair[1].rules))
        if mark.rules
    ]
