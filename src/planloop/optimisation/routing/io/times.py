"""Make sense of a day's times: their unit, windows over midnight, and plans that wait all day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planloop.core.solving import Plan
from planloop.core.warnings import warn
from planloop.optimisation.routing.model.distances import Computed, Tabulated
from planloop.optimisation.routing.model.instance import Instance, named
from planloop.optimisation.routing.model.timetable import moment, timetable
from planloop.tables.declaration import Rows
from planloop.tables.faults import Place

_HOUR, _DAWN, _NOON, _DAY = 60, 360, 720, 1440
_LONGEST_NIGHT = 14 * _HOUR
_UNIT_NAMES = {1 / 60: "1 second", 1: "1 minute", _HOUR: "1 hour", _DAY: "1 day"}
_NIGHT_HOURS = "For a night round, give the depot its hours, such as 22:00 to 06:00."


def has_minutes(speed: float | None, table: Tabulated | None) -> bool:
    """Whether the speed or the distance table says how many minutes a leg takes."""
    return speed is not None or (table is not None and table.durations is not None)


def settle_units(rows: Rows, in_minutes: bool) -> None:
    """Undo the conversion to minutes where nothing says how long a unit of distance takes.

    Distances are then times, in whichever unit the table states.
    """
    units = set(rows.units.values())
    if in_minutes or rows.clocked or units <= {1}:
        return
    unit = units.pop() if len(units) == 1 else 1.0
    for name in rows.units:
        rows.columns[name] = [time and round(time / unit, 9) for time in rows.columns[name]]
    warn(
        rows.file,
        "its times state a unit, but the distances do not, so a distance of 1 counts as "
        f"{_UNIT_NAMES.get(unit, f'{unit:g} minutes')}. "
        "Set problem.speed, which makes all other times minutes.",
    )


def warn_of_units(instance: Instance, file: str) -> None:
    """Warn where the instance's times and distances may be in units that do not fit."""
    windows = instance.windows
    if instance.speed is None and isinstance(instance.distances, Computed):
        # On the globe, windows without a speed are refused.
        is_limited = windows is None and instance.max_duration < np.inf
        if is_limited if instance.geographic else instance.clock:
            warn(file, "a distance of 1 counts as a minute's drive. Set problem.speed.")
    if instance.in_minutes and not instance.clock and windows is not None:
        times = windows[np.isfinite(windows) & (windows > 0)]
        # As minutes, 800 and 830 are odd times.
        like_clocks = (times >= 100) & (times <= 2400) & (times % 100 < 60) & (times % 5 == 0)
        if (times <= 24).all() or (like_clocks.all() and (times % 15).any()):
            warn(file, "its windows count as minutes. If they are hours, write them like 08:30.")


def warn_of_bare_windows(rows: Rows, base: Instance) -> None:
    """Warn of a day's windows that are bare numbers, where the base has times of day."""
    bare = (name for name in ("earliest", "latest") if name not in rows.units)
    if base.clock and not rows.clocked and any(any(rows.get(name)) for name in bare):
        warn(
            rows.file,
            "the base has times of day, but these windows are bare numbers, which count as "
            "minutes after midnight. Write them like 08:30.",
        )


def over_midnight(instance: Instance, places: Sequence[Place]) -> Instance:
    """The instance with its times of day on one clock, on which 02:00 tonight is 26:00."""
    if not instance.clock or instance.windows is None:
        return instance
    windows = instance.windows.copy()
    opens, closes = windows.T
    is_late = (closes <= _DAWN) | ((opens >= _NOON) & (closes <= _NOON))
    is_night = ((closes < opens) & is_late) | (closes == 0)
    closes[is_night] += _DAY
    is_long = is_night & (closes - opens >= _LONGEST_NIGHT) & (closes != _DAY)
    for node in np.flatnonzero(is_long).tolist():
        warn(
            places[node],
            "this window closes before it opens, so it is taken to run until the next morning. "
            "Correct its times, or write 26:00 for 02:00 on the next day.",
        )

    # A window that misses the depot's hours may meet them a day later, or a day earlier.
    starts, ends = windows[0]
    if ends == np.inf and starts >= _NOON:
        ends = _DAY + _NOON
    if starts < _DAY < ends < np.inf:
        windows[(closes < starts) & (opens + _DAY < ends)] += _DAY
    earlier = (ends < opens) & (opens < _DAY) & (starts < closes - _DAY) & (closes < np.inf)
    windows[earlier] = np.maximum(windows[earlier] - _DAY, 0)

    if starts >= _NOON and ((opens > 0) & (opens + _DAY < ends) & (closes == np.inf)).any():
        warn(
            places[0].file,
            "a customer opens before the depot's night round starts, and so counts as open "
            "throughout. If it opens after midnight, write 25:00 for 01:00.",
        )
    if starts == 0 and (closes < _DAWN).any() and (opens > _DAY - _DAWN).any():
        fault = "windows in the small hours count as earlier than those in the evening."
        warn(places[0].file, f"{fault} {_NIGHT_HOURS}")
    return replace(instance, windows=windows)


def long_waits(instance: Instance, plan: Plan) -> list[str]:
    """A sentence for each stop at which a vehicle waits for most of a day."""
    if instance.windows is None or not instance.in_minutes:
        return []
    return [
        f"route {number} waits {(stop.start - stop.arrival) / _HOUR:.0f} hours for "
        f"{named('customer', customer)}, which opens at {moment(instance, stop.start)}. "
        f"Check the windows. {_NIGHT_HOURS}"
        for number, route in enumerate(filter(None, plan["routes"]), 1)
        for customer, stop in zip(route, timetable(instance, route).stops, strict=True)
        if stop.start - stop.arrival > _NOON
    ]
