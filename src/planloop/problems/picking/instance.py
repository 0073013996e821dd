"""One day's orders in one warehouse."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.problem import Profile
from planloop.problems.picking.layout import Layout


@dataclass(frozen=True, eq=False)
class Instance:
    """One day's orders, the layout and the size of a trolley.

    Order k has the lines from `starts[k]` up to `starts[k + 1]`, and at least one.
    """

    name: str
    layout: Layout
    baskets: int
    basket_units: int
    orders: tuple[str, ...]
    starts: Ints
    products: tuple[str, ...]
    locations: tuple[str, ...]
    """As the user names them. A line's product or location may be empty."""
    vertices: Ints
    quantities: Ints

    @cached_property
    def line_orders(self) -> Ints:
        return np.repeat(np.arange(len(self.orders)), np.diff(self.starts))

    @cached_property
    def units(self) -> Ints:
        return np.add.reduceat(self.quantities, self.starts[:-1])

    @cached_property
    def needs(self) -> Ints:
        """The baskets that each order takes."""
        return -(-self.units // self.basket_units)

    def lines_of(self, order: int) -> range:
        """The indices of an order's lines."""
        return range(self.starts[order], self.starts[order + 1])


def fingerprint(instance: Instance) -> str:
    """A hash of all that affects a plan's cost or feasibility. Names are left out."""
    layout, digest = instance.layout, hashlib.sha256()
    parts = ([instance.baskets], instance.starts, instance.vertices, instance.needs)
    for part in (*parts, layout.arcs, layout.lengths):
        values = np.asarray(part, "<f8")
        digest.update(f"{values.shape}".encode() + values.tobytes())
    return digest.hexdigest()


def profile(instance: Instance) -> Profile:
    """The day's figures and products, for the drift tests."""
    count, vertices = len(instance.orders), instance.vertices
    distances = instance.layout.ways.between(np.zeros_like(vertices), vertices)
    amounts = {
        "orders": count,
        "lines per order": len(vertices) / count,
        "units per order": float(instance.units.mean()),
        "baskets": int(instance.needs.sum()),
        "mean distance from the depot": float(distances.mean()),
    }
    products = set(instance.products) - {""}
    return Profile(amounts, {"products": products} if products else {})
