"""`problem.lock` and `problem.forbid`: whether they make sense, and whether a plan obeys them."""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from planloop.core.arrays import Flags
from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.optimisation.decisions.boxes import Between, Box, number_in
from planloop.optimisation.decisions.table import labels
from planloop.problems.timber.duties import Duty, Stage
from planloop.problems.timber.formats.names import CLOCKS, LAST_HOUR, LAST_MINUTE, ids_of
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.settings import TimberSettings
from planloop.tables.cells.clocks import clock_text
from planloop.tables.cells.known_ids import choices
from planloop.tables.faults import quoted
from planloop.tables.old_reading import is_mended

_OF_EVERY_LEG = ("truck", "base", "capacity", "day")
_OF_LEG = {
    "loaded": ("forest", "mill", "product", "load_start", "unload_start"),
    "out": ("first_forest",),
    "back": ("from_mill", "to_forest"),
    "home": ("last_mill",),
}
_NUMBERS = ("capacity", "day", "load_start", "unload_start")
_FORMS = {"day": "Days count from 0.", "capacity": "It is in tonnes."}
_TIME_FORM = "Times are in minutes, or like 7:30."


def require_well_formed(settings: TimberSettings) -> None:
    """Raise `InputError` for a lock or ban that could not fit any week."""
    for key, boxes, kinds in (
        ("lock", settings.lock, ("loaded",)),
        ("forbid", settings.forbid, tuple(_OF_LEG)),
    ):
        for box in boxes:
            for fault in _faults_of_form(box, kinds):
                raise InputError(_placed(key, box, fault))
            for times in map(box.root.get, CLOCKS.values()):
                ends = (times.low, times.high) if isinstance(times, Between) else ()
                if any(0 < end <= LAST_HOUR for end in filter(None, ends)):
                    fault = "a bare time counts as minutes after midnight. Write it like 14:00."
                    warn("", _placed(key, box, fault))
    starts = range(0, LAST_MINUTE + 1, settings.loading_step)
    for box in settings.lock:
        if nearest := _off_grid(box, "load_start", starts):
            rule = f"loading starts only at multiples of {settings.loading_step} minutes."
            raise InputError(_placed("lock", box, f"{rule} {nearest}"))


def lock_fault(
    week: Instance, settings: TimberSettings, others: Iterable[Instance], tables: TableSettings
) -> str | None:
    """A message for the first lock or ban that names an id, day or slot which does not exist.

    A ban may name what only the other weeks have.
    """
    ids = ids_of(week)
    for box in settings.lock:
        for fault in (*_unknown_ids(box, ids), *_unknown_days(box, week.days)):
            return _placed("lock", box, fault)
        named = box.root.get("mill", week.network.mills)
        slots = zip(week.network.mills, week.network.slots, strict=True)
        starts = sorted({start for mill, own in slots if mill in named for start in own})
        if nearest := _off_grid(box, "unload_start", starts):
            return _placed("lock", box, f"unloading starts only at a mill's slots. {nearest}")
    unread, earlier = itertools.tee(others)
    for box in settings.forbid:
        while unknown := next(_unknown_ids(box, ids), None):
            if (other := next(unread, None)) is None:
                return _placed("forbid", box, unknown)
            theirs = ids_of(other)
            ids = {kind: tuple(dict.fromkeys((*ids[kind], *theirs[kind]))) for kind in ids}
    for box, name in itertools.product(settings.forbid, _NUMBERS):
        # A range that no leg falls into, such as "after 20:00", is a sound standing ban.
        if isinstance(box.root.get(name), tuple):
            earlier, weeks = itertools.tee(earlier)
            if not any(_occurs(box, name, w, settings) for w in itertools.chain([week], weeks)):
                fault = _placed("forbid", box, f"no leg can have that {name}, so it bans nothing.")
                if is_mended(tables, "", fault):
                    return f"{fault} {_FORMS.get(name, _TIME_FORM)} Correct it, or remove it."
    return None


def _occurs(box: Box, name: str, week: Instance, settings: TimberSettings) -> bool:
    """Whether a leg of this week can have one of the box's values for a numeric feature."""
    possible: dict[str, Sequence[float]] = {
        "capacity": [truck.capacity for truck in week.trucks],
        "day": range(week.days),
        "load_start": range(0, LAST_MINUTE + 1, settings.loading_step),
        "unload_start": [start for slots in week.network.slots for start in slots],
    }
    return bool(box.holds_on({name: np.array(possible[name], float)}, len(possible[name])).any())


