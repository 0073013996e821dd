"""Turn tables of orders into instances, with what the base and earlier days know."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from planloop.core.problem import Known
from planloop.core.warnings import warn
from planloop.optimisation.routing.io.day_rows import (
    GLOBE,
    PLANE,
    amounts,
    axes_of,
    check_demands,
    coordinates_of,
    windows_in,
)
from planloop.optimisation.routing.io.limits import admit
from planloop.optimisation.routing.io.orders import Orders, assemble
from planloop.optimisation.routing.io.times import settle_units, warn_of_bare_windows
from planloop.optimisation.routing.model.instance import CustomerId, Instance
from planloop.tables.cells.ids import loosely, match_ids, natural_order
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.history.reader import rows_by_date

Details: TypeAlias = NDArray[np.float64]
"""East, north, service time, earliest and latest, for one customer or for each row."""

_UNKNOWN = np.full(5, np.nan)


class DayOrders(NamedTuple):
    """One day's orders, with the rows that they came from."""

    orders: Orders
    places: Sequence[Place]
    """Each node's row, and first the whole day's."""
    rows: list[int]
    """Each customer's row among those of all tables."""
    clock: bool


def respell(rows: Rows, base: Instance, faults: Faults) -> None:
    """Spell the ids as the base does, so that 7 and 007 count as one customer."""
    ids = rows.columns["customer"]
    names = set(ids) - {None}
    if base.numbered:
        spelling = {name: str(int(name)) for name in names if name.isdecimal() and len(name) < 16}
        for row, name in enumerate(ids):
            if name is not None and name not in spelling:
                fault = f"customer {quoted(name)} is unknown. On this base, customers are"
                faults.add_once(rows.place(row), f"{fault} numbered (in VRPLIB, as node id - 1).")
    else:
        known = {str(name) for name in (base.depot, *base.customers) if name is not None}
        spelling = {name: name for name in names} | match_ids(names, known)
    ids[:] = [spelling.get(name) for name in ids]


def build_days(
    parts: Sequence[Rows],
    known: Known[Instance],
    skip_zero_demand: bool,
    faults: Faults,
    written: Sequence[Instance] = (),
) -> dict[dt.date | None, Instance]:
    """An instance for each date of these respelt rows. `written` are days that came as VRPLIB."""
    base, instances = known.base.listed or known.base, {}
    for date, day in day_orders(parts, known, faults, written).items():
        instance = replace(assemble(base, day.orders, day.places, faults), clock=day.clock)
        instances[date] = admit(instance, day.places, skip_zero_demand, faults)
    return instances


def day_orders(
    parts: Sequence[Rows], known: Known[Instance], faults: Faults, written: Sequence[Instance]
) -> dict[dt.date | None, DayOrders]:
    """The orders of each date, oldest first, with what is remembered of new customers."""
    base = known.base.listed or known.base
    depot = None if base.depot is None else str(base.depot)
    for part in parts:
        check_demands(part, depot, faults)
        settle_units(part, base.in_minutes)
        warn_of_bare_windows(part, base)
    stack = StackedRows(parts)
    ids = stack.get("customer")
    demands = np.nan_to_num(np.concatenate([amounts(part, "demand") for part in parts]))
    details = np.concatenate([_details(part, base, faults) for part in parts])

    usual = {str(customer): customer for customer in base.customers}
    new = sorted(set(ids) - {None, depot, *usual}, key=natural_order)
    typed: dict[str, CustomerId] = usual | {
        each: int(each) if base.numbered else each for each in new
    }
    rank = {name: position for position, name in enumerate(typed)}
    days = rows_by_date(stack, "customer")
    dates = sorted(days, key=lambda date: date or dt.date.min)
    if new:
        visits = defaultdict(list)
        for row in (row for date in dates for row in days[date]):
            if ids[row] != depot and ids[row] not in usual:
                visits[typed[ids[row]]].append(row)
        _warn_of_lookalikes({name: stack.place(rows[0]) for name, rows in visits.items()}, usual)
        _fill_newcomers(details, visits, known, written)

    found, clock = {}, base.clock or any(part.clocked for part in parts)
    for date in dates:
        rows = sorted((row for row in days[date] if ids[row] != depot), key=lambda r: rank[ids[r]])
        home = next((details[row] for row in days[date] if ids[row] == depot), _UNKNOWN)
        given = np.vstack([home, details[rows]])
        customers = tuple(typed[ids[row]] for row in rows)
        ordered = np.append(0.0, demands[rows])
        orders = Orders(customers, ordered, given[:, :2], given[:, 2], given[:, 3:])
        found[date] = DayOrders(orders, NodePlaces(stack, [days[date][0], *rows]), rows, clock)
    return found


