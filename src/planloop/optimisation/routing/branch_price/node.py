"""A part of the search space, and how a fractional solution splits it."""

from dataclasses import dataclass, field, replace

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.routing.branch_price.data import Padded, Route

INTEGRALITY = 1e-6


@dataclass(frozen=True, eq=False)
class Node:
    """A node of the tree: its lower bound, its branching decisions and its first columns."""

    bound: float
    arcs: Flags
    fleet: tuple[int, int]
    """The least and the most routes."""
    once: Flags
    """The customers whose rows are equations. The others need only be covered."""
    big_m: float
    """The cost of covering a row without a route."""
    routes: list[Route]
    """The master's first columns, as far as they are still allowed."""
    pool: Padded | None = None
    """Every route that a better plan could have, once they are few enough to list."""
    triples: Ints = field(default_factory=lambda: np.empty((0, 3), np.int64))
    """Subset-row cuts: at most one route visits two or more of such three customers."""


def children(node: Node, routes: Padded, values: Floats, distances: Floats) -> list[Node]:
    """The two nodes that branch on the number of routes, or else on an arc.

    An integral solution has none.
    """
    count = float(values.sum())
    if abs(count - round(count)) > 100 * INTEGRALITY:
        fleets = (node.fleet[0], int(count)), (int(count) + 1, node.fleet[1])
        return [replace(node, fleet=fleet) for fleet in fleets]
    flows = np.zeros(node.arcs.shape)
    np.add.at(flows, (routes[:, :-1], routes[:, 1:]), values[:, None])
    flows[0, 0] = 0
    fractionality = np.minimum(flows, 1 - flows)
    if fractionality.max() < 10 * INTEGRALITY:
        return []
    # Deciding a long arc moves the bound more than a short one.
    scores = np.where(
        fractionality < 10 * INTEGRALITY, -1, fractionality * np.sqrt(distances + distances.mean())
    )
    tail, head = np.unravel_index(scores.argmax(), scores.shape)
    without, through = node.arcs.copy(), node.arcs.copy()
    if tail:
        through[tail] = False
    if head:
        through[:, head] = False
    without[tail, head], through[tail, head] = False, True
    return [replace(node, arcs=through), replace(node, arcs=without)]