def broken_locks_and_bans(duties: Sequence[Duty], settings: TimberSettings) -> Iterator[str]:
    """A message for each lock that no trip meets, and for each leg that is banned."""
    if not settings.lock and not settings.forbid:
        return
    legs = [(duty, stage) for duty in duties for stage in duty.stages if stage.kind in _OF_LEG]
    rows = [_features(*leg) for leg in legs]
    trips = [row for row in rows if "product" in row]
    for box in settings.lock:
        if not _inside(box, trips).any():
            yield f"No trip fits the lock {_written(box)}."
    for box in settings.forbid:
        for index in np.flatnonzero(_inside(box, rows)):
            duty, stage = legs[index]
            drive = f"on day {duty.day} drives from {stage.origin} to {stage.destination}"
            yield f"Truck {duty.truck.id} {drive}, which {_written(box)} forbids."


def _placed(key: str, box: Box, fault: str) -> str:
    return f"problem.{key}: in {_written(box)}, {fault}"


def _faults_of_form(box: Box, kinds: Sequence[str]) -> Iterator[str]:
    features = [*_OF_EVERY_LEG, *(name for kind in kinds for name in _OF_LEG[kind])]
    for name, condition in box.root.items():
        if name not in features:
            yield f"{quoted(name)} is no feature here. Use {', '.join(features)}."
        elif isinstance(condition, Between):
            if name not in _NUMBERS:
                yield f"the {name} has no order. Name one, or a list of them."
        elif name in _NUMBERS:
            for value in condition:
                if not 0 <= number_in(value) < np.inf:
                    form = _FORMS.get(name, _TIME_FORM)
                    yield f"the {name} {quoted(value)} is not a number. {form}"
    if not any(box.names_only((*_OF_EVERY_LEG, *_OF_LEG[kind])) for kind in kinds):
        groups = "; ".join(", ".join(_OF_LEG[kind]) for kind in kinds)
        yield f"no leg has all these features. Take them from one of these groups: {groups}."


def _unknown_ids(box: Box, ids: Mapping[str, Sequence[str]]) -> Iterator[str]:
    for name, condition in box.root.items():
        if name not in _NUMBERS and not isinstance(condition, Between):
            kind = name.rpartition("_")[2]
            for value in condition:
                if value not in ids[kind]:
                    yield f"there is no {kind} {quoted(value)}. {choices(value, ids[kind])}"


def _off_grid(box: Box, name: str, starts: Sequence[int]) -> str | None:
    """The remedy, where no trip can start at any time that the box allows."""
    if name not in box.root or box.holds_on({name: np.array(starts, float)}, len(starts)).any():
        return None
    if not starts:
        return "There is none, so name another mill."
    times = box.root[name]
    wanted = times.low or times.high or 0 if isinstance(times, Between) else number_in(times[0])
    nearest = sorted(sorted(starts, key=lambda start: abs(start - wanted))[:2])
    return f"Use {' or '.join(map(clock_text, nearest))}."


def _unknown_days(box: Box, days: int) -> Iterator[str]:
    condition = box.root.get("day", ())
    for value in () if isinstance(condition, Between) else condition:
        if number_in(value) not in range(days):
            yield f"the week has no day {value}. Use 0 to {days - 1}."


def _features(duty: Duty, stage: Stage) -> dict[str, Any]:
    values = stage.trip._asdict() | {
        "base": duty.truck.base,
        "capacity": duty.truck.capacity,
        "first_forest": stage.destination,
        "from_mill": stage.origin,
        "to_forest": stage.destination,
        "last_mill": stage.origin,
    }
    return {name: values[name] for name in (*_OF_EVERY_LEG, *_OF_LEG[stage.kind])}


def _inside(box: Box, rows: Sequence[Mapping[str, Any]]) -> Flags:
    columns = {
        name: (
            np.array([row.get(name, np.nan) for row in rows], float)
            if name in _NUMBERS
            else labels([row.get(name) for row in rows])
        )
        for name in box.root
    }
    return box.holds_on(columns, len(rows))


def _written(box: Box) -> str:
    conditions = box.model_dump(mode="json")
    plain = {
        name: value[0] if isinstance(value, list) and len(value) == 1 else value
        for name, value in conditions.items()
    }
    return json.dumps(plain, ensure_ascii=False).replace('"', "")
