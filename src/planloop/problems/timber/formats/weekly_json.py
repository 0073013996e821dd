"""The weekly JSON of the public log-truck benchmark."""

import datetime as dt
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.settings import TableSettings
from planloop.core.solving import Json
from planloop.core.warnings import warn
from planloop.problems.timber.formats.names import (
    INFINITE,
    LARGEST,
    LAST_MINUTE,
    MAX_DAYS,
    MAX_IDS,
    ROAD_ENDS,
    ids_of,
)
from planloop.problems.timber.formats.network import as_road
from planloop.problems.timber.instance import Instance, RoadNetwork, Roads, Truck
from planloop.tables.cells.dates import Dates
from planloop.tables.cells.ids import parse_id
from planloop.tables.cells.known_ids import choices
from planloop.tables.faults import quoted
from planloop.tables.files.json_values import Value, warn_of_keys

_SETS = {
    "forest": "forests",
    "mill": "mills",
    "product": "products",
    "truck": "vehicles",
    "base": "home_bases",
}
_MATRICES = {
    "out": "homebase_to_forest",
    "loaded": "forest_to_mill",
    "back": "mill_to_forest",
    "home": "mill_to_homebase",
}
_UNITS = {"time_unit": ("minutes", "minute", "min"), "distance_unit": ("km", "kilometres")}
_OF_EVERY_WEEK = ("metadata", "supply_s_fp", "demand_d_mp")
_TONNES = ("gmt", "t", "tonne", "tonnes", "tons")
_KEYS = {
    "metadata": ("week_dates", "days", *_UNITS, "volume_unit", "instance_id", "anonymized"),
    "sets": tuple(_SETS.values()),
    "vehicles_info": ("id", "capacity_GMT", "self_loading"),
    "home_bases_info": ("id", "vehicles"),
    "mills_info": ("id", "interval_starts_min", "interval_ends_min"),
    "distance_matrices": tuple(f"{key}_km" for key in _MATRICES.values()),
    "time_matrices": tuple(f"{key}_min" for key in _MATRICES.values()),
}
"""The keys in each part of a document, with those that only describe a public week."""
_OTHER_PARTS = ("supply_s_fp", "demand_d_mp", "cardinalities", "indexing_note")


def parse_week(
    root: Value, days: int, settings: TableSettings, base: Instance | None = None
) -> Instance:
    """The week in a document of the public format.

    A file without `sets` takes what it lacks, but for supply and demand, from the base.
    """
    warn_of_keys(root.held, (*_KEYS, *_OTHER_PARTS), root.place, settings)
    for part, keys in _KEYS.items():
        warn_of_keys(root.get(part).held, keys, f"{root.place}, key {part}", settings)
    if root.get("sets").held is None and base is not None:
        lasting = {key: held for key, held in as_json(base).items() if key not in _OF_EVERY_WEEK}
        root = replace(root, held=lasting | root.held)
    ids = {kind: root.need("sets").need(key).ids(MAX_IDS) for kind, key in _SETS.items()}
    mills = _listed(root.need("mills_info"), ids["mill"], "mill")
    slots = tuple(_slots(mills[mill].need("interval_starts_min")) for mill in ids["mill"])
    roads = {name: _roads(root, name, ids, settings) for name in _MATRICES}
    first_day, days = _dates(root.get("metadata"), days)
    instance = Instance(
        network=RoadNetwork(ids["base"], ids["forest"], ids["mill"], slots, **roads),
        trucks=_trucks(root, ids),
        products=ids["product"],
        supply=_tonnes(root.need("supply_s_fp"), "forest", ids),
        demand=_tonnes(root.need("demand_d_mp"), "mill", ids),
        days=days,
        first_day=first_day,
    )
    root.faults.raise_any()
    return instance


def write_json(instance: Instance, path: Path) -> None:
    """Write a week in the public format, which has no place for executed and planned trips."""
    path.write_text(json.dumps(as_json(instance), ensure_ascii=False) + "\n", "utf-8", newline="\n")


def as_json(instance: Instance) -> Json:
    """A week as a document of the public format."""
    network, ids, first = instance.network, ids_of(instance), instance.first_day
    dates: Json = {"days": instance.days}
    if first is not None:
        dates = {"week_dates": f"{first}|{first + dt.timedelta(instance.days - 1)}"}
    roads = {key: getattr(network, name) for name, key in _MATRICES.items()}
    return {
        "metadata": dates | {key: units[0] for key, units in _UNITS.items()},
        "sets": {key: list(ids[kind]) for kind, key in _SETS.items()},
        "vehicles_info": [
            {"id": each.id, "capacity_GMT": float(each.capacity), "self_loading": each.self_loading}
            for each in instance.trucks
        ],
        "home_bases_info": [
            {"id": base, "vehicles": [each.id for each in instance.trucks if each.base == base]}
            for base in network.bases
        ],
        "mills_info": [
            {"id": mill, "interval_starts_min": list(map(int, slots))}
            for mill, slots in zip(network.mills, network.slots, strict=True)
        ],
        "demand_d_mp": _by_pair(instance.demand, network.mills, instance.products),
        "supply_s_fp": _by_pair(instance.supply, network.forests, instance.products),
        "distance_matrices": {f"{key}_km": _lists(each.km) for key, each in roads.items()},
        "time_matrices": {f"{key}_min": _lists(each.minutes) for key, each in roads.items()},
    }


