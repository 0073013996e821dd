"""Read an instance from a VRPLIB file."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.distance_table import select
from planloop.optimisation.routing.io.limits import admit
from planloop.optimisation.routing.io.node_rows import kept_customers
from planloop.optimisation.routing.io.vrplib_syntax import SHIFT, WINDOWS, VrplibFile
from planloop.optimisation.routing.io.vrplib_weights import read_geometry
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.optimisation.routing.model.instance import Instance, binding
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.tables.faults import Faults, Place, figure, quoted
from planloop.tables.files.sheets import file_text

_TYPES = ("", "CVRP", "ACVRP", "DCVRP", "ADCVRP", "DVRP", "VRP", "VRPTW", "CVRPTW")
_SIGNATURE = re.compile(r"^[ \t]*(DIMENSION[ \t]*:|(NODE_COORD|DEMAND)_SECTION\b)", re.I | re.M)


def looks_like_vrplib(text: str) -> bool:
    """Whether a keyword of VRPLIB stands near the start of the text."""
    return bool(_SIGNATURE.search(text, endpos=20_000))


def parse_vrplib(
    text: str,
    path: Path,
    settings: CvrpSettings,
    table: Tabulated | None = None,
    tables: TableSettings | None = None,
) -> Instance:
    """The file's instance, under the settings and the distance table that override it."""
    faults = Faults()
    if not text.strip():
        raise faults.fatal(Place(str(path)), "the file is empty. Name a VRPLIB file with content.")
    document = VrplibFile(text, Place(str(path)), faults)
    if document.word("TYPE") not in _TYPES:
        fault = f"TYPE {quoted(document.keys['TYPE'])} is not supported."
        faults.add(document.place("TYPE"), f"{fault} cvrp reads TYPE : CVRP and VRPTW.")
    size = read_dimension(document)
    geometry = read_geometry(document, size, settings.distance, tables)
    depot = read_depot(document, size, settings.depot)
    if "DEMAND_SECTION" not in document.sections:
        raise faults.fatal(document.file, "DEMAND_SECTION is missing. Add it.")
    demands, lines = _amounts(document, "DEMAND_SECTION", "demand", size, depot)
    service_times = _service_times(document, size, depot)
    capacity = settings.capacity or read_capacity(document)
    vehicles = settings.vehicles or document.number("VEHICLES", least=1, whole=True)
    max_duration = settings.max_duration or _max_duration(document)
    windows = _windows(document, size)
    if geometry is None:
        raise faults.error()

    order = np.array([depot, *range(depot), *range(depot + 1, size)])
    order = order[: kept_customers(size - 1, settings, document.file, faults) + 1]
    instance = Instance(
        name=document.keys.get("NAME") or path.stem,
        customers=tuple(order[1:].tolist()),
        demands=demands[order],
        capacity=capacity,
        distances=geometry.distances.subset(order),
        service_times=service_times[order],
        coordinates=None if geometry.coordinates is None else geometry.coordinates[order],
        max_duration=max_duration,
        vehicles=int(vehicles) if vehicles else None,
        depot=depot,
        geographic=geometry.geographic,
        windows=None if windows is None else binding(windows[order]),
        speed=settings.speed,
    )
    places = [document.file, *(document.file.at(lines[node]) for node in order[1:])]
    if table is not None:
        instance = replace(instance, distances=select(table, order.tolist(), places, faults))
    instance = admit(instance, places, settings.skip_zero_demand, faults)
    faults.raise_any()
    return instance


def read_dimension(document: VrplibFile) -> int:
    """The number of nodes, with the depot. Raises where the file gives none."""
    if "DIMENSION" not in document.keys:
        raise document.faults.fatal(document.file, "DIMENSION is missing. Add the count of nodes.")
    size = document.number("DIMENSION", least=2, whole=True)
    if size is None:
        raise document.faults.error()
    return int(size)


def read_capacity(document: VrplibFile) -> float:
    """The vehicles' capacity, or infinity after a fault."""
    capacity = document.number("CAPACITY")
    if capacity == 0 or "CAPACITY" not in document.keys:
        cause = "0" if capacity == 0 else "missing"
        fault = f"CAPACITY is {cause}. Give one above 0, or set problem.capacity."
        document.faults.add(document.place("CAPACITY"), fault)
    return capacity or math.inf


