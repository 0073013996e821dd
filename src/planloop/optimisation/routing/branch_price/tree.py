"""The search tree, best bound first."""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from planloop.core.solving import Deadline
from planloop.optimisation.routing.branch_price.data import Route, Task, padded, visits
from planloop.optimisation.routing.branch_price.generation import Generated, Generation, root_of
from planloop.optimisation.routing.branch_price.master import Mix
from planloop.optimisation.routing.branch_price.node import WHOLE, Node, children
from planloop.optimisation.routing.branch_price.passes import Passes
from planloop.optimisation.routing.branch_price.pricing import NEGATIVE, Inspector, LabellingPricer
from planloop.optimisation.routing.branch_price.recipe import Recipe
from planloop.optimisation.routing.branch_price.screen import Screen
from planloop.optimisation.routing.branch_price.subset_rows import violated

_TOLERANCE = 1e-6
_ROOT_SHARE, _PACKING_SHARE, _ENUMERATING_SHARE = 0.9, 0.3, 0.3
_MAX_ENUMERATED, _NARROWER = 2_000_000, 0.7
_MAX_CUTS_PER_NODE, _MIN_GAIN = 4, 0.02


class BranchAndPrice:
    def __init__(
        self, task: Task, screen: Screen, recipe: Recipe, watch: Callable[[float, float], None]
    ) -> None:
        """`watch` gets the cost and the bound whenever they may have changed."""
        self._task, self._screen, self._recipe, self._watch = task, screen, recipe, watch
        self._passes = Passes(task)
        self.best: list[Route] | None = None
        self.cost, self.solved = task.ceiling, 0
        self._open: list[tuple[float, int, Node]] = []
        self._numbers = count()
        self._unsettled = math.inf
        """The least bound of all that was left out without proof."""
        self._too_wide = math.inf
        """The least gap that had too many routes to list."""

    @property
    def bound(self) -> float:
        """The cost itself once that is proven, which without a plan means that there is none."""
        bound = min(self._unsettled, self._open[0][0] if self._open else math.inf)
        if self._is_hopeless(bound):
            return self.cost
        grain = self._task.grain
        return round(grain * math.ceil(bound / grain - _TOLERANCE), 9) if grain else bound

    def offer(self, routes: Sequence[Route]) -> bool:
        """Whether these routes, whose loads are known to fit, are a plan."""
        task, cost = self._task, float(self._task.costs(padded(routes)).sum())
        is_plan = len(routes) <= task.fleet[1] and all(map(task.is_drivable, routes))
        if is_plan and cost < self.cost:
            self.best, self.cost = list(routes), cost
        return is_plan

    def search(self, start: Sequence[Route], deadline: Deadline) -> None:
        if self._task.fleet[0] <= self._task.fleet[1]:
            self._push(root_of(self._task, list(start)))
        while self._open and deadline.remaining and not self._is_hopeless(self._open[0][0]):
            self._watch(self.cost, self.bound)
            for node in self._settle(heapq.heappop(self._open)[2], deadline):
                self._push(node)
            self.solved += 1
        self._watch(self.cost, self.bound)

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._numbers), node))

    def _gap(self, bound: float) -> float:
        """How much dearer than the bound a plan can be and still beat the best."""
        grain = self._task.grain
        return self.cost - bound - (grain * (1 - 1e-3) if grain else _TOLERANCE * self.cost)

    def _is_hopeless(self, bound: float) -> bool:
        return self._gap(bound) <= 0

    def _settle(self, node: Node, deadline: Deadline) -> list[Node]:
        """What is left of the node: nothing, a stronger form of it, or its children."""
        labeller = LabellingPricer(self._task, self._passes, self._screen, self._recipe, node)
        pricer = labeller if node.pool is None else Inspector(self._task, self._screen, node)
        generation = Generation(self._task, self._screen, self._recipe, node)
        is_first = self._recipe.is_exact and not self.solved
        own = deadline.share(_ROOT_SHARE) if is_first else deadline
        done = generation.run(pricer, own, self._is_hopeless)
        before, mix = node.bound, done.mix
        node = replace(node, bound=done.bound, routes=done.routes)
        if mix is None or not done.has_ended:
            return self._interrupted(node, labeller, mix, deadline)
        if not self._recipe.is_exact:
            node = replace(node, bound=mix.value)
        if self._is_hopeless(node.bound):
            return []
        if self._is_hopeless(mix.value):
            return self._leave(node)
        table = visits(padded(mix.routes), self._task.nodes)
        if (twice := (table @ mix.shares > 1 + WHOLE) & ~node.once)[1:].any():
            return [replace(node, once=node.once | twice)]
        if mix.uncovered > WHOLE:
            return [replace(node, dear=10 * node.dear)]
        if not (parts := children(node, padded(mix.routes), mix.shares, self._task.distances)):
            return self._whole(node, done, mix, deadline)
        if not self._recipe.has_aids or not done.is_proven:
            return parts
        gap = self._gap(mix.value + node.fleet[1] * NEGATIVE)
        if isinstance(pricer, LabellingPricer):
            listed = self._enumerated(node, pricer, mix, gap, deadline)
            return [listed] if listed else parts
        binding = node.triples[np.abs(mix.duals[self._task.nodes :]) > WHOLE]
        node = replace(node, pool=pricer.within(mix.duals, gap), triples=binding)
        is_gaining = not len(binding) or node.bound - before > _MIN_GAIN * gap
        has_room = len(binding) < _MAX_CUTS_PER_NODE * self._task.nodes
        if is_gaining and has_room and len(new := violated(table, mix.shares)):
            kept = binding if node.bound - before > WHOLE else pricer.triples
            return [replace(node, triples=np.vstack([kept, new]))]
        return [replace(part, pool=node.pool, triples=binding) for part in parts]

    def _interrupted(
        self, node: Node, labeller: LabellingPricer, mix: Mix | None, deadline: Deadline
    ) -> list[Node]:
        if self._is_hopeless(node.bound):
            return []
        if mix is not None and deadline.remaining and node.pool is None:
            # Any duals give a bound, with the least reduced cost of a relaxed route.
            least = self._passes.relaxed(labeller.arc_costs(mix.duals), NEGATIVE, deadline).least
            return [replace(node, bound=max(node.bound, mix.value + node.fleet[1] * least))]
        return self._leave(node) if deadline.remaining else [node]

    def _enumerated(
        self, node: Node, labeller: LabellingPricer, mix: Mix, gap: float, deadline: Deadline
    ) -> Node | None:
        if self.best is None or gap > _NARROWER * self._too_wide:
            return None
        own = deadline.share(_ENUMERATING_SHARE)
        if (pool := labeller.enumerated(mix.duals, gap, _MAX_ENUMERATED, own)) is None:
            self._too_wide = gap
            return None
        return replace(node, pool=pool, once=np.ones_like(node.once))

    def _whole(self, node: Node, done: Generated, mix: Mix, deadline: Deadline) -> list[Node]:
        routes = [route for route, share in zip(mix.routes, mix.shares, strict=True) if share > 0.5]
        for route in routes:
            verdict = self._screen.verdict(route, deadline.share(_PACKING_SHARE))
            if verdict is None:
                # From here on the search is a heuristic, and the bound stays where it is.
                self._unsettled = min(self._unsettled, node.bound, *(o[0] for o in self._open[:1]))
                self._screen.shun(route)
            if not verdict:
                return [node]
        is_plan = self.offer(routes)
        return [] if is_plan and done.is_proven else self._leave(node)

    def _leave(self, node: Node) -> list[Node]:
        self._unsettled = min(self._unsettled, node.bound)
        return []
