"""Passes of the labelling over one problem, within a deadline."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import slices
from planloop.optimisation.routing.branch_price import labels as kinds
from planloop.optimisation.routing.branch_price.data import Padded, RoutingData
from planloop.optimisation.routing.branch_price.labelling import COMPLETE, PAUSED, advance, begin
from planloop.optimisation.routing.branch_price.labels import (
    Completions,
    Dominance,
    ItemData,
    PricingGraph,
    as_words,
)

MAX_LABELS = 3_000_000
# Each pass remembers more neighbours, and is pruned by the one before. The last runs backwards.
_MEMORIES = (2, 7, 13)


@dataclass(frozen=True, eq=False)
class PassResult:
    """The routes that a pass has found."""

    routes: Padded
    """The best for each set of customers, and the lowest reduced cost first."""
    is_complete: bool
    """Whether the pass ran to its end."""


@dataclass(frozen=True, eq=False)
class RelaxedBound:
    """What the ng-route relaxation proves about reduced costs."""

    least: float
    """No route has a lower reduced cost."""
    completions: Completions


class Passes:
    """Runs the labelling, forwards or backwards, in memory that all passes share."""

    def __init__(self, data: RoutingData) -> None:
        self._data, nodes = data, data.nodes
        self._labels = kinds.new_labels(nodes, MAX_LABELS)
        no_sets, none = np.empty((0, kinds.words_for(nodes)), np.int64), np.zeros(0, np.int64)
        self.unknown = Completions(np.empty((0, 4)), no_sets, none)
        items, starts = np.empty((0, 2), np.int64), np.zeros(nodes + 1, np.int64)
        if data.cargo is not None:
            items, starts = data.cargo.items, data.cargo.starts
        spare = np.empty((2, len(items), 2), np.int64)
        self._item_data = ItemData(items, starts, no_sets, np.zeros(nodes + 1, np.int64), spare)
        self._remembered = cache(self._neighbourhoods)

    def avoid(self, misfits: Ints, starts: Ints) -> None:
        """Make later passes drop every path that holds one of these sets of customers."""
        self._item_data = self._item_data._replace(misfits=misfits, misfit_starts=starts)

    def relaxed(self, costs: Floats, threshold: float, deadline: Deadline) -> RelaxedBound:
        """Bounds from ng-routes that need not pack, for routes below the threshold."""
        known, completions = RelaxedBound(-np.inf, self.unknown), self.unknown
        for number, memory in enumerate(_MEMORIES):
            is_backwards = (len(_MEMORIES) - number) % 2 == 1
            graph = self._graph(costs, is_backwards)
            limits = MAX_LABELS, MAX_LABELS, self._remembered(memory)
            rule = Dominance(kinds.RELAXED, threshold, 1.0, *limits)
            if not self._run(graph, rule, completions, deadline):
                break
            least = float(self._ended(graph)[1].min(initial=threshold))
            completions = self._settled()
            known = RelaxedBound(least, completions if is_backwards else known.completions)
            if least >= threshold:
                break
        return known

    def routes(
        self,
        costs: Floats,
        dominance: int,
        threshold: float,
        deadline: Deadline,
        completions: Completions | None = None,
        alpha: float = 1.0,
        max_routes: int = MAX_LABELS,
        max_labels: int = MAX_LABELS,
    ) -> PassResult:
        """Routes below the threshold that visit no customer twice."""
        graph, labels = self._graph(costs, False), self._labels
        everyone = self._remembered(self._data.nodes)
        rule = Dominance(dominance, threshold, alpha, max_routes, max_labels, everyone)
        is_complete = self._run(graph, rule, completions or self.unknown, deadline)
        ended, reduced = self._ended(graph)
        if dominance == kinds.SAME_SET and not is_complete:
            ended, reduced = ended[:0], reduced[:0]
        order = np.lexsort((reduced, *labels.seen[ended].T))
        sets = labels.seen[ended[order]]
        best = order[np.diff(sets, axis=0, prepend=~sets[:1]).any(axis=1)]
        chosen = ended[best[np.argsort(reduced[best], kind="stable")]]
        return PassResult(kinds.paths(labels.nodes, labels.parents, chosen), is_complete)

    def _run(
        self, graph: PricingGraph, rule: Dominance, completions: Completions, deadline: Deadline
    ) -> bool:
        begin(graph, rule, self._labels)
        for _, steps in slices(deadline):
            status = advance(graph, rule, completions, self._item_data, self._labels, 4 * steps)
            if status != PAUSED:
                return status == COMPLETE
        return False

    def _ended(self, graph: PricingGraph) -> tuple[Ints, Floats]:
        labels = self._labels
        ended = labels.ended[: labels.counts[kinds.ENDED]].astype(np.int64)
        return ended, labels.values[ended, kinds.COST] + graph.costs[labels.nodes[ended], 0]

    def _settled(self) -> Completions:
        labels = self._labels
        kept = np.flatnonzero(
            labels.earlier_in_bucket[: labels.counts[kinds.MADE]] != kinds.UNSETTLED
        )
        kept = kept[np.lexsort((labels.values[kept, kinds.COST], labels.nodes[kept]))]
        starts = np.searchsorted(labels.nodes[kept], np.arange(self._data.nodes + 1))
        return Completions(labels.values[kept], labels.seen[kept], starts)

    def _graph(self, costs: Floats, is_backwards: bool) -> PricingGraph:
        data = self._data
        if not is_backwards:
            return PricingGraph(
                costs, data.travel, data.soonest, data.earliest, data.latest, data.loads
            )
        turned = (matrix.T.copy() for matrix in (costs, data.travel, data.soonest))
        return PricingGraph(*turned, -data.latest, -data.earliest, data.loads)  # type: ignore[call-arg]

    def _neighbourhoods(self, size: int) -> Ints:
        data = self._data
        apart = data.distances + data.distances.T
        # A path can only come back to a customer that may stand on both sides of this one.
        may_precede = data.earliest[:, None] + data.soonest <= data.latest
        apart[~(may_precede & may_precede.T)] = apart[:, 0] = np.inf
        np.fill_diagonal(apart, np.inf)
        near = apart.argsort(axis=1, kind="stable").argsort(axis=1) < size
        # A cycle of customers that use nothing up would never end.
        onward = np.where(data.arcs, data.travel, np.inf)[:, 1:].min(axis=1, initial=np.inf)
        is_free = (data.loads.sum(axis=1) == 0) & (onward == 0)
        return as_words(near | is_free)
