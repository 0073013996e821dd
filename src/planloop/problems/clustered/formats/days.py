"""Turn rows of `cluster, demand` into instances, with what the base knows."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.order_table import NodePlaces
from planloop.problems.clustered.formats.limits import admit
from planloop.problems.clustered.instance import Instance
from planloop.tables.cells.known_ids import respell_column
from planloop.tables.cells.units import StatedUnit, stated_units
from planloop.tables.declaration import Rows, StackedRows, Table
from planloop.tables.faults import Faults
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import best_header
from planloop.tables.history.reader import rows_by_date

_QUANTITIES = {"demand": "demands", "x": "coordinates", "y": "coordinates"}


def units_in(
    rows: Rows, sheets: Sequence[Sheet], table: Table, settings: TableSettings
) -> list[StatedUnit]:
    """The units in the header of these rows, which came from one of the sheets."""
    header = best_header([sheet for sheet in sheets if sheet.place == rows.file], table, settings)
    return stated_units(header, _QUANTITIES) if header else []


def cluster_indices(instance: Instance) -> dict[str, int]:
    """Each cluster's index, by its id as text."""
    return {str(name): cluster for cluster, name in enumerate(instance.clusters)}


def respell(rows: Rows, base: Instance, faults: Faults) -> None:
    """Spell the clusters as the base does. One that it lacks is a fault, and becomes None."""
    fault = "has no customers{}. Correct the id, or add them to the base."
    respell_column(rows, "cluster", cluster_indices(base), fault.format, faults)


def build_days(
    stack: StackedRows, base: Instance, faults: Faults
) -> dict[dt.date | None, Instance]:
    """An instance for each date of these respelt rows."""
    index, demands = cluster_indices(base), np.nan_to_num(np.array(stack.get("demand"), float))
    names, instances = stack.get("cluster"), {}
    for date, day in rows_by_date(stack, "cluster").items():
        row_of = {index[names[row]]: row for row in reversed(day)}
        present = sorted(row_of)
        rows = [row_of[cluster] for cluster in present]
        instances[date] = base.day(np.array(present), demands[rows])
        admit(instances[date], stack.place(min(rows)), NodePlaces(stack, rows), faults)
    return instances
