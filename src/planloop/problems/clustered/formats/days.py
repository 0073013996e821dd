"""Turn rows of `cluster, demand` into instances, with what the base knows."""

import datetime as dt

import numpy as np

from planloop.optimisation.routing.io.order_table import NodePlaces
from planloop.problems.clustered.formats.limits import admit
from planloop.problems.clustered.instance import Instance
from planloop.tables.cells.known_ids import respell_column
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults
from planloop.tables.history.reader import rows_by_date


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
