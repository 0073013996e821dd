"""Turn rows of `cluster, demand` into instances, with what the base knows."""

import datetime as dt
from collections import defaultdict

import numpy as np

from planloop.problems.clustered.instance import Instance
from planloop.problems.clustered.limits import admit
from planloop.problems.cvrp.order_table import Places
from planloop.tables.declaration import Rows, Stack
from planloop.tables.faults import Faults, quoted
from planloop.tables.ids import loosely, match_ids


def cluster_indices(instance: Instance) -> dict[str, int]:
    return {str(name): cluster for cluster, name in enumerate(instance.clusters)}


def respell(rows: Rows, base: Instance, faults: Faults) -> None:
    """Spell the clusters as the base does. One that it lacks is a fault, and becomes None."""
    ids, known = rows.columns["cluster"], cluster_indices(base)
    spelling, alike = match_ids(set(ids) - {None}, known), {loosely(name): name for name in known}
    for row, name in enumerate(ids):
        if name is not None and name not in spelling:
            meant = alike.get(loosely(name))
            hint = f" (there is {quoted(meant)})" if meant else ""
            fault = f"cluster {quoted(name)} has no customers{hint}."
            faults.add_once(rows.place(row), f"{fault} Correct the id, or add them to the base.")
    ids[:] = map(spelling.get, ids)


def build_days(stack: Stack, base: Instance, faults: Faults) -> dict[dt.date | None, Instance]:
    """An instance for each date of these respelt rows."""
    index, demands = cluster_indices(base), np.nan_to_num(np.array(stack.get("demand"), float))
    days: dict[dt.date | None, dict[int, int]] = defaultdict(dict)
    is_dated = "date" in stack
    for row, (date, name) in enumerate(zip(stack.get("date"), stack.get("cluster"), strict=True)):
        # Rows whose date could not be read do not make a day together.
        if name is not None and (date is not None or not is_dated):
            days[date].setdefault(index[name], row)
    instances = {}
    for date, row_of in days.items():
        present = sorted(row_of)
        rows = [row_of[cluster] for cluster in present]
        instances[date] = base.day(np.array(present), demands[rows])
        admit(instances[date], stack.place(min(rows)), Places(stack, rows), faults)
    return instances
