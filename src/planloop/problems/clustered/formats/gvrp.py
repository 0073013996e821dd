"""Read an instance from a `.cluvrp` or `.gvrp` file: VRPLIB with sets, and a demand for each."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.console import some_of
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.optimisation.routing.io.distance_table import select
from planloop.optimisation.routing.io.vrplib import read_capacity, read_depot, read_dimension
from planloop.optimisation.routing.io.vrplib_syntax import CVRP, SHIFT, WINDOWS, Dialect, VrplibFile
from planloop.optimisation.routing.io.vrplib_weights import read_geometry
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.problems.clustered.formats.limits import admit
from planloop.problems.clustered.instance import Instance, Sites
from planloop.problems.clustered.settings import ClusteredSettings
from planloop.tables.faults import Faults, Place, figure, quoted

_SETS, _DEMANDS, _COUNT = "GVRP_SET_SECTION", "DEMAND_SECTION", "GVRP_SETS"
_OTHER_RULES = {"CLUVRP": "a cluster without leaving it", "GVRP": "one customer of each cluster"}
_TYPES = ("", "SOFTCLUVRP", "CVRP", *_OTHER_RULES)
_TIMES = ("DISTANCE", "SERVICE_TIME", "SERVICE_TIME_SECTION", SHIFT, WINDOWS)
_DIALECT = Dialect(
    "clustered",
    (*(key for key in CVRP.keys if key not in _TIMES), _COUNT),
    (*(name for name in CVRP.sections if name not in _TIMES), _SETS, "INTRA_CLUSTER_DISTANCE"),
)


def parse_gvrp(
    text: str,
    path: Path,
    settings: ClusteredSettings,
    table: Tabulated | None,
    tables: TableSettings,
) -> Instance:
    """The file's instance, under the settings and the distance table that override it."""
    faults, file = Faults(), Place(str(path))
    if not text.strip():
        raise faults.fatal(file, "the file is empty. Name a file with content.")
    document = VrplibFile(text, file, faults, _DIALECT)
    if document.word("TYPE") not in _TYPES:
        fault = f"TYPE {quoted(document.keys['TYPE'])} is not supported."
        faults.add(document.place("TYPE"), f"{fault} clustered reads TYPE : SoftCluVRP.")
    if rule := _OTHER_RULES.get(document.word("TYPE")):
        warn(
            document.place("TYPE"),
            f"under this TYPE a vehicle serves {rule}, but clustered visits all customers in any "
            "order. If that is right, write TYPE : SoftCluVRP.",
        )
    size = read_dimension(document)
    for section in (_SETS, _DEMANDS):
        if section not in document.sections:
            remedy = "Add it, or use the problem cvrp for customers without clusters."
            raise faults.fatal(file, f"{section} is missing. {remedy}")
    depot, count = read_depot(document, size, settings.depot), _count(document, size)
    order = np.array([depot, *range(depot), *range(depot + 1, size)])
    cluster_of = _sets(document, size, count, depot)
    values, lines = document.by_node(_DEMANDS, count, 1, "cluster", _COUNT)
    demands, places = values[:, 0], [file.at(line) for line in lines]
    for cluster in np.flatnonzero(demands < 0).tolist():
        fault = f"the demand {figure(demands[cluster])} is negative. Write 0 or more."
        faults.add(places[cluster], fault)
    sites = _sites(document, path, order, settings, tables)
    if table is not None:
        sites = replace(sites, distances=select(table, order.tolist(), [file] * size, faults))
    exactly = settings.fleet == "exactly" if settings.fleet else sites.vehicles is not None
    instance = Instance(sites, tuple(range(1, count + 1)), cluster_of[order], demands, exactly)
    admit(instance, document.place("VEHICLES"), places, faults)
    faults.raise_any()
    return instance


def _sites(
    document: VrplibFile,
    path: Path,
    order: NDArray[np.intp],
    settings: ClusteredSettings,
    tables: TableSettings,
) -> Sites:
    if "EDGE_WEIGHT_SECTION" not in document.sections:
        # The original collection never names its distances.
        document.keys.setdefault("EDGE_WEIGHT_TYPE", "EUC_2D")
    geometry = read_geometry(document, len(order), settings.distance, tables)
    capacity = settings.capacity or read_capacity(document)
    vehicles = settings.vehicles or document.number("VEHICLES", least=1, whole=True)
    if geometry is None:
        raise document.faults.error()
    return Sites(
        name=document.keys.get("NAME") or path.stem,
        customers=tuple(order[1:].tolist()),
        demands=np.zeros(len(order)),
        capacity=capacity,
        distances=geometry.distances.subset(order),
        service_times=np.zeros(len(order)),
        coordinates=None if geometry.coordinates is None else geometry.coordinates[order],
        vehicles=int(vehicles) if vehicles else None,
        depot=int(order[0]),
        geographic=geometry.geographic,
    )


def _count(document: VrplibFile, size: int) -> int:
    count = document.number(_COUNT, least=1, whole=True) or len(document.sections[_SETS].lines)
    if not 0 < count < size:
        fault = f"there are {count:.0f} clusters for {size - 1} customers."
        remedy = f"Correct {_COUNT}, {_SETS} or DIMENSION."
        raise document.faults.fatal(document.place(_COUNT), f"{fault} {remedy}")
    return int(count)


def _sets(document: VrplibFile, size: int, count: int, depot: int) -> NDArray[np.int64]:
    """Each node's cluster, both from 0."""
    cluster_of, lines = np.full(size, -1, np.int64), [0] * count
    for number, text in document.sections[_SETS].lines:
        name, *nodes = document.numbers(_SETS, number, text)
        place = document.file.at(number)
        if math.isnan(name):
            continue
        if not (name.is_integer() and 1 <= name <= count):
            fault = f"cluster {name:g} is not one of 1 to {count}. Correct it, or {_COUNT}."
            document.faults.add(place, fault)
            continue
        cluster = int(name) - 1
        if lines[cluster]:
            document.faults.add(place, f"cluster {name:g} repeats line {lines[cluster]}. Keep one.")
        lines[cluster], nodes = number, nodes[:-1] if nodes[-1:] == [-1] else nodes
        if not nodes:
            document.faults.add(place, f"cluster {name:g} has no node. Add its nodes before -1.")
        for node in (node for node in nodes if not math.isnan(node)):
            if refusal := _refusal(node, cluster_of, depot):
                document.faults.add(place, refusal)
            else:
                cluster_of[int(node) - 1] = cluster
    place = document.place(_SETS)
    if rowless := [cluster for cluster, line in enumerate(lines, 1) if not line]:
        fault = f"{_SETS} has no row for cluster {some_of(rowless)}."
        document.faults.add(place, f"{fault} Add the rows, or correct {_COUNT}.")
    if alone := [node + 1 for node in np.flatnonzero(cluster_of < 0).tolist() if node != depot]:
        document.faults.add(place, f"no cluster has node {some_of(alone)}. Add each to one.")
    return cluster_of


def _refusal(node: float, cluster_of: NDArray[np.int64], depot: int) -> str | None:
    if not (node.is_integer() and 1 <= node <= len(cluster_of)):
        return f"node {node:g} is not one of 1 to {len(cluster_of)}. Correct it, or DIMENSION."
    if node == depot + 1:
        return f"node {node:g} is the depot, which is in no cluster. Remove it from this row."
    if (other := cluster_of[int(node) - 1]) >= 0:
        return f"node {node:g} is already in cluster {other + 1}. Keep it in one cluster, once."
    return None
