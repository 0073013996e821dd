"""What the labelling reads and writes. A label is a path from the depot.

A set of nodes is a row of 64-bit words.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.kernels.compiled import compiled, inlined
from planloop.optimisation.routing.branch_price.data import Padded

COST, TIME, WEIGHT, AREA = range(4)
MADE, WAITING, ENDED = range(3)
UNSETTLED = -2

BY_COST, BY_RESOURCES, RELAXED, BY_AREA, BY_COVER, SAME_SET = range(6)
"""Kinds of dominance. The first two overlook which customers a path has visited, and `RELAXED`
forgets the distant ones. `BY_AREA` and `BY_COVER` are the paper's approximate and exact rule."""


class PricingGraph(NamedTuple):
    """One direction of the pricing problem. Backwards, the arcs are turned and time is negated."""

    costs: Floats
    """Reduced, and infinite where an arc is barred."""
    travel: Floats
    soonest: Floats
    earliest: Floats
    latest: Floats
    loads: Floats


class Dominance(NamedTuple):
    """The rule by which a pass drops labels, and the limits at which it stops."""

    dominance: int
    threshold: float
    """Only routes with a lower reduced cost are wanted."""
    alpha: float
    max_routes: int
    max_labels: int
    remembered: Ints
    """By node, the visited customers that a path there still keeps away from."""


class Completions(NamedTuple):
    """The labels of a relaxed pass in the other direction, by node and then by cost."""

    values: Floats
    seen: Ints
    starts: Ints
    """Empty where nothing is known."""


class ItemData(NamedTuple):
    """The customers' items, and the sets of customers that are known not to fit."""

    items: Ints
    starts: Ints
    misfits: Ints
    """Sets that are known not to fit, listed under each of their nodes."""
    misfit_starts: Ints
    spare: Ints
    """Room for two lists of items."""


class PathLabels(NamedTuple):
    """All labels of a pass, as arrays by label, and the heap of those yet to be extended."""

    values: Floats
    seen: Ints
    nodes: NDArray[np.int32]
    parents: NDArray[np.int32]
    compared: NDArray[np.int32]
    """The newest settled label that it has been compared with."""
    earlier_in_bucket: NDArray[np.int32]
    """The label that was settled in its bucket before it, -1 for none, or `UNSETTLED`."""
    heads: NDArray[np.int32]
    heap: NDArray[np.int32]
    keys: Floats
    """By place in the heap."""
    ended: NDArray[np.int32]
    """The labels that make a wanted route when they drive home."""
    counts: Ints
    barred: Ints
    """Two sets: where the label in hand cannot go, and the same for its extension."""


def new_labels(nodes: int, most: int) -> PathLabels:
    """Room for `most` labels. Memory that is never written costs nothing."""
    words = words_for(nodes)
    at, parents, compared, earlier_in_bucket, heap, ended = (
        np.empty(most, np.int32) for _ in range(6)
    )
    return PathLabels(
        *(
            np.empty((most, 4)),
            np.empty((most, words), np.int64),
            at,
            parents,
            compared,
            earlier_in_bucket,
        ),
        heads=np.empty(1 << max(most // 2, nodes).bit_length(), np.int32),
        heap=heap,
        keys=np.empty(most),
        ended=ended,
        counts=np.zeros(3, np.int64),
        barred=np.zeros((2, words), np.int64),
    )


def words_for(nodes: int) -> int:
    """The number of 64-bit words in a set of these nodes."""
    return -(-nodes // 64)


def as_words(flags: Flags) -> Ints:
    """Each row of flags by node as a set."""
    wide = np.zeros((len(flags), 64 * words_for(flags.shape[1])), bool)
    wide[:, : flags.shape[1]] = flags
    return np.packbits(wide, axis=1, bitorder="little").view("<i8").astype(np.int64)


@inlined
def has(words: Ints, node: int) -> bool:
    """Whether the set holds the node."""
    return bool(words[node >> 6] >> (node & 63) & 1)


@inlined
def is_within(words: Ints, others: Ints) -> bool:
    """Whether the first set is a subset of the second."""
    outside = 0
    for word in range(len(words)):
        outside |= words[word] & ~others[word]
    return outside == 0


@inlined
def push(labels: PathLabels, label: int, key: float) -> None:
    """Put a label on the heap."""
    heap, keys, at = labels.heap, labels.keys, labels.counts[WAITING]
    labels.counts[WAITING] += 1
    while at and keys[(at - 1) >> 1] > key:
        heap[at], keys[at] = heap[(at - 1) >> 1], keys[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at], keys[at] = label, key


@inlined
def pop(labels: PathLabels) -> int:
    """Take the label with the least key off the heap."""
    labels.counts[WAITING] -= 1
    heap, keys, size, at = labels.heap, labels.keys, labels.counts[WAITING], 0
    first: int = heap[0] + 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        heap[at], keys[at] = heap[child], keys[child]
        at = child
    heap[at], keys[at] = heap[size], keys[size]
    return first


@compiled
def paths(nodes: NDArray[np.int32], parents: NDArray[np.int32], chosen: Ints) -> Padded:
    """The routes that the chosen labels stand for."""
    sizes = np.zeros(len(chosen), np.int64)
    for row, last in enumerate(chosen):
        label = last
        while label:
            sizes[row], label = sizes[row] + 1, parents[label]
    rows = np.zeros((len(chosen), 2 + (sizes.max() if len(sizes) else 0)), np.int32)
    for row, last in enumerate(chosen):
        label = last
        for place in range(sizes[row], 0, -1):
            rows[row, place], label = nodes[label], parents[label]
    return rows
