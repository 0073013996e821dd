"""Turn tables of customers and of items into a whole instance, or into days on a base."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence

from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.customer_table import timed_customers_in
from planloop.optimisation.routing.io.limits import admit
from planloop.optimisation.routing.io.order_table import build_days
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.problems.loading.formats.columns import ORDERS
from planloop.problems.loading.formats.limits import Item, with_items
from planloop.problems.loading.formats.orders import (
    Key,
    Order,
    customer_rows,
    group_orders,
    has_items,
)
from planloop.problems.loading.instance import Instance, Sites
from planloop.problems.loading.settings import LoadingSettings
from planloop.tables.cells.known_ids import respell_column
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import best_header

_NO_ITEMS = "there are no items: no table has the columns width and length."
_NO_CAPACITY = (
    "there are weights, but no capacity. Set problem.capacity, or problem.weight_limit=false."
)


def tables_among(sheets: Sequence[Sheet], settings: TableSettings) -> list[Sequence[Sheet]]:
    """The sheets that can hold the customers, and those for the items, where these differ."""
    groups: dict[bool, list[Sheet]] = {False: [], True: []}
    for sheet in (sheet for sheet in sheets if sheet.name):
        header = best_header([sheet], ORDERS, settings)
        if header and "customer" in header.matches and len(header.matches) > 1:
            groups["width" in header.matches].append(sheet)
    return [group for group in groups.values() if group] or [sheets]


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
    orders = group_orders(parts, faults)
    if not any(map(has_items, parts)):
        faults.add(file, f"{_NO_ITEMS} Set problem.items to one, or map them in tables.columns.")
    if (floor := settings.floor) is None:
        fault = "a table does not give the trucks' floor. Set problem.floor to [width, length]."
        raise faults.fatal(file, fault)
    (rows,) = customer_rows(parts, orders, {}, faults)
    if "depot" in parts[0].columns:
        depots = dict(zip(parts[0].columns["customer"], parts[0].columns["depot"], strict=True))
        rows.columns["depot"] = list(map(depots.get, rows.columns["customer"]))
    if settings.capacity is None:
        if any(rows.columns["demand"]):
            faults.add(file, _NO_CAPACITY)
        settings = settings.model_copy(update={"capacity": math.inf})
    sites, order = timed_customers_in(rows, name, settings, table, faults)
    admit(sites, [file, *map(rows.place, order)], False, faults)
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
    base, orders = known.base, group_orders(parts, faults)
    usual = dict(zip(map(str, base.sites.customers), base.sites.demands[1:].tolist(), strict=True))
    rows = customer_rows(parts, orders, usual, faults)
    places = Known(base.sites, lambda: (day.sites for day in known.history()))
    days = build_days(rows, places, False, faults, [day.sites for day in written])
    itemised = {date for part in parts if has_items(part) for date in part.get("date")}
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
        instances[date] = with_items(sites, base.floor, _items(sites, date, orders), first, faults)
    faults.raise_any()
    return instances


def _items(sites: Sites, date: dt.date | None, orders: Mapping[Key, Order]) -> list[list[Item]]:
    names = ("" if sites.depot is None else sites.depot, *sites.customers)
    return [order.items if (order := orders.get((date, str(name)))) else [] for name in names]


def _respell(items: Rows, customers: Rows, faults: Faults) -> None:
    def fault(hint: str) -> str:
        return f"has no row in {customers.file}{hint}. Correct the id, or add the row."

    respell_column(items, "customer", set(customers.columns["customer"]) - {None}, fault, faults)
