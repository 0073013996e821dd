"""The part of a tree that the inputs can reach."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from planloop.core.arrays import Floats
from planloop.predictors.steps import Trees

Box: TypeAlias = Mapping[int, tuple[float, float]]
"""By feature, the values above the first number and up to the second."""


@dataclass
class Fork:
    """A split that can go either way. Leaves `first:middle` are left of it, `middle:end` right."""

    node: int
    first: int
    middle: int = 0
    end: int = 0


@dataclass
class Reached:
    leaves: list[int] = field(default_factory=list)
    """From left to right."""
    boxes: list[Box] = field(default_factory=list)
    forks: list[Fork] = field(default_factory=list)


def reached(trees: Trees, cuts: Floats, whole: Box) -> Iterator[Reached]:
    """Tree by tree, where a value goes left at a node if it is at most the node's cut."""
    features, lefts, rights = trees.feature.tolist(), trees.left.tolist(), trees.right.tolist()
    limits = cuts.tolist()
    for root in trees.roots.tolist():
        tree = Reached()
        # A stack, since a tree may be deeper than Python's recursion goes.
        waiting: list[tuple[int, Box] | Fork] = [(root, {})]
        while waiting:
            item = waiting.pop()
            if isinstance(item, Fork):
                item.middle, item.end = item.middle or len(tree.leaves), len(tree.leaves)
                continue
            node, box = item
            if lefts[node] == node:
                tree.leaves.append(node)
                tree.boxes.append(box)
                continue
            feature, cut = features[node], limits[node]
            above, up_to = box.get(feature) or whole[feature]
            if not above < cut < up_to:
                waiting.append((rights[node] if cut <= above else lefts[node], box))
                continue
            fork = Fork(node, len(tree.leaves))
            tree.forks.append(fork)
            left = lefts[node], {**box, feature: (above, cut)}
            right = rights[node], {**box, feature: (cut, up_to)}
            waiting += [fork, right, fork, left]
        yield tree
