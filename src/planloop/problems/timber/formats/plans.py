"""Plans as JSON and as rows."""

from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.solving import Json, Plan
from planloop.core.warnings import warn
from planloop.problems.timber.duties import Trip, clock, trips_of
from planloop.problems.timber.formats.columns import TRIPS
from planloop.problems.timber.formats.names import CLOCKS, ids_of
from planloop.problems.timber.formats.rows import read_rows
from planloop.problems.timber.instance import Instance
from planloop.tables.cells.known_ids import respell_entries
from planloop.tables.faults import Faults, NoRowsError
from planloop.tables.files.json_values import warn_of_keys
from planloop.tables.files.sheets import read_sheets
from planloop.tables.plan_files import json_plan


def read_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    """The plan in the instance's ids. Judging it, unknown ids too, is left to the check."""
    plan = json_plan(path, settings, "trips", '{"trips": [...]}')
    trips = _table_trips(path, instance, settings) if plan is None else plan["trips"]
    warn_of_keys(trips, (*Trip._fields, *CLOCKS), path, settings)
    for kind, known in ids_of(instance).items():
        respell_entries(trips, kind, set(known))
    return {"trips": trips}


def plan_rows(instance: Instance, plan: Plan) -> list[Json]:
    """One row a trip, by truck and time. The clock times repeat the minutes for people."""
    order = {truck.id: at for at, truck in enumerate(instance.trucks)}
    trips = sorted(trips_of(plan), key=lambda trip: (order[trip.truck], trip.day, trip.load_start))
    rows = [
        trip._asdict()
        | {"load_clock": clock(trip.load_start), "unload_clock": clock(trip.unload_start)}
        for trip in trips
    ]
    # An empty row gives a plan without trips its header.
    return rows or [dict.fromkeys(Trip._fields)]


def plan_change(before: Plan, after: Plan) -> float:
    """The share of the trips of `after` that `before` lacks, whatever their tonnes."""
    old, new = ({trip._replace(tonnes=0) for trip in trips_of(plan)} for plan in (before, after))
    return len(new - old) / len(new) if new else 0.0


def _table_trips(path: Path, instance: Instance, settings: TableSettings) -> list[Json]:
    faults = Faults()
    try:
        rows = read_rows(path, read_sheets(path, settings), TRIPS, settings, faults)
    except NoRowsError:
        return []
    faults.raise_any()
    if "day" not in rows.columns:
        if instance.first_day is None:
            raise InputError(f"{path}: the week has no date to count from. Add a column 'day'.")
        rows.columns["day"] = [(date - instance.first_day).days for date in rows.columns["date"]]
    for row, (date, day) in enumerate(zip(rows.get("date"), rows.get("day"), strict=True)):
        if date and instance.first_day and (date - instance.first_day).days not in (0, day):
            fault = "this trip's date is not that of its day, which counts from 0 and is used."
            warn(rows.place(row), f"{fault} Correct one of the two.")
    return [{name: rows.columns[name][row] for name in Trip._fields} for row in range(len(rows))]
