"""The compiled labelling: extend paths in the order of their resources, and drop the dominated."""

import math

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine, without_gil
from planloop.optimisation.routing.branch_price.data import FULL
from planloop.optimisation.routing.branch_price.labels import (
    AREA,
    BY_AREA,
    BY_COST,
    BY_COVER,
    BY_RESOURCES,
    COST,
    ENDED,
    MADE,
    RELAXED,
    SAME_SET,
    TIME,
    UNSETTLED,
    WAITING,
    WEIGHT,
    Completions,
    Dominance,
    ItemData,
    PathLabels,
    PricingGraph,
    has,
    is_within,
    pop,
    push,
)

COMPLETE, CUT_SHORT, PAUSED = range(3)
_TIE = 1e-13
_MIXER = 0x2545F4914F6CDD1D


def begin(graph: PricingGraph, rule: Dominance, labels: PathLabels) -> None:
    """Start a pass, with only the label at the depot."""
    labels.heads[: None if rule.dominance == SAME_SET else len(graph.costs)] = -1
    labels.values[0], labels.seen[0] = (0, graph.earliest[0], 0, 0), 0
    labels.nodes[0] = labels.parents[0] = labels.heap[0] = labels.keys[0] = 0
    labels.compared[0], labels.counts[:] = -1, (1, 1, 0)


@without_gil
def advance(
    graph: PricingGraph,
    rule: Dominance,
    completions: Completions,
    item_data: ItemData,
    labels: PathLabels,
    steps: int,
) -> int:
    """Extend up to `steps` labels.

    Returns `COMPLETE` if none is left, `CUT_SHORT` at a limit of the rule, and otherwise `PAUSED`.
    """
    counts, nodes = labels.counts, len(graph.costs)
    for _ in range(steps):
        if counts[WAITING] == 0:
            return COMPLETE
        if counts[ENDED] >= rule.max_routes or counts[MADE] + nodes > rule.max_labels:
            return CUT_SHORT
        label = pop(labels)
        _bar(graph, rule, labels, label, labels.barred[0])
        if _is_dominated(rule, item_data, labels, label, labels.barred[0]):
            continue
        bucket, node = _bucket(rule, labels, label), labels.nodes[label]
        labels.earlier_in_bucket[label], labels.heads[bucket] = labels.heads[bucket], label
        is_in_time = labels.values[label, TIME] + graph.travel[node, 0] <= graph.latest[0]
        if is_in_time and labels.values[label, COST] + graph.costs[node, 0] < rule.threshold:
            labels.ended[counts[ENDED]] = label
            counts[ENDED] += 1
        for other in range(1, nodes):
            if graph.costs[node, other] < math.inf and not has(labels.barred[0], other):
                _extend(graph, rule, completions, item_data, labels, label, other)
    return PAUSED


@inlined
def _extend(
    graph: PricingGraph,
    rule: Dominance,
    completions: Completions,
    item_data: ItemData,
    labels: PathLabels,
    parent: int,
    node: int,
) -> None:
    label, before = labels.counts[MADE], labels.nodes[parent]
    old, new, seen = labels.values[parent], labels.values[label], labels.seen[label]
    new[COST] = old[COST] + graph.costs[before, node]
    new[TIME] = max(old[TIME] + graph.travel[before, node], graph.earliest[node])
    new[WEIGHT], new[AREA] = old[WEIGHT] + graph.loads[node, 0], old[AREA] + graph.loads[node, 1]
    if new[TIME] > graph.latest[node] or max(new[WEIGHT], new[AREA]) > FULL:
        return
    if new[TIME] + graph.soonest[node, 0] > graph.latest[0]:
        return
    for word in range(len(seen)):
        seen[word] = labels.seen[parent, word] & rule.remembered[node, word]
    labels.nodes[label], labels.parents[label], labels.compared[label] = node, parent, -1
    if len(completions.starts) and not _can_complete(graph, rule, completions, labels, label):
        return
    seen[node >> 6] |= 1 << (node & 63)
    _bar(graph, rule, labels, label, labels.barred[1])
    if _is_dominated(rule, item_data, labels, label, labels.barred[1]):
        return
    if rule.dominance != RELAXED:
        for at in range(item_data.misfit_starts[node], item_data.misfit_starts[node + 1]):
            if is_within(item_data.misfits[at], seen):
                return
    labels.compared[label] = labels.heads[_bucket(rule, labels, label)]
    labels.earlier_in_bucket[label] = UNSETTLED
    labels.counts[MADE] += 1
    # No label comes after one that it dominates, so a settled label is never dropped.
    elapsed = (new[TIME] - graph.earliest[0]) / max(graph.latest[0] - graph.earliest[0], _TIE)
    push(labels, label, elapsed + new[WEIGHT] + new[AREA] + _TIE * new[COST])