def _dates(metadata: Value, days: int) -> tuple[dt.date | None, int]:
    for key, units in _UNITS.items():
        if (unit := metadata.get(key)).held is not None and str(unit.held).lower() not in units:
            unit.fault(f"{quoted(unit.held)} is not supported. Convert the file to {units[0]}.")
    if (unit := metadata.get("volume_unit")).held and str(unit.held).lower() not in _TONNES:
        warn(unit.place, f"amounts count as tonnes, not as {quoted(unit.held)}. Convert them.")
    span = metadata.get("week_dates")
    first = None
    if span.held is not None:
        ends = [end.strip() for end in str(span.held).split("|")]
        try:
            first, last = map(Dates(ends, None).parse, ends)
        except ValueError:
            first = last = None
        if first is None or last is None:
            raise span.fatal(f"{quoted(span.held)} is not two dates. Write 2026-03-23|2026-03-27.")
        days = (last - first).days + 1
        if (stated := metadata.get("days")).held not in (None, days):
            warn(
                stated.place, f"week_dates makes {days} days, and is used. Correct one of the two."
            )
    elif metadata.get("days").held is not None:
        span = metadata.get("days")
        days = span.whole(MAX_DAYS)
    if not 1 <= days <= MAX_DAYS:
        span.fault(f"this makes {days} days, but a week has 1 to {MAX_DAYS}. Correct it.")
    return first, days


def _listed(entries: Value, names: Sequence[str], kind: str) -> dict[str, Value]:
    """The one entry of each id."""
    found: dict[str, Value] = {}
    for entry in entries.items():
        if found.setdefault(name := entry.need("id").id_among(names, kind), entry) is not entry:
            raise entry.fatal(f"the {kind} {quoted(name)} is described twice. Keep one entry.")
    if lacking := [name for name in names if name not in found]:
        raise entries.fatal(f"the {kind} {quoted(lacking[0])} has no entry. Add one.")
    return found


def _slots(starts: Value) -> tuple[int, ...]:
    return tuple(sorted({start.whole(LAST_MINUTE) for start in starts.items()}))


def _trucks(root: Value, ids: Mapping[str, Sequence[str]]) -> tuple[Truck, ...]:
    bases, homes = root.need("home_bases_info"), dict[str, str]()
    for entry in bases.items():
        base = entry.need("id").id_among(ids["base"], "home base")
        for item in entry.need("vehicles").items():
            if homes.setdefault(name := item.id_among(ids["truck"], "vehicle"), base) != base:
                item.fault(f"{quoted(name)} is also at {quoted(homes[name])}. Keep one base.")
    entries, trucks = _listed(root.need("vehicles_info"), ids["truck"], "vehicle"), []
    for name in ids["truck"]:
        capacity, self_loading = (
            entries[name].need("capacity_GMT"),
            entries[name].get("self_loading"),
        )
        if name not in homes:
            bases.fault(f"the vehicle {quoted(name)} is at no base. Add it to one.")
        if capacity.number() == 0:
            capacity.fault("a capacity of 0 carries nothing. Correct it, or remove the vehicle.")
        trucks.append(Truck(name, homes.get(name, ""), capacity.number(), self_loading.flag()))
    return tuple(trucks)


def _tonnes(pairs: Value, kind: str, ids: Mapping[str, Sequence[str]]) -> Floats:
    sites, products = ids[kind], ids["product"]
    tonnes, given = np.zeros((len(sites), len(products))), dict[tuple[str, str], str]()
    for key, value in pairs.members().items():
        site, bar, product = (parse_id(part.strip()) for part in key.rpartition("|"))
        if not bar:
            value.fault(f'name a {kind} and a product, like "{sites[0]}|{products[0]}".')
        elif site not in sites:
            value.fault(f"there is no {kind} {quoted(site)}. {choices(site, sites)}")
        elif product not in products:
            value.fault(f"there is no product {quoted(product)}. {choices(product, products)}")
        elif (first := given.setdefault((site, product), key)) != key:
            value.fault(f"this pair is given twice, also as {quoted(first)}. Keep one.")
        else:
            tonnes[sites.index(site), products.index(product)] = value.number()
    return tonnes


def _roads(
    root: Value, name: str, ids: Mapping[str, Sequence[str]], settings: TableSettings
) -> Roads:
    origin, destination = ROAD_ENDS[name]

    def matrix(group: str, unit: str) -> list[Value]:
        rows = root.need(group).need(f"{_MATRICES[name]}_{unit}").items(len(ids[origin]), origin)
        return [cell for row in rows for cell in row.items(len(ids[destination]), destination)]

    cells = zip(matrix("distance_matrices", "km"), matrix("time_matrices", "min"), strict=True)
    ends = itertools.product(map(quoted, ids[origin]), map(quoted, ids[destination]))
    roads = [
        as_road(_length(km), _length(minutes), f"{root.source.file}, {start} to {end}", settings)
        for (km, minutes), (start, end) in zip(cells, ends, strict=True)
    ]
    return Roads(*np.array(roads).T.copy().reshape(2, len(ids[origin]), -1))


def _length(cell: Value) -> float | None:
    """A road's km or minutes, or None where the cell is empty, as NaN is for pandas."""
    held = cell.held
    if held in (None, "") or (type(held) is float and math.isnan(held)):
        return None
    is_infinite = held > LARGEST if type(held) in (int, float) else INFINITE.fullmatch(str(held))
    return math.inf if is_infinite else cell.number()


def _by_pair(tonnes: Floats, sites: Sequence[str], products: Sequence[str]) -> Json:
    return {
        f"{site}|{product}": amount
        for site, row in zip(sites, _lists(tonnes), strict=True)
        for product, amount in zip(products, row, strict=True)
    }


def _lists(matrix: Floats) -> list[list[float | None]]:
    return [
        [None if math.isinf(cell) else int(cell) if cell.is_integer() else cell for cell in row]
        for row in matrix.astype(float).tolist()
    ]
