"""Read a whole instance from a table of customers and the `problem.*` keys."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.optimisation.routing.io.customer_table import customers_in
from planloop.optimisation.routing.io.day_rows import amounts, parse_day
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.optimisation.routing.model.instance import MAX_CUSTOMERS
from planloop.problems.clustered.formats.columns import CUSTOMERS, DEMANDS
from planloop.problems.clustered.formats.days import cluster_indices, respell, units_in
from planloop.problems.clustered.formats.limits import admit
from planloop.problems.clustered.instance import Instance
from planloop.problems.clustered.settings import ClusteredSettings
from planloop.tables.cells.ids import loosely, natural_order
from planloop.tables.cells.units import warn_of_mixed_units, warn_of_tonnes
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.sheets import read_sheets
from planloop.tables.reader import check_rows


def read_customers(
    path: Path, settings: ClusteredSettings, tables: TableSettings, table: Tabulated | None
) -> Instance:
    """The checked instance in a table of customers and their clusters."""
    faults, sheets = Faults(), read_sheets(path, tables)
    rows = parse_day(path, tables, faults, CUSTOMERS, sheets)
    stated = units_in(rows, sheets, CUSTOMERS, tables)
    if len(rows) > MAX_CUSTOMERS + 1:
        fault = f"{len(rows):,} rows are above the limit of {MAX_CUSTOMERS:,} customers."
        raise faults.fatal(rows.file, f"{fault} Split the instance.")
    if ("demand" in rows.columns) == (settings.demands is not None):
        fault = (
            "there is a column demand, and problem.demands is set too. Keep one of the two."
            if settings.demands
            else "there is no column demand. Add it, map it in tables.columns.demand, or set "
            "problem.demands to a table `cluster, demand`."
        )
        raise faults.fatal(rows.file, fault)
    check_rows(rows, replace(CUSTOMERS, unique=()), faults)
    sites, order = customers_in(rows, path.stem, settings, table, faults)
    _check_members(rows, order, faults)
    names = [rows.columns["cluster"][row] for row in order]
    if None in names:
        raise faults.error()

    clusters = tuple(sorted(set(names), key=natural_order))
    _warn_of_slips(path, clusters)
    index = {name: cluster for cluster, name in enumerate(clusters)}
    cluster_of = np.array([-1, *map(index.__getitem__, names)], np.int64)
    # The sum of 0.1 and 0.2 should be the 0.3 that a day's table would give.
    sums = [float(f"{total:.15g}") for total in np.bincount(cluster_of[1:], sites.demands[1:])]
    sites = replace(sites, demands=np.zeros(len(cluster_of)))
    instance = Instance(sites, clusters, cluster_of, np.array(sums), settings.fleet == "exactly")
    places = [rows.place(order[nodes[0] - 1]) for nodes in instance.members]
    if settings.demands is not None:
        sheets = read_sheets(settings.demands, tables)
        given = parse_day(settings.demands, tables, faults, DEMANDS, sheets)
        stated += units_in(given, sheets, DEMANDS, tables)
        demands, places = _demands(given, instance, places, faults)
        instance = replace(instance, demands=demands)
    warn_of_mixed_units(stated)
    warn_of_tonnes(stated, sites.capacity)
    admit(instance, rows.file, places, faults)
    faults.raise_any()
    return replace(instance, stated=tuple(stated))


def _check_members(rows: Rows, order: list[int], faults: Faults) -> None:
    """Each customer has one row, and on it one cluster."""
    customers, clusters = rows.columns["customer"], rows.columns["cluster"]
    for row in order:
        if customers[row] is not None and rows.is_blank("cluster", row):
            fault = f"customer {quoted(customers[row])} is in no cluster. Fill one in."
            faults.add(rows.place(row), fault)
    firsts: dict[str, int] = {}
    for row, name in enumerate(customers):
        if name is None or (first := firsts.setdefault(name, row)) == row:
            continue
        place, other = rows.place(row), rows.place(first)
        fault = CUSTOMERS.repeated([name], place, other)
        if clusters[row] and clusters[first] not in (None, clusters[row]):
            fault = (
                f"customer {quoted(name)} is in cluster {quoted(clusters[row])}, and in cluster "
                f"{quoted(clusters[first])} on {other.unit} {other.line}. Keep one row."
            )
        faults.add(place, fault)


def _warn_of_slips(path: Path, clusters: tuple[str, ...]) -> None:
    """A misspelt id would quietly let two vehicles serve one cluster."""
    firsts: dict[str, str] = {}
    for name in clusters:
        if (first := firsts.setdefault(loosely(name), name)) != name:
            pair = f"{quoted(first)} and {quoted(name)}"
            warn(path, f"{pair} count as two clusters. Spell them alike, or rename one.")


def _demands(
    rows: Rows, instance: Instance, places: list[Place], faults: Faults
) -> tuple[NDArray[np.float64], list[Place]]:
    """Each cluster's demand, and the row that gives it."""
    respell(rows, instance, faults)
    check_rows(rows, DEMANDS, faults)
    index, given = cluster_indices(instance), np.nan_to_num(amounts(rows, "demand"))
    row_of = {index[name]: row for row, name in enumerate(rows.columns["cluster"]) if name}
    demands, sources = np.zeros(len(places)), list(places)
    for cluster, name in enumerate(instance.clusters):
        if cluster in row_of:
            demands[cluster], sources[cluster] = given[row_of[cluster]], rows.place(row_of[cluster])
        else:
            fault = f"cluster {quoted(name)} has no row in {rows.file}. Add one."
            faults.add(places[cluster], fault)
    return demands, sources