@inlined
def _can_complete(
    graph: PricingGraph, rule: Dominance, completions: Completions, labels: PathLabels, label: int
) -> bool:
    """Whether some relaxed way home makes a wanted route. The label's set lacks its own node."""
    own, seen, node = labels.values[label], labels.seen[label], labels.nodes[label]
    weight = FULL + _TIE - own[WEIGHT] + graph.loads[node, 0]
    area = FULL + _TIE - own[AREA] + graph.loads[node, 1]
    for at in range(completions.starts[node], completions.starts[node + 1]):
        other = completions.values[at]
        if own[COST] + other[COST] >= rule.threshold:
            return False
        if own[TIME] + other[TIME] <= 0 and other[WEIGHT] <= weight and other[AREA] <= area:
            shared = 0
            for word in range(len(seen)):
                shared |= seen[word] & completions.seen[at, word]
            if shared == 0:
                return True
    return False


@inlined
def _bar(
    graph: PricingGraph, rule: Dominance, labels: PathLabels, label: int, barred: Ints
) -> None:
    """Write the visited nodes, and for the paper's rules also those that are out of reach."""
    own, node = labels.values[label], labels.nodes[label]
    for word in range(len(barred)):
        barred[word] = labels.seen[label, word]
    if rule.dominance != BY_AREA and rule.dominance != BY_COVER:
        return
    weight, area = FULL - own[WEIGHT], FULL - own[AREA]
    for other in range(1, len(graph.costs)):
        is_late = own[TIME] + graph.soonest[node, other] > graph.latest[other]
        is_full = (graph.loads[other, 0] > weight) | (graph.loads[other, 1] > area)
        barred[other >> 6] |= (is_late | is_full) << (other & 63)


@inlined
def _bucket(rule: Dominance, labels: PathLabels, label: int) -> int:
    bucket: int = labels.nodes[label] + 0
    if rule.dominance != SAME_SET:
        return bucket
    for word in labels.seen[label]:
        bucket = (bucket * _MIXER ^ word ^ word >> 32) * _MIXER
    return bucket >> 30 & len(labels.heads) - 1


@subroutine
def _is_dominated(
    rule: Dominance, item_data: ItemData, labels: PathLabels, label: int, barred: Ints
) -> bool:
    own, kind = labels.values[label], rule.dominance
    cost, time = own[COST], own[TIME]
    weight, area = own[WEIGHT] + _TIE, own[AREA] / rule.alpha + _TIE
    rival = labels.heads[_bucket(rule, labels, label)]
    while rival != labels.compared[label]:
        other, seen = labels.values[rival], labels.seen[rival]
        uses_less = (other[TIME] <= time) & (other[WEIGHT] <= weight) & (other[AREA] <= area)
        if (other[COST] <= cost) & (uses_less | (kind == BY_COST)):
            if kind <= BY_RESOURCES:
                return True
            if is_within(seen, barred):
                if kind == SAME_SET:
                    if labels.nodes[rival] == labels.nodes[label] and is_within(barred, seen):
                        return True
                elif kind != BY_COVER or is_covered(item_data, seen, labels.seen[label]):
                    return True
        rival = labels.earlier_in_bucket[rival]
    return False


@subroutine
def is_covered(item_data: ItemData, seen: Ints, others: Ints) -> bool:
    """Whether each item of `seen` can be matched to its own item of `others`, at least as large.

    Common customers match themselves. For the rest a greedy matching is a maximum one: whatever is
    wide enough for the widest item is so for all, so it may take the lowest that holds it.
    """
    small, large = item_data.spare[0], item_data.spare[1]
    count = _widest_first(item_data, seen, others, small)
    room = _widest_first(item_data, others, seen, large) if count else 0
    for item in range(count):
        best = -1
        for other in range(room):
            if large[other, 0] < small[item, 0]:
                break
            if large[other, 1] >= small[item, 1] and (best < 0 or large[other, 1] < large[best, 1]):
                best = other
        if best < 0:
            return False
        large[best, 1] = 0
    return True


@inlined
def _widest_first(item_data: ItemData, seen: Ints, without: Ints, listed: Ints) -> int:
    count = 0
    for node in range(len(item_data.starts) - 1):
        if not has(seen, node) or has(without, node):
            continue
        for item in range(item_data.starts[node], item_data.starts[node + 1]):
            place, count = count, count + 1
            while place and listed[place - 1, 0] < item_data.items[item, 0]:
                listed[place, 0], listed[place, 1] = listed[place - 1, 0], listed[place - 1, 1]
                place -= 1
            listed[place, 0], listed[place, 1] = item_data.items[item, 0], item_data.items[item, 1]
    return count
