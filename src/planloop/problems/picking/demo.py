"""The demo's synthetic warehouse: two blocks, with the quick sellers mostly near the depot."""

from pathlib import Path

import numpy as np

from planloop.core.problem import Demo
from planloop.optimisation.kernels.draws import Draws
from planloop.problems.picking.simulate import draw_by_weight
from planloop.tables.files.write import csv_bytes

_AISLES, _BLOCKS, _POSITIONS = 10, 2, 15
_PRODUCTS, _ORDERS = 900, 300


def write_demo(folder: Path) -> Demo:
    """Write the demo's orders into the folder, and return them with the demo's settings."""
    draws = Draws("demo warehouse")
    ranks = np.arange(_PRODUCTS)
    spread = 0.3 * ranks / _PRODUCTS + 0.7 * draws.uniform(_PRODUCTS)
    aisles = 1 + np.argsort(np.argsort(spread, kind="stable")) * _AISLES // _PRODUCTS
    positions = 1 + (draws.uniform(_PRODUCTS) * _BLOCKS * _POSITIONS).astype(int)
    records: list[tuple[str | int, ...]] = [("order", "product", "aisle", "position", "quantity")]
    for order, size in enumerate(draws.uniform(_ORDERS).tolist(), 1):
        products = np.unique(draw_by_weight(1 / (ranks + 60), int(1.5 + 11 * size * size), draws))
        for product, amount in zip(products, draws.uniform(len(products)).tolist(), strict=True):
            where = int(aisles[product]), int(positions[product])
            records.append(
                (f"SO-{order:04}", f"P{product:03}", *where, int(1 + 9 * amount * amount))
            )
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "synthetic-orders.csv"
    path.write_bytes(csv_bytes(records))
    overrides = {
        "problem.aisles": _AISLES,
        "problem.blocks": _BLOCKS,
        "problem.positions": _POSITIONS,
        "problem.depot_distance": 3,
        "label.seconds": 2,
        "solve.seconds": 0.5,
    }
    return Demo(path, periods=30, overrides=overrides)
