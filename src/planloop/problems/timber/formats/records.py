"""Give each executed or planned trip to its week."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from planloop.core.errors import InputError
from planloop.core.solving import Json
from planloop.core.warnings import warn
from planloop.problems.timber.duties import Trip
from planloop.problems.timber.formats.names import MAX_DAYS, ids_of
from planloop.problems.timber.formats.sources import RECORDS, WeekPart
from planloop.problems.timber.formats.weekly_json import as_json
from planloop.problems.timber.formats.weeks import Date
from planloop.problems.timber.instance import Instance
from planloop.tables.cells.ids import match_ids
from planloop.tables.cells.known_ids import choices
from planloop.tables.faults import Faults, Place, quoted


def with_records(
    weeks: Mapping[Date, Instance],
    parts: Sequence[WeekPart],
    stored: Iterator[Instance],
    given: Date,
) -> dict[Date, Instance]:
    """The weeks with their trips, and those of the stored weeks that get any."""
    calendar, faults = _Calendar(weeks, stored, given), Faults()
    found: dict[tuple[Date, str], list[tuple[Place, Json]]] = defaultdict(list)
    for part in parts:
        rows = part.rows
        for row, (date, day) in enumerate(zip(rows.get("date"), rows.get("day"), strict=True)):
            if (placed := calendar.place(date, day)) is None:
                faults.add_once(rows.place(row), _no_week(date, day))
                continue
            trip = {name: rows.columns[name][row] for name in Trip._fields if name != "day"}
            found[placed[0], part.role].append((rows.place(row), trip | {"day": placed[1]}))
    result = dict(weeks)
    for (date, role), placed_trips in found.items():
        week = result.get(date) or calendar.weeks[date]
        plan = {"trips": _checked(placed_trips, week, faults)}
        changed = (
            replace(week, executed=plan) if role == "executed" else replace(week, planned=plan)
        )
        result[date] = changed
    faults.raise_any()
    return result


def with_stored_records(
    weeks: Mapping[Date, Instance], stored: Iterator[Instance]
) -> dict[Date, Instance]:
    """The weeks, with their stored trips where a week comes again unchanged."""
    result, oldest = dict(weeks), min(filter(None, weeks))
    # A damaged week must not stop the ingest that replaces it.
    with suppress(InputError):
        for old in takewhile(lambda week: (week.first_day or oldest) >= oldest, stored):
            if (new := weeks.get(old.first_day)) is None:
                continue
            lacking = {
                role: getattr(old, role)
                for role in RECORDS
                if getattr(old, role) and not getattr(new, role)
            }
            if lacking and as_json(new) == as_json(old):
                result[old.first_day] = replace(new, **lacking)
            elif lacking:
                trips = f"The {' and '.join(lacking)} trips of {old.first_day}"
                warn("", f"{trips} go when that week is replaced. Ingest them again to keep them.")
    return result


class _Calendar:
    """The weeks at hand, and the stored ones as far back as a trip needs them."""

    def __init__(self, weeks: Mapping[Date, Instance], stored: Iterator[Instance], given: Date):
        self.weeks, self._stored, self._given = dict(weeks), stored, given
        self._new, self._read_to = list(weeks), dt.date.max

    def place(self, date: Date, day: int | None) -> tuple[Date, int] | None:
        """A trip's week and day. Beside a day, the date may be the week's first or its own."""
        if date is None:
            return (self._new[0], day) if len(self._new) == 1 and day is not None else None
        for back in range(MAX_DAYS) if day is None else (0, day):
            first = date - dt.timedelta(back)
            if self._given in (None, first) and (week := self._week(first)):
                if day is None and back >= week.days:
                    return None
                return first, back if day is None else day
        return None

    def _week(self, first: dt.date) -> Instance | None:
        while first not in self.weeks and self._read_to > first:
            week = next(self._stored, None)
            self._read_to = (week and week.first_day) or dt.date.min
            if week is not None:
                self.weeks.setdefault(week.first_day, week)
        return self.weeks.get(first)


def _no_week(date: Date, day: int | None) -> str:
    if date is None:
        return "the week of this trip is not known. Add a date column, or pass --date."
    fault = f"no week holds {date}" if day is None else f"no week starts on {date}"
    if day:
        fault += f" or has it as day {day}"
    return f"{fault}. Ingest that week first or with its trips, or correct the date."


def _checked(placed: Sequence[tuple[Place, Json]], week: Instance, faults: Faults) -> list[Json]:
    name = f"the week of {week.first_day}" if week.first_day else "the week"
    for kind, known in ids_of(week).items():
        if kind in Trip._fields:
            matches = match_ids((trip[kind] for _, trip in placed), known)
            for place, trip in placed:
                if trip[kind] not in matches:
                    fault = f"{name} has no {kind} {quoted(trip[kind])}."
                    faults.add_once(place, f"{fault} {choices(trip[kind], known)}")
                trip[kind] = matches.get(trip[kind], trip[kind])
    starts: dict[tuple[str, int, int], tuple[Place, Json]] = {}
    for place, trip in placed:
        if trip["day"] >= week.days:
            fault = f"{name} has no day {trip['day']}. Its days count from 0 to {week.days - 1}."
            faults.add_once(place, fault)
        start = trip["truck"], trip["day"], trip["load_start"]
        if (first := starts.setdefault(start, (place, trip))[0]) is not place:
            fault = f"in {name}, the truck {quoted(start[0])} also loads at that time in {first}."
            faults.add(place, f"{fault} Keep one trip.")
    return [{field: starts[start][1][field] for field in Trip._fields} for start in sorted(starts)]