def read_depot(document: VrplibFile, size: int, chosen: str | tuple[float, float] | None) -> int:
    """The depot's node id - 1."""
    place, depots = document.place("DEPOT_SECTION"), []
    if "DEPOT_SECTION" in document.sections:
        depots = [node for node in document.stream("DEPOT_SECTION").tolist() if node != -1]
    if any(map(math.isnan, depots)):
        # The word that is not a number has been reported.
        return 0
    if len(depots) > 1:
        fault = f"DEPOT_SECTION lists {len(depots)} nodes: {document.dialect.problem} does not"
        document.faults.add(place, f"{fault} support several depots. Keep one node id.")
        depots = [node for node in depots if node in range(1, size + 1)]
    node = depots[0] if depots else 1
    if node not in range(1, size + 1):
        document.faults.add(place, f"the depot {node:g} is not a node. Use one of 1 to {size}.")
        return 0
    if chosen is not None and chosen != str(int(node) - 1):
        fault = "a VRPLIB file names its own depot. Unset problem.depot, or edit DEPOT_SECTION."
        document.faults.add(place, fault)
    return int(node) - 1


def _max_duration(document: VrplibFile) -> float:
    # Some collections write DISTANCE : 0 for no limit.
    distance, shift = document.number("DISTANCE"), document.number(SHIFT)
    if distance and shift:
        fault = f"DISTANCE and {SHIFT} both limit a route's duration. Keep one."
        document.faults.add(document.place(SHIFT), fault)
    return distance or shift or math.inf


def _windows(document: VrplibFile, size: int) -> NDArray[np.float64] | None:
    if WINDOWS not in document.sections:
        if document.word("TYPE") in ("VRPTW", "CVRPTW"):
            fault = f"{WINDOWS} is missing. Add it, or write TYPE : CVRP."
            document.faults.add(document.place("TYPE"), fault)
        return None
    windows, lines = document.by_node(WINDOWS, size, 2)
    for node in np.flatnonzero((windows < 0).any(axis=1)).tolist():
        document.faults.add(document.file.at(lines[node]), "a time is negative. Write 0 or more.")
    return windows


def _service_times(document: VrplibFile, size: int, depot: int) -> NDArray[np.float64]:
    if "SERVICE_TIME_SECTION" not in document.sections:
        times = np.full(size, document.number("SERVICE_TIME") or 0.0)
        times[depot] = 0
        return times
    if "SERVICE_TIME" in document.keys:
        fault = "SERVICE_TIME and SERVICE_TIME_SECTION are both given. Keep one."
        document.faults.add(document.place("SERVICE_TIME"), fault)
    return _amounts(document, "SERVICE_TIME_SECTION", "service time", size, depot)[0]


def _amounts(
    document: VrplibFile, section: str, what: str, size: int, depot: int
) -> tuple[NDArray[np.float64], list[int]]:
    values, lines = document.by_node(section, size, 1)
    amounts = values[:, 0]
    for node in np.flatnonzero(amounts < 0).tolist():
        fault = f"the {what} {figure(amounts[node])} is negative. Write 0 or more."
        document.faults.add(document.file.at(lines[node]), fault)
    if amounts[depot] > 0:
        fault = f"the depot has a {what} of {figure(amounts[depot])}, which is not supported."
        document.faults.add(document.file.at(lines[depot]), f"{fault} Write 0.")
    return amounts, lines


def vrplib_text(path: Path, tables: TableSettings, suffixes: Sequence[str]) -> str | None:
    """A file's text, unless it is a table. One with these suffixes never is."""
    text = file_text(path, tables)
    return text if text is not None and is_vrplib(text, path, suffixes) else None


def is_vrplib(text: str, path: Path, suffixes: Sequence[str]) -> bool:
    """Whether a file is VRPLIB, by its suffix or its text."""
    return looks_like_vrplib(text) or path.suffix.lower() in suffixes
