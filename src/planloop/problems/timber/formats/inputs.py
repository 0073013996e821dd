"""Read the user's files of one week or of many, whichever format each has."""

import datetime as dt
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.timber.doubts import warn_of_shifts, warn_of_week
from planloop.problems.timber.formats.network import has_new_sites, moved_site
from planloop.problems.timber.formats.records import with_records, with_stored_records
from planloop.problems.timber.formats.week_tables import OTHER_HEADINGS, WeekTables
from planloop.problems.timber.formats.weeks import Date, WeekFiles, gather
from planloop.problems.timber.instance import Instance, RoadNetwork
from planloop.problems.timber.settings import TimberSettings
from planloop.tables.faults import Faults, Place

_RECALLED_FOR_A_SOLVE = 8
_ONE_DATE = "Each date in a table starts a week, so give all rows of a week its first day."


def read_instance(
    path: Path, known: Known[Instance] | None, settings: TimberSettings, tables: TableSettings
) -> Instance:
    """The one week in a JSON file, a workbook or a folder."""
    base = known.base if known else None
    files = gather([path], None, _usual_days(settings, base), base, tables)
    if (count := len(files.whole) + len(files.tables)) != 1:
        if not count:
            raise InputError(f"{path}: it holds no week. Name its JSON or tables. {OTHER_HEADINGS}")
        raise InputError(f"{path}: it holds {count} weeks. Name one of them. {_ONE_DATE}")
    weeks = _weeks(files, path, base, settings, tables)
    if None in weeks and any("date" in part.rows.columns for part in files.records):
        raise InputError(
            f"{path}: its trips have dates, but the week has none. Name it by its date."
        )
    (week,) = with_records(weeks, files.records, iter(()), None).values()
    if known is None:
        if settings.days not in (TimberSettings().days, week.days):
            fault = f"it says that it has {week.days} days, so problem.days is not used."
            warn(path, f"{fault} Change the week's own days, or leave the key out.")
        return week
    recent = list(itertools.islice(known.history(), _RECALLED_FOR_A_SOLVE))
    moved = _Places(known.base, iter(recent)).moved(week)
    mills = {mill for other in (known.base, *recent) for mill in other.network.mills}
    if week.network.mills and mills.isdisjoint(week.network.mills):
        moved = "no mill is one of the pipeline's, so it looks like another network"
    return replace(week, renumbered=moved and f"In this week, {moved}.")


def read_periods(
    paths: Sequence[Path],
    known: Known[Instance],
    date: dt.date | None,
    settings: TimberSettings,
    tables: TableSettings,
) -> list[Period[Instance]]:
    """The weeks in these files, oldest first, with the stored weeks that get trips."""
    files = gather(paths, date, _usual_days(settings, known.base), known.base, tables)
    if None in files.whole or None in files.tables:
        raise InputError(
            f"{_source(files, None)}: its date is not known. Pass --date, put a date like "
            "2026-03-23 in the name of the file or its folder, or add a date column."
        )
    weeks = _weeks(files, paths[0], known.base, settings, tables)
    for first, second in itertools.pairwise(sorted(filter(None, files.tables))):
        if (second - first).days < weeks[first].days:
            fault = f"the week of {second} starts before that of {first} ends."
            warn(_source(files, second), f"{fault} {_ONE_DATE}")
            break
    _require_same_places(weeks, files, known)
    weeks = with_records(weeks, files.records, known.history(), date)
    if not weeks:
        raise InputError(f"{paths[0]}: there is no week and no trip in it. Add them.")
    weeks = with_stored_records(weeks, known.history())
    return [Period(first, weeks[first]) for first in sorted(filter(None, weeks))]


def _usual_days(settings: TimberSettings, base: Instance | None) -> int:
    is_default = settings.days == TimberSettings().days
    return base.days if base and is_default else settings.days


def _weeks(
    files: WeekFiles,
    path: Path,
    base: Instance | None,
    settings: TimberSettings,
    reading: TableSettings,
) -> dict[Date, Instance]:
    weeks = {date: week for date, (_, week) in files.whole.items()}
    faults, days = Faults(), _usual_days(settings, base)
    roles = {role for tables in files.tables.values() for role in tables}
    for date, tables in files.tables.items():
        for role in roles & {"supply", "demand"} - tables.keys():
            fault = f"the week of {date} has no {role}, though other weeks have."
            faults.add(Place(_source(files, date)), f"{fault} Add it, or correct the date.")
        try:
            week = WeekTables(tables, base, Place(str(path)), reading)
            weeks[date] = week.instance(date, days, settings.unloading_time)
        except InputError as error:
            faults.absorb(error)
    faults.raise_any()
    warn_of_shifts(settings)
    for date, instance in weeks.items():
        is_own = date in files.whole or "roads" in files.tables[date]
        warn_of_week(instance, _source(files, date) if is_own else path, settings)
    return weeks


def _source(files: WeekFiles, date: Date) -> str:
    if date in files.whole:
        return str(files.whole[date][0])
    tables = files.tables[date]
    return (tables.get("roads") or next(iter(tables.values()))).file.file


def _require_same_places(
    weeks: Mapping[Date, Instance], files: WeekFiles, known: Known[Instance]
) -> None:
    places = _Places(known.base, (week for week in known.history() if week.first_day not in weeks))
    for date in sorted(filter(None, weeks)):
        if moved := places.moved(weeks[date]):
            raise InputError(
                f"{_source(files, date)}: in the week of {date}, {moved}. Such weeks are not one "
                "history, since a rule about an id would mean another place in each. Give each "
                "place one id in all weeks, and a new id once it moves; or plan this week alone "
                "with `planloop solve --problem timber`."
            )


class _Places:
    """The networks in which each id was first seen."""

    def __init__(self, base: Instance, stored: Iterator[Instance]) -> None:
        self._base, self._stored = base.network, stored
        self._seen: dict[str, RoadNetwork] = {"the base": base.network}

    def moved(self, week: Instance) -> str | None:
        # Stored weeks agree with the base, so they can only add to what it does not know.
        if (moved := moved_site(week.network, self._base, "the base")) is not None:
            return moved
        if not has_new_sites(week.network, self._base):
            return None
        for stored in self._stored:
            self._remember(stored)
        others = list(self._seen.items())[1:]
        self._remember(week)
        changes = (moved_site(week.network, network, name) for name, network in others)
        return next(filter(None, changes), None)

    def _remember(self, week: Instance) -> None:
        if all(has_new_sites(week.network, network) for network in self._seen.values()):
            self._seen[f"the week of {week.first_day}"] = week.network
