"""The timelines of plans: for each truck and day, a strip of coloured stages."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from planloop.problems.timber.duties import Duty, Stage, Trip, clock
from planloop.problems.timber.instance import Instance, Truck
from planloop.tables.faults import figure

_TICK = 180
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_FATES = {
    "removed": "is removed",
    "rerouted": "stays, with another way there or home",
    "displaced": "is removed, though no rule is against it",
    "new": "is new",
}


class Mark(NamedTuple):
    """How a trip differs between two plans, and the numbers of the rules behind that."""

    kind: str
    rules: Sequence[int] = ()


class MarkedPlan(NamedTuple):
    """A plan's duties, with its name on the page and the marks of its changed trips."""

    name: str
    duties: Sequence[Duty]
    marks: Mapping[Trip, Mark]


class Bar(NamedTuple):
    """A stage on a strip or, with a `mark`, the frame around a changed trip. Times are minutes."""

    kind: str
    start: float
    end: float
    tooltip: str = ""
    site: str = ""
    mark: Mark | None = None


class Strip(NamedTuple):
    """What one truck does on one day in one plan."""

    bars: list[Bar]
    trips: list[tuple[Trip, Mark | None]]


class DayRow(NamedTuple):
    """One truck's day, with a strip for each plan."""

    day: str
    strips: list[Strip]

    @property
    def is_changed(self) -> bool:
        return any(mark for strip in self.strips for _, mark in strip.trips)


class TimeAxis(NamedTuple):
    """The minutes at the left and right edge of every strip."""

    start: int
    end: int

    @classmethod
    def around(cls, duties: Sequence[Duty]) -> "TimeAxis":
        """The shortest axis of whole ticks that holds these duties."""
        times = [time for duty in duties for each in duty.stages for time in (each.start, each.end)]
        first, last = min(times, default=0), max(times, default=1440)
        return cls(int(first // _TICK) * _TICK, -int(-last // _TICK) * _TICK)

    @property
    def ticks(self) -> range:
        """The minutes at which the axis has a label and a line."""
        return range(self.start, self.end, _TICK)

    def width(self, minutes: float) -> str:
        """A duration as a CSS percentage of the strip."""
        return f"{100 * minutes / (self.end - self.start):.2f}%"

    def left(self, minute: float) -> str:
        """A time as a CSS percentage from the strip's left edge."""
        return self.width(minute - self.start)


def timelines(instance: Instance, plans: Sequence[MarkedPlan]) -> list[tuple[Truck, list[DayRow]]]:
    """Each truck of the fleet, with the days on which it works in any of the plans."""
    duties: dict[str, dict[int, dict[str, Duty]]] = defaultdict(lambda: defaultdict(dict))
    for plan in plans:
        for duty in plan.duties:
            duties[duty.truck.id][duty.day][plan.name] = duty

    def row(day: int, by_plan: Mapping[str, Duty]) -> DayRow:
        strips = [_strip(by_plan.get(plan.name), plan.marks) for plan in plans]
        return DayRow(day_name(instance, day), strips)

    return [
        (truck, [row(*day) for day in sorted(duties[truck.id].items())])
        for truck in instance.trucks
    ]


def day_name(instance: Instance, day: int) -> str:
    """A day's number, with its weekday where the week has a date: "day 1 Tue"."""
    if instance.first_day is None:
        return f"day {day}"
    return f"day {day} {_WEEKDAYS[(instance.first_day + dt.timedelta(day)).weekday()]}"


def _strip(duty: Duty | None, marks: Mapping[Trip, Mark]) -> Strip:
    if duty is None:
        return Strip([], [])
    return Strip(list(_bars(duty, marks)), [(trip, marks.get(trip)) for trip in duty.trips])


def _bars(duty: Duty, marks: Mapping[Trip, Mark]) -> Iterator[Bar]:
    for stage in duty.stages:
        mark = marks.get(stage.trip)
        if stage.end > stage.start:
            kind = "empty" if stage.kind in ("out", "back", "home") else stage.kind
            site = stage.origin if kind in ("loading", "unloading") else ""
            yield Bar(kind, stage.start, stage.end, _tooltip(stage, mark), site)
        if stage.kind == "unloading" and mark:
            yield Bar(mark.kind, stage.trip.load_start, stage.end, mark=mark)


def _tooltip(stage: Stage, mark: Mark | None) -> str:
    trip = stage.trip
    load = f"{figure(round(trip.tonnes, 2))} t of {trip.product}"
    road = f"from {stage.origin} to {stage.destination}, {stage.km or 0:.0f} km"
    what = {
        "loading": f"Loading {load} at {stage.origin}",
        "loaded": f"Driving {load} {road}",
        "unloading": f"Unloading {load} at {stage.origin}",
        "waiting": f"Waiting at {stage.origin}",
    }.get(stage.kind, f"Driving empty {road}")
    tip = f"{clock(stage.start)} to {clock(stage.end)}: {what}"
    if mark is None:
        return tip
    rules = f", by rule {' and '.join(map(str, mark.rules))}" if mark.rules else ""
    return f"{tip}. This trip {_FATES[mark.kind]}{rules}."
