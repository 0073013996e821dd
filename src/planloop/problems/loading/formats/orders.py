"""Fold rows of customers and rows of items into one order for each date and customer."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from planloop.problems.loading.formats.columns import DETAILS, WEIGHTS
from planloop.problems.loading.formats.limits import Item
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place, figure, quoted

Key: TypeAlias = tuple[dt.date | None, str]

_ROW_WEIGHTS = " The weight of one item goes in a column weight, and a row's in line_weight."


@dataclass
class Order:
    """All that the tables say of one customer on one day."""

    source: Rows
    """The table with the customer's first row."""
    place: Place
    details: dict[str, tuple[Any, Place]] = field(default_factory=dict)
    items: list[Item] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    unweighed: Place | None = None
    """The first item whose weight is left empty."""
    firsts: dict[bool, Place] = field(default_factory=dict)
    """Its first row in a table with items, and in one without."""


def has_items(rows: Rows) -> bool:
    """Whether the table lists items with their sizes."""
    return "width" in rows.columns


def has_weights(rows: Rows) -> bool:
    """Whether the table has any column of weights."""
    return any(name in rows for name in WEIGHTS)


def group_orders(parts: Sequence[Rows], faults: Faults) -> dict[Key, Order]:
    """The orders by date and customer, from rows that were read without a fault."""
    orders: dict[Key, Order] = {}
    for rows in parts:
        _check_columns(rows, faults)
        columns = {name: rows.columns[name] for name in DETAILS if name in rows.columns}
        if has_weights(rows) and not has_items(rows):
            columns["demand"] = next(rows.columns[name] for name in WEIGHTS if name in rows)
        for row, key in enumerate(zip(rows.get("date"), rows.columns["customer"], strict=True)):
            place, customer = rows.place(row), f"customer {quoted(key[1])}"
            order = orders.setdefault(key, Order(rows, place))
            first = order.firsts.setdefault(has_items(rows), place)
            # The same day exported twice would otherwise double its items.
            is_again = first != place and not has_items(rows)
            if first.file != place.file or (is_again and _differs(order, columns, row)):
                faults.add(place, f"{customer} is given already in {first}. Keep one of the two.")
                continue
            for name, values in columns.items():
                _note(order, name, values[row], place, customer, faults)
            if has_items(rows):
                _add_item(order, rows, row, faults)
    faults.raise_any()
    return orders


def customer_rows(
    parts: Sequence[Rows], orders: Mapping[Key, Order], usual: Mapping[str, float], faults: Faults
) -> list[Rows]:
    """A row for each order, as `cvrp` reads them. A day without any weights has the `usual`."""
    weighed = {date for rows in parts if has_weights(rows) for date in rows.get("date")}
    names = [name for name in DETAILS[1:] if any(name in rows.columns for rows in parts)]
    clocked, tables = any(rows.clocked for rows in parts), []
    sourced: dict[int, dict[Key, Order]] = defaultdict(dict)
    for key, order in orders.items():
        sourced[id(order.source)][key] = order
    for rows in parts:
        own = sourced[id(rows)]
        columns: dict[str, list[Any]] = {
            name: [order.details.get(name, [None])[0] for order in own.values()] for name in names
        }
        columns["customer"] = [customer for _, customer in own]
        columns["demand"] = [
            _weight(order, customer, faults) if date in weighed else usual.get(customer, 0.0)
            for (date, customer), order in own.items()
        ]
        if "date" in rows.columns:
            columns["date"] = [date for date, _ in own]
        if own:
            lines = [order.place.line for order in own.values()]
            tables.append(Rows(rows.file, lines, columns, clocked=clocked))
    return tables


def _check_columns(rows: Rows, faults: Faults) -> None:
    for present, absent in (("width", "length"), ("length", "width")):
        if present in rows.columns and absent not in rows.columns:
            fault = f"there is a column {present} but no {absent}."
            raise faults.fatal(rows.file, f"{fault} Add it, or set tables.columns.{absent}.")


def _differs(order: Order, columns: Mapping[str, Sequence[Any]], row: int) -> bool:
    """Whether a row says anything else of its customer than the earlier ones did."""
    return any(
        values[row] not in (None, order.details.get(name, [None])[0])
        for name, values in columns.items()
    )


def _note(order: Order, name: str, value: Any, place: Place, who: str, faults: Faults) -> None:
    if value is None:
        return
    known, where = order.details.setdefault(name, (value, place))
    if known != value:
        fault = f"{who} has the {name} {figure(value)} here, and {figure(known)} in {where}."
        hint = _ROW_WEIGHTS if name == "demand" else ""
        faults.add(place, f"{fault} Give it once, or alike on all rows.{hint}")


def _add_item(order: Order, rows: Rows, row: int, faults: Faults) -> None:
    place = rows.place(row)
    cells = {
        name: rows.columns[name][row] for name in ("width", "length", "quantity") if name in rows
    }
    quantity = cells.get("quantity", 1)
    weight = _row_weight(rows, row, 1 if quantity is None else quantity, faults)
    # A row without a size is a visit, or goods that take no place on the floor.
    if cells["width"] is not None or cells["length"] is not None:
        if blank := [name for name, cell in cells.items() if cell is None]:
            faults.add(place, f"the {blank[0]} is missing. Fill it in, or remove the row.")
            return
        if quantity:
            order.items.append(Item(place, cells["width"], cells["length"], quantity))
        if quantity and weight is None and ("weight" in rows or "line_weight" in rows):
            order.unweighed = order.unweighed or place
    if weight is not None:
        order.weights.append(weight)


def _row_weight(rows: Rows, row: int, quantity: int, faults: Faults) -> float | None:
    """The weight of all items of a row, where it has one."""
    each, total = (rows.columns[name][row] if name in rows else None for name in WEIGHTS[1:])
    if each is None:
        return total
    if total is not None and not math.isclose(total, each * quantity, rel_tol=1e-6):
        fault = f"the line_weight {figure(total)} is not {quantity} times {figure(each)}."
        faults.add(rows.place(row), f"{fault} Correct one, or remove its column.")
    return float(each * quantity)


def _weight(order: Order, customer: str, faults: Faults) -> float | None:
    """None where the customer's own row leaves it empty, as only the depot's may."""
    # The sum of 0.1 and 0.2 should be the 0.3 that a column of totals would give.
    total = float(f"{math.fsum(order.weights):.15g}")
    if "demand" not in order.details:
        if order.unweighed:
            faults.add(order.unweighed, "the weight is missing. Fill it in, or write 0.")
        is_asked = has_weights(order.source) and not has_items(order.source)
        is_asked |= "demand" in order.source.columns
        return None if is_asked and not (order.weights or order.unweighed) else total
    demand, place = order.details["demand"]
    if order.weights and not order.unweighed and not math.isclose(demand, total, rel_tol=1e-6):
        fault = f"customer {quoted(customer)} has the demand {figure(demand)}, but its items weigh"
        faults.add(place, f"{fault} {figure(total)}. Correct one, or remove its column.")
    return float(demand)
