"""Keep a period's records and features, each in a CSV file of its own."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from planloop.core.solving import Json
from planloop.optimisation.routing.io.columns import STORED_RECORD
from planloop.optimisation.routing.io.orders import base_nodes, features_of
from planloop.optimisation.routing.io.records import KINDS, record_of, stops_by_date, total_distance
from planloop.optimisation.routing.model.check import barred_legs
from planloop.optimisation.routing.model.instance import Instance, Record
from planloop.tables.declaration import StackedRows
from planloop.tables.faults import Faults, NoRowsError
from planloop.tables.files.write import csv_bytes, csv_records
from planloop.tables.stored import stored_csv

FEATURES_FILE = "features.csv"


def store_records(instance: Instance, folder: Path) -> Json:
    """Write the day's records, and return those lengths that its distances cannot give back."""
    notes = {}
    for kind in KINDS:
        record: Record | None = getattr(instance, kind)
        if record is None:
            continue
        vehicles = record.vehicles or [None] * len(record.routes)
        rows = [
            (number, stop, customer, vehicle)
            for number, (route, vehicle) in enumerate(zip(record.routes, vehicles, strict=True), 1)
            for stop, customer in enumerate(route, 1)
        ]
        header, width = ("route", "stop", "customer", "vehicle"), 4 if any(vehicles) else 3
        (folder / f"{kind}.csv").write_bytes(csv_bytes(row[:width] for row in (header, *rows)))
        # The estimate for a barred leg draws on rows of the table that a period does not keep.
        if record.distance != total_distance(record.routes, instance) or any(
            barred_legs(instance, route) for route in record.routes
        ):
            notes[f"{kind}_distance"] = float(record.distance)
    return notes


def load_records(instance: Instance, folder: Path, notes: Json, faults: Faults) -> Instance:
    """The instance with the executed and planned routes that are stored in `folder`."""
    executed, planned = (_load_record(instance, folder, kind, notes, faults) for kind in KINDS)
    return replace(instance, executed=executed, planned=planned)


def store_features(instance: Instance, base: Instance, folder: Path) -> None:
    """Write the columns in which the day differs from the base, if there are any."""
    inherited = features_of(base, base_nodes(base, instance.customers))
    own = sorted(
        name for name, values in instance.features.items() if values != inherited.get(name)
    )
    if own:
        rows = zip(instance.customers, *(instance.features[name][1:] for name in own), strict=True)
        (folder / FEATURES_FILE).write_bytes(csv_bytes([("customer", *own), *rows]))


def load_features(instance: Instance, folder: Path) -> Instance:
    """The instance with the day's stored features over those of the base."""
    if not (folder / FEATURES_FILE).exists():
        return instance
    ids, *columns = zip(*csv_records((folder / FEATURES_FILE).read_bytes()), strict=True)
    if len(ids) != len(instance.demands):
        raise ValueError(f"{FEATURES_FILE} does not match the customers")
    own: Mapping[str, tuple[str | None, ...]] = {
        name: (None, *(cell or None for cell in cells)) for name, *cells in columns
    }
    return replace(instance, features={**instance.features, **own})


def _load_record(
    day: Instance, folder: Path, kind: str, notes: Json, faults: Faults
) -> Record | None:
    if not (path := folder / f"{kind}.csv").exists():
        return None
    try:
        rows = StackedRows([stored_csv(path, STORED_RECORD)])
    except NoRowsError:
        return Record((), 0.0)
    faults.raise_any()
    stops = stops_by_date(rows, faults)[None]
    spelling = {name: int(name) if day.numbered else name for r in stops.routes for name in r}
    record = record_of(stops, spelling, day)
    distance = float(notes.get(f"{kind}_distance", record.distance))
    if math.isnan(distance):
        raise ValueError(f"{path.name} has a stop whose distances are not known")
    return replace(record, distance=distance)
