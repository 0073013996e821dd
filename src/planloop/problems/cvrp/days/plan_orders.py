"""Take the orders of a day that has no others from a table of routes with demands.

In a written plan, a row's demand and coordinates belong to the customer that planloop wrote there.
A planner who edits only the `customer` cell leaves them behind, so the coordinates tell whose
order the row is.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TypeAlias

from planloop.core.problem import Known
from planloop.optimisation.routing.io.day_rows import GLOBE, PLANE
from planloop.optimisation.routing.io.distance_table import rows_in
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.optimisation.routing.model.instance import Instance
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, quoted

_Point: TypeAlias = str | None


def restore_customers(
    rows: Rows, known: Known[Instance], orders: Sequence[Rows], faults: Faults
) -> None:
    """Give each row back to the customer at its coordinates. `orders` are those of other days."""
    base = known.base.listed or known.base
    names, dates = rows.columns["customer"], rows.columns["date"]
    sites = list(_sites_in_rows(rows, base))
    usual = set(_sites_of(base))
    if base.coordinates is None or all(site in usual or not site[1] for site in sites):
        return
    usual.update(*map(_sites_of, known.history()), *(_sites_in_rows(o, base) for o in orders))
    placed, at = {name for name, point in usual if point}, defaultdict(set)
    for name, point in usual:
        at[point].add(name)
    moved = [
        row
        for row, (name, point) in enumerate(sites)
        if name and point and (name, point) not in usual and not _is_tabulated(name, base, placed)
    ]
    served = set(zip(dates, names, strict=True))
    taken = served - {(dates[row], names[row]) for row in moved}
    for row in moved:
        (name, point), date = sites[row], dates[row]
        free = [owner for owner in at[point] if (date, owner) not in taken]
        # Of several customers in one building, one that the plan visits is the likelier.
        owners = [owner for owner in free if (date, owner) in served] or free
        if len(owners) == 1:
            names[row] = owners[0]
            taken.add((date, owners[0]))
        elif at[point] or name in placed:
            fault = f"these are not the coordinates of customer {quoted(name)}, so it is not clear"
            remedy = "Correct the row, or ingest the day's orders first or with the routes."
            faults.add(rows.place(row), f"{fault} whose demand this is. {remedy}")


def _is_tabulated(name: str, base: Instance, placed: set[str]) -> bool:
    """A customer that only the distance table knows is written at its neighbour's coordinates."""
    table = base.distances
    return name not in placed and isinstance(table, Tabulated) and rows_in(table, [name])[0] >= 0


def _sites_in_rows(rows: Rows, base: Instance) -> Iterator[tuple[str, _Point]]:
    east, north = map(rows.get, GLOBE if base.geographic else PLANE)
    return zip(rows.columns["customer"], map(_point, east, north), strict=True)


def _sites_of(day: Instance) -> Iterator[tuple[str, _Point]]:
    points = [] if day.coordinates is None else day.coordinates.tolist()
    for name, point in zip(chain([day.depot], day.customers), points, strict=False):
        yield str(name), _point(*point)


def _point(east: float | None, north: float | None) -> _Point:
    # A spreadsheet drops digits when it saves CSV.
    return None if east is None or north is None else f"{east + 0.0:.7g} {north + 0.0:.7g}"
