"""The table of routes and the list of stops that go with a map."""

import math
from collections.abc import Sequence
from html import escape

import numpy as np
from numpy.typing import NDArray

from planloop.core.charts import colour
from planloop.optimisation.routing.model.check import route_totals
from planloop.optimisation.routing.model.instance import ALWAYS, CustomerId, Instance
from planloop.optimisation.routing.model.timetable import timetable
from planloop.tables.cells.clocks import clock_text


def route_table(instance: Instance, routes: Sequence[Sequence[CustomerId]]) -> str:
    totals = np.array([route_totals(instance, route) for route in routes]).reshape(-1, 3)
    decimals = 0 if (totals[:, 1:] % 1 == 0).all() else 1 if totals[:, 1].max() >= 10 else 3
    is_timed = instance.windows is not None or instance.speed is not None

    def cells(label: str, stops: int, figures: NDArray[np.float64], fleet: int) -> dict[str, str]:
        load, distance, duration = figures.tolist()
        row = {"Route": label, "Stops": f"{stops:,}", "Load": amount(load)}
        if math.isfinite(instance.capacity):
            row["Of capacity"] = f"{load / (max(fleet, 1) * instance.capacity):.0%}"
        row["Distance"] = f"{distance:,.{decimals}f}"
        if is_timed or instance.service_times.any():
            row["Duration"] = f"{duration:,.{decimals}f}"
        return row

    rows = [
        cells(f"{dot(number)}{number}", len(route), figures, 1) | _shift(instance, route)
        for number, (route, figures) in enumerate(zip(routes, totals, strict=True), 1)
    ]
    rows.append(cells("Total", sum(map(len, routes)), totals.sum(axis=0), len(routes)))
    head = "".join(f"<th>{heading}</th>" for heading in rows[0])
    filled = ([row.get(name, "") for name in rows[0]] for row in rows)
    *body, foot = (f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in filled)
    return (
        f'<div class="routes"><table><thead><tr>{head}</tr></thead><tbody>{"".join(body)}</tbody>'
        f"<tfoot>{foot}</tfoot></table></div>"
    )


def stop_list(instance: Instance, routes: Sequence[Sequence[CustomerId]]) -> str:
    lines = []
    for number, route in enumerate(routes, 1):
        stops = [f"<bdi>{escape(str(customer))}</bdi>" for customer in route]
        if instance.windows is not None:
            starts = (_time(instance, stop.start) for stop in timetable(instance, route).stops)
            stops = [
                f"{name} <small>at {at}</small>" for name, at in zip(stops, starts, strict=True)
            ]
        lines.append(f"<p>{dot(number)}<strong>Route {number}:</strong> {' → '.join(stops)}</p>")
    summary = "<summary>The stops in driving order</summary>"
    return f'<details open="">{summary}{"".join(lines)}</details>'


def window_note(instance: Instance, node: int) -> str:
    if instance.windows is None or (instance.windows[node] == ALWAYS).all():
        return ""
    earliest, latest = instance.windows[node].tolist()
    until = f" to {_time(instance, latest)}" if math.isfinite(latest) else ""
    return f", from {_time(instance, earliest)}{until}"


def dot(number: int) -> str:
    return f'<i style="background:{colour(number)}"></i>'


def amount(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".")


def _shift(instance: Instance, route: Sequence[CustomerId]) -> dict[str, str]:
    if instance.windows is None:
        return {}
    times = timetable(instance, route)
    return {"Leaves": _time(instance, times.leaves), "Back": _time(instance, times.returns)}


def _time(instance: Instance, time: float) -> str:
    return clock_text(time) if instance.clock else amount(round(time, 1))
