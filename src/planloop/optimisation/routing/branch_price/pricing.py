"""Pricing: find routes with a negative reduced cost, by the cheapest way first."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline
from planloop.optimisation.routing.branch_price import labels as kinds
from planloop.optimisation.routing.branch_price.column_filter import ColumnFilter
from planloop.optimisation.routing.branch_price.data import (
    Padded,
    Route,
    RoutingData,
    unpadded,
    uses_only,
    visits,
)
from planloop.optimisation.routing.branch_price.node import Node
from planloop.optimisation.routing.branch_price.options import PricingOptions
from planloop.optimisation.routing.branch_price.passes import Passes
from planloop.optimisation.routing.branch_price.subset_rows import crossings

NEGATIVE = -1e-6
_MAX_FOUND, _MAX_OFFERED = 20_000, 1000


@dataclass(frozen=True)
class PricedRoutes:
    """Routes with a negative reduced cost, which one way of pricing offers to the master."""

    routes: list[Route]
    least: float = -np.inf
    """If all of them are refused, no route that may fit has a lower reduced cost."""
    is_quick: bool = False


class Pricer(Protocol):
    """Finds the columns that could improve the master."""

    def offers(self, duals: Floats, deadline: Deadline) -> Iterator[PricedRoutes]:
        """Batches of routes, from the cheapest way of pricing to the dearest.

        The next offer is asked for only if the whole of the one before was refused.
        """


@dataclass(frozen=True, eq=False)
class LabellingPricer:
    """Prices by labelling: with heuristic, then approximate, then exact dominance."""

    data: RoutingData
    passes: Passes
    column_filter: ColumnFilter
    options: PricingOptions
    node: Node

    def arc_costs(self, duals: Floats) -> Floats:
        """Each arc's reduced cost, or infinity if barred. The fleet's dual is the depot's."""
        return np.where(self.node.arcs, self.data.distances - duals[: self.data.nodes], np.inf)

    def offers(self, duals: Floats, deadline: Deadline) -> Iterator[PricedRoutes]:
        costs, options, completions = self.arc_costs(duals), self.options, None
        search = partial(
            self.passes.routes,
            costs,
            threshold=NEGATIVE,
            deadline=deadline,
            max_routes=_MAX_FOUND,
            max_labels=options.max_labels,
        )
        if options.is_accelerated:
            for dominance in (kinds.BY_COST, kinds.BY_RESOURCES):
                self.avoid_misfits()
                yield PricedRoutes(_first(search(dominance).routes), is_quick=True)
            yield PricedRoutes([])
            relaxed = self.passes.relaxed(costs, NEGATIVE, deadline)
            completions = relaxed.completions
            yield PricedRoutes([], relaxed.least)
        for alpha in options.alphas if self.data.cargo or not options.is_exact else ():
            yield PricedRoutes(
                _first(search(kinds.BY_AREA, completions=completions, alpha=alpha).routes)
            )
        while options.is_exact:
            self.avoid_misfits()
            known = len(self.column_filter.verdicts)
            found = search(kinds.BY_COVER, completions=completions)
            yield PricedRoutes(unpadded(found.routes), NEGATIVE if found.is_complete else -np.inf)
            if len(self.column_filter.verdicts) == known:
                return

    def avoid_misfits(self) -> None:
        """Tell the labelling of all loads that are known not to fit."""
        self.passes.avoid(*self.column_filter.misfits())

    def enumerated(self, duals: Floats, gap: float, most: int, deadline: Deadline) -> Padded | None:
        """The best route of every set with a reduced cost below the gap, if there are not many."""
        costs = self.arc_costs(duals)
        completions = self.passes.relaxed(costs, gap, deadline).completions
        self.avoid_misfits()
        found = self.passes.routes(
            costs, kinds.SAME_SET, gap, deadline, completions, max_labels=most
        )
        return found.routes if found.is_complete else None


class PoolPricer:
    """Prices a node's pool by looking at each route, which lets the master have cuts."""

    def __init__(self, data: RoutingData, column_filter: ColumnFilter, node: Node) -> None:
        assert node.pool is not None
        self._filter, self.triples, self._nodes = column_filter, node.triples, data.nodes
        self._pool = node.pool[uses_only(node.pool, node.arcs)]
        self._costs, self._table = data.costs(self._pool), visits(self._pool, data.nodes)

    def offers(self, duals: Floats, deadline: Deadline) -> Iterator[PricedRoutes]:
        reduced = self._reduced(duals)
        negative = np.flatnonzero(reduced < NEGATIVE)
        negative = negative[np.argsort(reduced[negative], kind="stable")]
        for first in range(0, len(negative), _MAX_OFFERED):
            places = negative[first : first + _MAX_OFFERED]
            routes = unpadded(self._pool[places])
            self._costs[places[[self._filter.is_misfit(route) for route in routes]]] = np.inf
            yield PricedRoutes(routes, is_quick=True)
        yield PricedRoutes([], NEGATIVE)

    def within(self, duals: Floats, gap: float) -> Padded:
        """The pool's routes with a reduced cost below the gap."""
        kept: Padded = self._pool[self._reduced(duals) < gap]
        return kept

    def _reduced(self, duals: Floats) -> Floats:
        of_customers, of_cuts = np.append(0, duals[1 : self._nodes]), duals[self._nodes :]
        reduced: Floats = self._costs - duals[0] - of_customers[self._pool].sum(axis=1)
        for cut in np.flatnonzero(of_cuts).tolist():
            reduced -= of_cuts[cut] * crossings(self._table, self.triples[cut : cut + 1])[0]
        return reduced


def _first(routes: Padded) -> list[Route]:
    return unpadded(routes[:_MAX_OFFERED])