def last_seen(customers: set[CustomerId], days: Iterable[Instance]) -> dict[CustomerId, Instance]:
    """Each customer's first day among these, which are read no further than is needed."""
    found: dict[CustomerId, Instance] = {}
    for day in days:
        found |= dict.fromkeys(customers.intersection(day.customers).difference(found), day)
        if len(found) == len(customers):
            break
    return found


class NodePlaces(Sequence[Place]):
    """Each node's row, looked up only for a fault, because a history has millions."""

    def __init__(self, stack: StackedRows, rows: list[int]) -> None:
        self._stack, self._rows = stack, rows

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, node: int) -> Place: ...
    @overload
    def __getitem__(self, node: slice) -> Sequence[Place]: ...
    def __getitem__(self, node: int | slice) -> Place | Sequence[Place]:
        if isinstance(node, slice):
            return NodePlaces(self._stack, self._rows[node])
        return self._stack.place(self._rows[node])


def _warn_of_lookalikes(new: Mapping[CustomerId, Place], usual: Collection[str]) -> None:
    alike = {loosely(name): name for name in usual}
    for name, place in new.items():
        if meant := alike.get(loosely(str(name))):
            fault = f"{quoted(name)} counts as a new customer, and not as {quoted(meant)}."
            warn(place, f"{fault} If they are one, spell them alike. If not, add it to the base.")


def _details(rows: Rows, base: Instance, faults: Faults) -> Details:
    expected = GLOBE if base.geographic else PLANE
    axes = axes_of(rows, faults, prefer=expected)
    if axes not in (None, expected) and base.coordinates is not None:
        fault = f"the base has {' and '.join(expected)}, but this table has other coordinates."
        faults.add(rows.file, f"{fault} Use the same kind.")
    points = coordinates_of(rows, expected, faults, required=False)
    return np.column_stack([points, amounts(rows, "service_time"), windows_in(rows)])


def _fill_newcomers(
    details: Details,
    visits: dict[CustomerId, list[int]],
    known: Known[Instance],
    written: Sequence[Instance],
) -> None:
    """Give each row of a customer outside the base its last place, service time and window."""
    base = known.base
    needed = [base.coordinates is not None] * 2 + [bool(base.service_times.any())]
    needed += [base.windows is not None] * 2
    # A row that brings its place is complete, and spares a search through the history.
    asked = {
        customer
        for customer, rows in visits.items()
        if any(needed) and np.isnan(details[rows[0], needed.index(True)])
    }
    recalled = _recall(asked, written, base)
    if asked - recalled.keys():
        recalled |= _recall(asked - recalled.keys(), known.history(), base)
    for customer, rows in visits.items():
        series = np.vstack([recalled.get(customer, _UNKNOWN), details[rows]])
        for column in series.T:
            filled = np.flatnonzero(~np.isnan(column))
            if len(filled):
                # Rows before the first value take that one.
                latest = np.searchsorted(filled, np.arange(len(column)), side="right") - 1
                column[:] = column[filled[np.maximum(latest, 0)]]
        details[rows] = series[1:]


def _recall(
    customers: set[CustomerId], days: Iterable[Instance], base: Instance
) -> dict[CustomerId, Details]:
    found: dict[CustomerId, Details] = {}
    for customer, day in last_seen(customers, days).items():
        node, alike = day.node_of[customer], day.geographic == base.geographic
        point = day.coordinates[node] if alike and day.coordinates is not None else [np.nan] * 2
        window = day.windows_of(np.array([node]))[0]
        found[customer] = np.array([*point, day.service_times[node], *window])
    return found
