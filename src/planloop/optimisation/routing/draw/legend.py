"""The figures and times that go with a map of routes, as text."""

import math
from collections.abc import Sequence

import numpy as np

from planloop.core.arrays import Floats
from planloop.optimisation.routing.model.check import route_totals
from planloop.optimisation.routing.model.instance import ALWAYS, CustomerId, Instance
from planloop.optimisation.routing.model.timetable import timetable
from planloop.tables.cells.clocks import clock_text


def route_table(instance: Instance, routes: Sequence[Sequence[CustomerId]]) -> list[dict[str, str]]:
    """A row for each route and a last one for the totals, each with its cells by heading."""
    totals = np.array([route_totals(instance, route) for route in routes]).reshape(-1, 3)
    decimals = 0 if (totals[:, 1:] % 1 == 0).all() else 1 if totals[:, 1].max() >= 10 else 3
    is_timed = instance.windows is not None or instance.speed is not None or instance.has_durations

    def cells(stops: int, figures: Floats, fleet: int) -> dict[str, str]:
        load, distance, duration = figures.tolist()
        row = {"Stops": f"{stops:,}", "Load": amount(load)}
        if math.isfinite(instance.capacity):
            row["Of capacity"] = f"{load / (max(fleet, 1) * instance.capacity):.0%}"
        row["Distance"] = f"{distance:,.{decimals}f}"
        if is_timed or instance.service_times.any():
            row["Duration"] = f"{duration:,.{decimals}f}"
        return row

    rows = [
        cells(len(route), figures, 1) | _shift(instance, route)
        for route, figures in zip(routes, totals, strict=True)
    ]
    return [*rows, cells(sum(map(len, routes)), totals.sum(axis=0), len(routes))]


def service_starts(instance: Instance, route: Sequence[CustomerId]) -> list[str]:
    """When service starts at each stop. Without time windows, each is empty."""
    if instance.windows is None:
        return [""] * len(route)
    return [_time(instance, stop.start) for stop in timetable(instance, route).stops]


def window_note(instance: Instance, node: int) -> str:
    """A node's time window as the end of a tooltip, such as ", from 08:30 to 09:00"."""
    if instance.windows is None or (instance.windows[node] == ALWAYS).all():
        return ""
    earliest, latest = instance.windows[node].tolist()
    until = f" to {_time(instance, latest)}" if math.isfinite(latest) else ""
    return f", from {_time(instance, earliest)}{until}"


def amount(value: float) -> str:
    """A number with thousands separators and up to three decimals."""
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def _shift(instance: Instance, route: Sequence[CustomerId]) -> dict[str, str]:
    if instance.windows is None:
        return {}
    times = timetable(instance, route)
    return {"Leaves": _time(instance, times.leaves), "Back": _time(instance, times.returns)}


def _time(instance: Instance, time: float) -> str:
    return clock_text(time) if instance.clock else amount(round(time, 1))
