"""Put days together from their orders, the tables beside them, and what is stored for them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from planloop.core.console import some_of
from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.warnings import warn
from planloop.optimisation.routing.io.columns import LIMITS
from planloop.optimisation.routing.io.distance_table import select
from planloop.optimisation.routing.io.limits import admit
from planloop.optimisation.routing.io.order_table import day_orders, last_seen
from planloop.optimisation.routing.io.orders import (
    Orders,
    assemble,
    assemble_on,
    follows_coordinates,
    warn_of_new_places,
)
from planloop.optimisation.routing.io.records import (
    KINDS,
    RouteRows,
    plan_of,
    record_of,
    spelling_of,
)
from planloop.optimisation.routing.model.distances import Computed, Tabulated
from planloop.optimisation.routing.model.fingerprint import fingerprint
from planloop.optimisation.routing.model.full_loads import joined
from planloop.optimisation.routing.model.instance import CustomerId, Instance, Record
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.problems.cvrp.days.features import Features
from planloop.problems.cvrp.days.tables import Date, DayTables
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults, Place, quoted

_REMEDY = "ingest these routes with orders or distances that have it"


class _Draft(NamedTuple):
    """A day with all its customers, whose limits are not yet checked."""

    day: Instance
    places: Sequence[Place]
    stored: Instance | None
    states_limits: bool = False
    """Whether it came as a benchmark file, which has limits of its own."""


class Assembly:
    """The days of one ingest, or the one day that `solve` plans."""

    def __init__(
        self, known: Known[Instance], tables: DayTables, settings: CvrpSettings, faults: Faults
    ) -> None:
        self._known, self._base = known, known.base.listed or known.base
        self._tables, self._settings, self._faults = tables, settings, faults
        self._drafts: dict[Date, _Draft] = {}

    def days(
        self, parts: Sequence[Rows], written: Mapping[Date, tuple[Instance, Place]]
    ) -> dict[Date, Instance]:
        """The finished instance of each date.

        `parts` are respelt order tables, and `written` are benchmark files, newest first.
        """
        if parts:
            self._add_orders(parts, [day for day, _ in written.values()])
        for date, table in self._tables.distances.items():
            if date not in self._drafts:
                fault = "these distances have no table of orders beside them."
                self._faults.add(Place(table.source), f"{fault} Give the day's two together.")
        for date, (day, file) in written.items():
            day = day.listed or day
            self._drafts[date] = _Draft(day, [file] * len(day.demands), self._stored(date), True)
        self._add_stored_days()
        if self._tables.records:
            # After a fault in the orders, sound stops would be blamed too.
            self._faults.raise_any()
        return {date: self._finished(date, draft) for date, draft in self._drafts.items()}

    def _add_orders(self, parts: Sequence[Rows], written: Sequence[Instance]) -> None:
        days = day_orders(parts, self._known, self._faults, written)
        features = Features(StackedRows(parts), days, self._known, self._tables.distances)
        for date, (orders, places, rows, clock) in days.items():
            if table := self._tables.distances.get(date):
                day = assemble_on(table, self._base, orders, places, self._faults)
            else:
                day = assemble(self._base, orders, places, self._faults)
            warn_of_new_places(day, self._base, places, self._settings.remote)
            stored = self._stored(date)
            day = features.describe(replace(day, clock=clock), rows, stored)
            self._drafts[date] = _Draft(day, places, stored)

    def _stored(self, date: Date) -> Instance | None:
        """The period that new orders would replace. They may be meant to repair it."""
        try:
            stored = self._known.stored(date) if date else None
        except InputError:
            fault = "it cannot be read, so no routes or limits carry over."
            warn(f"The stored period {date}", f"{fault} Ingest them again.")
            return None
        return stored and joined(stored)

    def _add_stored_days(self) -> None:
        """The days for which only routes or limits came."""
        places = {date: limits.place for date, limits in self._tables.limits.items()}
        for date, records in self._tables.records.items():
            places[date] = next(iter(records.values())).start
        unused = []
        for date in sorted(filter(None, places.keys() - self._drafts.keys())):
            if stored := self._known.stored(date):
                stored = joined(stored)
                self._drafts[date] = _Draft(stored, [places[date]] * len(stored.demands), stored)
            elif date in self._tables.records:
                self._faults.add(places[date], _lacks_orders(date))
            else:
                unused.append(date)
        if unused and not self._drafts:
            fault = "none of its dates has orders. Ingest them first, or together with this table."
            self._faults.add(Place(places[unused[0]].file), fault)
        elif unused:
            fault = f"these days have limits but no orders, and are left out: {some_of(unused)}."
            warn(places[unused[0]].file, f"{fault} Ingest their limits with their orders.")

    def _finished(self, date: Date, draft: _Draft) -> Instance:
        day, stated = self._with_limits(date, draft)
        executed, planned = (self._record(date, kind, draft) for kind in KINDS)
        day = replace(day, executed=executed, planned=planned)
        skip = self._settings.skip_zero_demand and draft.day is not draft.stored
        day = admit(day, draft.places, skip, self._faults, stated)
        if not day.customers and date in self._tables.records:
            self._faults.add(draft.places[0], _lacks_orders(date))
        return day

    def _with_limits(self, date: Date, draft: _Draft) -> tuple[Instance, str]:
        """The day with its limits, and where they can be changed if not by the keys."""
        if limits := self._tables.limits.get(date):
            usual = draft.day if draft.states_limits else self._base
            values = _limits_of(usual) | limits.checked(self._faults)
            return replace(draft.day, **values), str(limits.place)
        if draft.stored and not draft.states_limits:
            values = _limits_of(draft.stored)
            if values != _limits_of(self._base):
                return replace(draft.day, **values), "a days table"
        return draft.day, ""

    def _record(self, date: Date, kind: str, draft: _Draft) -> Record | None:
        """The new record, or else the stored one, measured again if the orders came again."""
        kept: Record | None = getattr(draft.stored, kind, None)
        if (stops := self._tables.records.get(date, {}).get(kind)) is None:
            if kept is None or not kept.routes or draft.day is draft.stored:
                return kept
            stops = RouteRows.of(kept, Place(f"The {kind} routes that are stored for {date}"))
        day, spelling = draft.day, spelling_of(stops, draft.day, self._base)
        record = record_of(stops, spelling, day)
        if not record.routes:
            fault = f"the routes of {date} have no stop but the depot. Add their customers."
            self._faults.add(stops.start, fault)
        unordered = {
            customer: stops.place(name)
            for name, customer in spelling.items()
            if customer != day.depot and customer not in day.node_of
        }
        if not unordered:
            return record
        if kept and day is draft.stored and record.routes == kept.routes:
            return replace(record, distance=kept.distance)
        sites = with_stops(day, unordered, self._base, self._other_days, self._faults)
        return record_of(stops, spelling, sites)

    def _other_days(self) -> Iterator[Instance]:
        yield from (draft.day for draft in reversed(self._drafts.values()))
        yield from self._history

    @cached_property
    def _history(self) -> list[Instance]:
        """Read once, since every day with an unknown stop would search all of it."""
        return list(self._known.history())


def overwrites(stored: Instance, new: Instance, base: Instance) -> list[str]:
    """Name what `new` would overwrite of a stored day. Its first limits and routes only add."""
    stored, new = joined(stored), joined(new)
    alike = replace(stored, **_limits_of(new))
    same_places = np.array_equal(np.asarray(stored.coordinates), np.asarray(new.coordinates))
    lost = []
    if stored.customers != new.customers or not np.array_equal(stored.demands, new.demands):
        lost.append("orders")
    elif fingerprint(alike) != fingerprint(new) or not same_places or stored.depot != new.depot:
        lost.append("places, distances or times")
    for name, value in _limits_of(stored).items():
        if value not in (getattr(base, name), getattr(new, name)):
            lost.append(name)
    for kind in KINDS:
        if plan_of(getattr(stored, kind)) not in (None, plan_of(getattr(new, kind))):
            lost.append(f"{kind} routes")
    return lost


def _limits_of(day: Instance) -> dict[str, Any]:
    return {name: getattr(day, name) for name in LIMITS}


def _lacks_orders(date: Date) -> str:
    return f"{date} has routes but no orders. Ingest its orders first, or together with the routes."


def with_stops(
    day: Instance,
    stops: Mapping[CustomerId, Place],
    base: Instance,
    other_days: Callable[[], Iterable[Instance]],
    faults: Faults,
) -> Instance:
    """The day with these further customers. Only its ids and distances are of use."""
    customers = (*day.customers, *stops)
    places = [next(iter(stops.values()))] * len(day.demands) + list(stops.values())
    if _shares_distances(day, base):
        points = np.full((len(places), 2), np.nan)
        if day.coordinates is not None:
            points[: len(day.coordinates)] = day.coordinates
        newcomers = stops.keys() - base.node_of.keys()
        if newcomers and isinstance(base.distances, Computed):
            for customer, seen in last_seen(newcomers, other_days()).items():
                if seen.coordinates is not None and seen.geographic == base.geographic:
                    point = seen.coordinates[seen.node_of[customer]]
                    points[customers.index(customer) + 1] = point
        zeros = np.zeros(len(places))
        orders = Orders(customers, zeros, points, zeros, np.full_like(points, np.nan))
        return assemble(base, orders, places, faults, _REMEDY)
    # A stored day has kept only the distances between its orders, and so has no ids for rows.
    if isinstance(day.distances, Tabulated) and day.distances.row_of:
        distances = select(day.distances, [day.depot, *customers], places, faults)
        return replace(day, customers=customers, distances=distances)
    for customer, place in stops.items():
        fault = f"customer {quoted(customer)} is not in that day's distances."
        faults.add(place, f"{fault} Correct the id, or {_REMEDY}.")
    return day


def _shares_distances(day: Instance, base: Instance) -> bool:
    """Whether the day's distances come from the base's table, or follow the base's rule."""
    own, usual = day.distances, base.distances
    if isinstance(own, Computed) and isinstance(usual, Computed):
        same_rule = (own.metric, own.norm, day.depot) == (usual.metric, usual.norm, base.depot)
        return same_rule and follows_coordinates(day) and follows_coordinates(base)
    return isinstance(own, Tabulated) and isinstance(usual, Tabulated) and own.table is usual.table
