"""The demo's synthetic furniture depot: 25 shops with delivery slots, and loads of class 2."""

from pathlib import Path

import numpy as np

from planloop.core.problem import Demo
from planloop.optimisation.kernels.draws import Draws
from planloop.problems.loading.item_classes import customer_items
from planloop.tables.cells.clocks import clock_text
from planloop.tables.files.write import csv_bytes

_SHOPS, _SIDE_KM, _SPEED, _CAPACITY = 25, 50, 45, 1500
_FLOOR_DM = (20, 40)
_OPENS, _CLOSES, _SLOT, _SERVICE = 6 * 60, 18 * 60, 90, 15


def write_demo(folder: Path) -> Demo:
    """Write the demo's tables into the folder, and return them with the demo's settings."""
    draws = Draws("demo furniture")
    points = np.rint(10 * _SIDE_KM * draws.uniform(2 * _SHOPS)).reshape(_SHOPS, 2) / 10
    # Slots begin on the half hour, from 07:00 to 14:30.
    slots = _OPENS + 60 + 30 * (16 * draws.uniform(_SHOPS)).astype(int)
    weights = 80 + 10 * (22 * draws.uniform(_SHOPS)).astype(int)
    customers: list[tuple[object, ...]] = [
        ("customer", "x", "y", "demand", "service_time", "earliest", "latest"),
        ("depot", _SIDE_KM / 2, _SIDE_KM / 2, 0, 0, clock_text(_OPENS), clock_text(_CLOSES)),
    ]
    items: list[tuple[object, ...]] = [("customer", "width", "length")]
    shops = zip(points.tolist(), weights.tolist(), slots.tolist(), strict=True)
    for number, (point, weight, slot) in enumerate(shops, 1):
        name, window = f"S{number:02}", map(clock_text, (slot, slot + _SLOT))
        customers.append((name, *point, weight, _SERVICE, *window))
        items += [(name, x / 10, y / 10) for x, y in customer_items(2, _FLOOR_DM, draws)]
    folder.mkdir(parents=True, exist_ok=True)
    base, item_table = folder / "synthetic-shops.csv", folder / "synthetic-items.csv"
    base.write_bytes(csv_bytes(customers))
    item_table.write_bytes(csv_bytes(items))
    overrides = {
        "problem.items": str(item_table),
        "problem.floor": [side / 10 for side in _FLOOR_DM],
        "problem.capacity": _CAPACITY,
        "problem.speed": _SPEED,
        "solve.exact": True,
        "solve.seconds": 5,
        "label.seconds": 0.5,
        # The time to a proof varies widely from day to day.
        "split.test": 12,
    }
    return Demo(base, periods=36, overrides=overrides)
