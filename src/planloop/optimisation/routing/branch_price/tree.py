"""The search tree, best bound first."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from planloop.core.solving import Deadline
from planloop.optimisation.routing.branch_price.column_filter import ColumnFilter
from planloop.optimisation.routing.branch_price.data import Route, RoutingData, padded, visits
from planloop.optimisation.routing.branch_price.generation import (
    ColumnGeneration,
    GenerationResult,
    root_of,
)
from planloop.optimisation.routing.branch_price.master import MasterSolution
from planloop.optimisation.routing.branch_price.node import INTEGRALITY, Node, children
from planloop.optimisation.routing.branch_price.options import PricingOptions
from planloop.optimisation.routing.branch_price.passes import Passes
from planloop.optimisation.routing.branch_price.pricing import NEGATIVE, LabellingPricer, PoolPricer
from planloop.optimisation.routing.branch_price.subset_rows import violated

_TOLERANCE = 1e-6
_ROOT_SHARE, _PACKING_SHARE, _ENUMERATING_SHARE = 0.9, 0.3, 0.3
_MAX_ENUMERATED, _NARROWER = 2_000_000, 0.7
_MAX_CUTS_PER_NODE, _MIN_GAIN = 4, 0.02


class BranchAndPrice:
    """The open nodes and the incumbent. `cost` is the incumbent's, or else an upper bound."""

    def __init__(
        self,
        data: RoutingData,
        column_filter: ColumnFilter,
        options: PricingOptions,
        watch: Callable[[float, float], None],
    ) -> None:
        """`watch` gets the cost and the bound whenever they may have changed."""
        self._data, self._filter, self._options, self._watch = data, column_filter, options, watch
        self._passes = Passes(data)
        self.incumbent: list[Route] | None = None
        self.cost, self.solved = data.upper_bound, 0
        self._open: list[tuple[float, int, Node]] = []
        self._numbers = count()
        self._unsettled = math.inf
        """The least bound of all that was left out without proof."""
        self._too_wide = math.inf
        """The least gap that had too many routes to list."""

    @property
    def bound(self) -> float:
        """The lower bound. It equals `cost` once that is proven optimal, or no plan exists."""
        bound = min(self._unsettled, self._open[0][0] if self._open else math.inf)
        if self._is_pruned(bound):
            return self.cost
        cost_step = self._data.cost_step
        return (
            round(cost_step * math.ceil(bound / cost_step - _TOLERANCE), 9) if cost_step else bound
        )

    def try_incumbent(self, routes: Sequence[Route]) -> bool:
        """Whether these routes, whose loads fit, are a plan. A better one becomes the incumbent."""
        data, cost = self._data, float(self._data.costs(padded(routes)).sum())
        is_plan = len(routes) <= data.fleet[1] and all(map(data.is_drivable, routes))
        if is_plan and cost < self.cost:
            self.incumbent, self.cost = list(routes), cost
        return is_plan

    def search(self, start: Sequence[Route], deadline: Deadline) -> None:
        """Process nodes until none is left or time is up. `start` gives the first columns."""
        if self._data.fleet[0] <= self._data.fleet[1]:
            self._push(root_of(self._data, list(start)))
        while self._open and deadline.remaining and not self._is_pruned(self._open[0][0]):
            self._watch(self.cost, self.bound)
            for node in self._process(heapq.heappop(self._open)[2], deadline):
                self._push(node)
            self.solved += 1
        self._watch(self.cost, self.bound)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._numbers), node))

    def _gap(self, bound: float) -> float:
        """How much dearer than the bound a plan can be and still beat the incumbent."""
        cost_step = self._data.cost_step
        return self.cost - bound - (cost_step * (1 - 1e-3) if cost_step else _TOLERANCE * self.cost)

    def _is_pruned(self, bound: float) -> bool:
        return self._gap(bound) <= 0

    def _process(self, node: Node, deadline: Deadline) -> list[Node]:
        """What is left of the node: nothing, a stronger form of it, or its children."""
        labeller = LabellingPricer(self._data, self._passes, self._filter, self._options, node)
        pricer = labeller if node.pool is None else PoolPricer(self._data, self._filter, node)
        generation = ColumnGeneration(self._data, self._filter, self._options, node)
        is_first = self._options.is_exact and not self.solved
        own = deadline.share(_ROOT_SHARE) if is_first else deadline
        done = generation.run(pricer, own, self._is_pruned)
        before, solution = node.bound, done.solution
        node = replace(node, bound=done.bound, routes=done.routes)
        if solution is None or not done.has_ended:
            return self._interrupted(node, labeller, solution, deadline)
        if not self._options.is_exact:
            node = replace(node, bound=solution.value)
        if self._is_pruned(node.bound):
            return []
        if self._is_pruned(solution.value):
            return self._leave(node)
        table = visits(padded(solution.routes), self._data.nodes)
        if (twice := (table @ solution.shares > 1 + INTEGRALITY) & ~node.once)[1:].any():
            return [replace(node, once=node.once | twice)]
        if solution.uncovered > INTEGRALITY:
            return [replace(node, big_m=10 * node.big_m)]
        if not (
            parts := children(node, padded(solution.routes), solution.shares, self._data.distances)
        ):
            return self._try_integral(node, done, solution, deadline)
        if not self._options.is_accelerated or not done.is_proven:
            return parts
        gap = self._gap(solution.value + node.fleet[1] * NEGATIVE)
        if isinstance(pricer, LabellingPricer):
            listed = self._enumerated(node, pricer, solution, gap, deadline)
            return [listed] if listed else parts
        binding = node.triples[np.abs(solution.duals[self._data.nodes :]) > INTEGRALITY]
        node = replace(node, pool=pricer.within(solution.duals, gap), triples=binding)
        is_gaining = not len(binding) or node.bound - before > _MIN_GAIN * gap
        has_room = len(binding) < _MAX_CUTS_PER_NODE * self._data.nodes
        if is_gaining and has_room and len(new := violated(table, solution.shares)):
            kept = binding if node.bound - before > INTEGRALITY else pricer.triples
            return [replace(node, triples=np.vstack([kept, new]))]
        return [replace(part, pool=node.pool, triples=binding) for part in parts]

    def _interrupted(
        self,
        node: Node,
        labeller: LabellingPricer,
        solution: MasterSolution | None,
        deadline: Deadline,
    ) -> list[Node]:
        if self._is_pruned(node.bound):
            return []
        if solution is not None and deadline.remaining and node.pool is None:
            # Any duals give a bound, with the least reduced cost of a relaxed route.
            least = self._passes.relaxed(
                labeller.arc_costs(solution.duals), NEGATIVE, deadline
            ).least
            return [replace(node, bound=max(node.bound, solution.value + node.fleet[1] * least))]
        return self._leave(node) if deadline.remaining else [node]

    def _enumerated(
        self,
        node: Node,
        labeller: LabellingPricer,
        solution: MasterSolution,
        gap: float,
        deadline: Deadline,
    ) -> Node | None:
        if self.incumbent is None or gap > _NARROWER * self._too_wide:
            return None
        own = deadline.share(_ENUMERATING_SHARE)
        if (pool := labeller.enumerated(solution.duals, gap, _MAX_ENUMERATED, own)) is None:
            self._too_wide = gap
            return None
        return replace(node, pool=pool, once=np.ones_like(node.once))

    def _try_integral(
        self, node: Node, done: GenerationResult, solution: MasterSolution, deadline: Deadline
    ) -> list[Node]:
        routes = [
            route
            for route, share in zip(solution.routes, solution.shares, strict=True)
            if share > 0.5
        ]
        for route in routes:
            verdict = self._filter.verdict(route, deadline.share(_PACKING_SHARE))
            if verdict is None:
                # From here on the search is a heuristic, and the bound stays where it is.
                self._unsettled = min(self._unsettled, node.bound, *(o[0] for o in self._open[:1]))
                self._filter.assume_misfit(route)
            if not verdict:
                return [node]
        is_plan = self.try_incumbent(routes)
        return [] if is_plan and done.is_proven else self._leave(node)

    def _leave(self, node: Node) -> list[Node]:
        self._unsettled = min(self._unsettled, node.bound)
        return []
