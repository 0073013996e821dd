"""Turn tables of customers and of items into a whole instance, or into days on a base."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence

from planloop.core.problem import Known
from planloop.core.warnings import warn
from planloop.optimisation.routing.io.customer_table import timed_customers_in
from planloop.optimisation.routing.io.limits import admit
from planloop.optimisation.routing.io.order_table import build_days
from planloop.optimisation.routing.io.orders import warn_of_new_places
from planloop.optimisation.routing.io.times import has_minutes, settle_units
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.problems.loading.formats.limits import Item, with_items
from planloop.problems.loading.formats.orders import (
    Key,
    Order,
    customer_rows,
    group_orders,
    has_items,
    has_weights,
)
from planloop.problems.loading.instance import Instance, Sites
from planloop.problems.loading.settings import LoadingSettings
from planloop.tables.cells.known_ids import respell_column
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place, figure, quoted

_NO_ITEMS = "there are no items: no table has the columns width and length."
_NO_CAPACITY = (
    "there are weights, but no capacity. Set problem.capacity, or problem.weight_limit=false."
)
_USUAL_WEIGHTS = (
    "there are no weights, so each customer has its weight in the base, and a new one has none. "
    "Add a column weight, map yours in tables.columns.weight, or set problem.weight_limit=false."
)


def whole_instance(
    parts: Sequence[Rows],
    name: str,
    settings: LoadingSettings,
    table: Tabulated | None,
    faults: Faults,
) -> Instance:
    """The checked instance in these tables, of which the first lists the customers."""
    file = parts[0].file
    for rows in parts[1:]:
        _respell(rows, parts[0], faults)
    faults.raise_any()
    _settle_units(parts, has_minutes(settings.speed, table))
    orders = group_orders(parts, faults)
    if not any(map(has_items, parts)):
        faults.add(file, f"{_NO_ITEMS} Set problem.items to one, or map them in tables.columns.")
    if (floor := settings.floor) is None:
        fault = "a table does not give the trucks' floor. Set problem.floor to [width, length]."
        raise faults.fatal(file, fault)
    (rows,) = customer_rows(parts, orders, {}, faults)
    _refuse_heavy([rows], settings.capacity or math.inf, faults)
    if "depot" in parts[0].columns:
        depots = dict(zip(parts[0].columns["customer"], parts[0].columns["depot"], strict=True))
        rows.columns["depot"] = list(map(depots.get, rows.columns["customer"]))
    if settings.capacity is None:
        if any(rows.columns["demand"]):
            faults.add(file, _NO_CAPACITY)
        settings = settings.model_copy(update={"capacity": math.inf})
    sites, order = timed_customers_in(rows, name, settings, table, faults)
    sites = admit(sites, [file, *map(rows.place, order)], False, faults)
    instance = with_items(sites, floor, _items(sites, None, orders), file, faults)
    faults.raise_any()
    return instance


def days_on_base(
    parts: Sequence[Rows],
    known: Known[Instance],
    settings: LoadingSettings,
    faults: Faults,
    written: Sequence[Instance] = (),
) -> dict[dt.date | None, Instance]:
    """An instance for each date of these respelt rows. `written` are days that came whole."""
    faults.raise_any()
    _settle_units(parts, known.base.sites.in_minutes)
    base, orders = known.base, group_orders(parts, faults)
    usual = dict(zip(map(str, base.sites.customers), base.sites.demands[1:].tolist(), strict=True))
    rows = customer_rows(parts, orders, usual, faults)
    _refuse_heavy(rows, base.sites.capacity, faults)
    places = Known(base.sites, lambda: (day.sites for day in known.history()))
    days = build_days(rows, places, False, faults, [day.sites for day in written])
    itemised = {date for part in parts if has_items(part) for date in part.get("date")}
    weighed = {date for part in parts if has_weights(part) for date in part.get("date")}
    firsts: dict[dt.date | None, Place] = {}
    for (date, _), order in orders.items():
        firsts.setdefault(date, order.place)
    instances = {}
    for date, sites in days.items():
        first = firsts[date]
        if date not in itemised and len(base.cargo.items):
            faults.add_once(first, f"{_NO_ITEMS} Add them, or map them in tables.columns.")
        if settings.weight_limit and math.isinf(sites.capacity) and sites.demands.any():
            faults.add_once(first, _NO_CAPACITY)
        if date not in weighed and math.isfinite(sites.capacity):
            warn(first.file, _USUAL_WEIGHTS)
        lines = [first, *(orders[date, str(name)].place for name in sites.customers)]
        warn_of_new_places(sites, base.sites, lines, settings.remote)
        instances[date] = with_items(sites, base.floor, _items(sites, date, orders), first, faults)
    faults.raise_any()
    return instances


def _settle_units(parts: Sequence[Rows], in_minutes: bool) -> None:
    """Each table's own units of time are lost once the tables are joined, so this comes first."""
    in_minutes |= any(rows.clocked for rows in parts)
    for rows in parts:
        settle_units(rows, in_minutes)


def _refuse_heavy(parts: Sequence[Rows], capacity: float, faults: Faults) -> None:
    """Only the user can say which items of an order should travel apart."""
    before = len(faults)
    for rows in parts:
        for row, demand in enumerate(rows.columns["demand"]):
            if demand and demand > capacity * (1 + 1e-9):
                faults.add(
                    rows.place(row),
                    f"the demand {figure(demand)} of customer "
                    f"{quoted(rows.columns['customer'][row])} is above the capacity "
                    f"{figure(capacity)}. Split the order between two ids at the same place, "
                    "correct the weights, or raise problem.capacity.",
                )
    if len(faults) > before:
        raise faults.error()


def _items(sites: Sites, date: dt.date | None, orders: Mapping[Key, Order]) -> list[list[Item]]:
    names = ("" if sites.depot is None else sites.depot, *sites.customers)
    return [order.items if (order := orders.get((date, str(name)))) else [] for name in names]


def _respell(items: Rows, customers: Rows, faults: Faults) -> None:
    def fault(hint: str) -> str:
        return f"has no row in {customers.file}{hint}. Correct the id, or add the row."

    respell_column(items, "customer", set(customers.columns["customer"]) - {None}, fault, faults)
