"""A stored week: one JSON file for each part that is not as the base has it.

Executed and planned trips have files of their own, so recording them changes no other file.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.errors import InputError
from planloop.core.solving import Plan
from planloop.problems.timber.check import unreadable_trips
from planloop.problems.timber.duties import Trip, trips_of
from planloop.problems.timber.formats.columns import TABLES
from planloop.problems.timber.formats.names import CLOCKS, MAX_DAYS, ROAD_ENDS, ids_of, sites_of
from planloop.problems.timber.formats.network import roads_among
from planloop.problems.timber.formats.weekly_json import as_json
from planloop.problems.timber.instance import Instance, RoadNetwork, Roads, Truck
from planloop.tables.declaration import Column, Table
from planloop.tables.files.text import read_text

Records: TypeAlias = list[tuple[Any, ...]]


def _stored(role: str, *first: Column) -> Table:
    table = TABLES[role]
    unique = (*(column.name for column in first), *table.unique[1:])
    columns = (column for column in table.columns[1:] if column.name not in CLOCKS)
    return Table(table.name, (*first, *columns), unique)


_PARTS = {
    "trucks": _stored("trucks"),
    "supply": _stored("supply"),
    "demand": _stored("demand"),
    "slots": _stored("slots"),
    "roads": _stored("roads", Column("leg", "id")),
    "executed": _stored("trips"),
    "planned": _stored("trips"),
}


def fingerprint(instance: Instance) -> str:
    """A hash of a week's data, without its date and its recorded trips."""
    text = json.dumps(as_json(replace(instance, first_day=None)))
    return hashlib.sha256(text.encode()).hexdigest()


def store_period(instance: Instance, base: Instance, folder: Path) -> None:
    """Write what a week has beyond the base, and its recorded trips."""
    usual, first = ids_of(base), instance.first_day
    ids = {kind: names for kind, names in ids_of(instance).items() if names != usual[kind]}
    ids.pop("truck", None)
    head = {"first_day": first and str(first), "days": instance.days, "ids": ids}
    (folder / "week.json").write_bytes(f"{json.dumps(head)}\n".encode())
    lasting = _lasting_parts(base)
    parts = {name: rows for name, rows in _lasting_parts(instance).items() if rows != lasting[name]}
    if roads := list(_changed_roads(instance.network, base.network)):
        parts["roads"] = roads
    for name, plan in (("executed", instance.executed), ("planned", instance.planned)):
        if plan is not None:
            parts[name] = [(*t[:5], float(t.tonnes), *map(round, t[6:])) for t in trips_of(plan)]
    for name, rows in parts.items():
        lines = ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
        (folder / f"{name}.json").write_bytes(f"[\n{lines}\n]\n".encode())


def load_period(folder: Path, base: Instance) -> Instance:
    """The week that `store_period` wrote, validated with pandera."""
    from pandera.errors import SchemaError

    path = folder / "week.json"
    try:
        head = json.loads(read_text(path))
        parts = _lasting_parts(base)
        for name, table in _PARTS.items():
            if (path := folder / f"{name}.json").exists():
                parts[name] = _validated(json.loads(read_text(path)), table)
        path = folder
        return _instance(head, parts, base)
    except (SchemaError, ValueError, TypeError, LookupError, AttributeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"{path}: this is not as planloop stored it ({cause}). "
            "Bring it back with `dvc checkout`, or ingest the week again with --replace."
        ) from None


def _lasting_parts(instance: Instance) -> dict[str, Records]:
    network, products = instance.network, instance.products
    slots = zip(network.mills, network.slots, strict=True)
    trucks = map(astuple, instance.trucks)
    return {
        "trucks": [(name, base, float(size), bool(own)) for name, base, size, own in trucks],
        "supply": _amounts(instance.supply, network.forests, products),
        "demand": _amounts(instance.demand, network.mills, products),
        "slots": [(mill, int(start)) for mill, starts in slots for start in starts],
    }


def _amounts(tonnes: Floats, sites: Sequence[str], products: Sequence[str]) -> Records:
    return [(sites[i], products[j], float(tonnes[i, j])) for i, j in np.argwhere(tonnes).tolist()]


def _changed_roads(network: RoadNetwork, base: RoadNetwork) -> Iterator[tuple[Any, ...]]:
    sites = sites_of(network)
    for name, usual in roads_among(sites, base).items():
        own, (start, end) = getattr(network, name), ROAD_ENDS[name]
        for row, column in np.argwhere((own.km != usual.km) | (own.minutes != usual.minutes)):
            road = [float(own.km[row, column]), float(own.minutes[row, column])]
            values = road if np.isfinite(road).all() else [None, None]
            yield name, sites[start][row], sites[end][column], *values


def _validated(rows: Sequence[Sequence[Any]], table: Table) -> Records:
    from planloop.tables.schema import frame_of, schema_of

    names = [column.name for column in table.columns]
    cells = zip(*rows, strict=True) if rows else [()] * len(names)
    schema_of(table).validate(frame_of(dict(zip(names, map(list, cells), strict=True)), table))
    return list(map(tuple, rows))


def _instance(head: Mapping[str, Any], parts: Mapping[str, Records], base: Instance) -> Instance:
    ids = ids_of(base) | {kind: tuple(names) for kind, names in head["ids"].items()}
    starts: dict[str, list[int]] = {mill: [] for mill in ids["mill"]}
    for mill, start in parts["slots"]:
        starts[mill].append(start)
    slots = tuple(tuple(sorted(each)) for each in starts.values())
    network = base.network
    if "roads" in parts or slots != network.slots or head["ids"].keys() - {"product"}:
        roads = _roads(parts.get("roads", []), ids, network)
        network = RoadNetwork(ids["base"], ids["forest"], ids["mill"], slots, **roads)
    instance = Instance(
        network=network,
        trucks=tuple(Truck(*row) for row in parts["trucks"]),
        products=ids["product"],
        supply=_tonnes(parts["supply"], ids["forest"], ids["product"]),
        demand=_tonnes(parts["demand"], ids["mill"], ids["product"]),
        days=head["days"],
        first_day=head["first_day"] and dt.date.fromisoformat(head["first_day"]),
        executed=_plan(parts.get("executed")),
        planned=_plan(parts.get("planned")),
    )
    if type(instance.days) is not int or not 1 <= instance.days <= MAX_DAYS:
        raise ValueError(f"a week has 1 to {MAX_DAYS} days")
    if any(truck.base not in network.bases for truck in instance.trucks):
        raise ValueError("a truck has an unknown base")
    for plan in filter(None, (instance.executed, instance.planned)):
        if faults := unreadable_trips(instance, plan):
            raise ValueError(faults[0])
    return instance


def _roads(rows: Records, ids: Mapping[str, Sequence[str]], base: RoadNetwork) -> dict[str, Roads]:
    roads = roads_among(ids, base)
    for name, origin, destination, km, minutes in rows:
        start, end = ROAD_ENDS[name]
        at = ids[start].index(origin), ids[end].index(destination)
        road = (np.inf, np.inf) if None in (km, minutes) else (km, minutes)
        roads[name].km[at], roads[name].minutes[at] = road
    return roads


def _tonnes(rows: Records, sites: Sequence[str], products: Sequence[str]) -> Floats:
    tonnes = np.zeros((len(sites), len(products)))
    for site, product, amount in rows:
        tonnes[sites.index(site), products.index(product)] = amount
    return tonnes


def _plan(rows: Records | None) -> Plan | None:
    return None if rows is None else {"trips": [Trip(*row)._asdict() for row in rows]}
