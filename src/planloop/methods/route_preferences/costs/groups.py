"""Groups of customers, such as zones, and the cost of driving from one group to the next.

A *block* is a group that drivers finish before they start another. The order of the blocks
decides the shape of a route, and one arc at a time says little about it. So an arc between blocks
A and B has a cost of its own, w . f(A, B), whose weights `perceptron.py` fits.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.methods.route_preferences.costs.memory import ABSENT
from planloop.methods.route_preferences.costs.scaling import non_negative
from planloop.optimisation.routing.model.instance import Instance

_SPLIT_PRICE = 2.0
"""For each visit to a block, so that one visit is cheaper than two. It was tuned."""


def group_numbers(instance: Instance, column: str) -> Ints:
    """Each node's group in a feature column. The depot and empty cells are `ABSENT`."""
    numbers: dict[str, int] = {}
    group = np.full(len(instance.demands), ABSENT)
    for node, text in enumerate(instance.features.get(column, ())):
        if node and text is not None:
            group[node] = numbers.setdefault(text, len(numbers))
    return group


def forms_groups(group: Ints) -> bool:
    """Whether there are several groups, and most customers share theirs: names do not."""
    sizes = np.bincount(group[group != ABSENT])
    return len(sizes) > 1 and bool(2 * sizes[sizes > 1].sum() >= len(group))


def finest_blocks(groups: Mapping[str, Ints], columns: Sequence[str]) -> Ints | None:
    """Each node's block, by the one of these columns with the most groups. The depot's is 0."""
    usable = [groups[column] for column in columns if forms_groups(groups[column])]
    if not usable:
        return None
    group = max(usable, key=np.max)
    alone = group == ABSENT
    blocks: Ints = np.where(alone, np.cumsum(alone) - 1, group + alone.sum())
    return blocks


def block_features(
    lengths: Floats, blocks: Ints, groups: Mapping[str, Ints]
) -> Iterator[tuple[str, Floats]]:
    """Each feature's name and its matrix by pair of blocks. Block 0 is the depot alone."""
    order, sizes = np.argsort(blocks, kind="stable"), np.bincount(blocks)
    starts = np.cumsum(sizes) - sizes

    def mean(by_node: Floats) -> Floats:
        means: Floats = (np.add.reduceat(by_node[order], starts).T / sizes).T
        return means

    def least(by_node: Floats) -> Floats:
        return np.minimum.reduceat(by_node[order], starts)

    depot = np.arange(len(sizes)) == 0
    first, between = np.outer(depot, ~depot), np.outer(~depot, ~depot)

    def at_ends(name: str, by_block: Floats) -> Iterator[tuple[str, Floats]]:
        yield f"first_{name}", first * by_block
        yield f"last_{name}", (first * by_block).T

    average = mean(mean(lengths).T).T
    nearest, gap = mean(least(lengths).T), least(least(lengths).T)
    yield "route", 1.0 * first
    yield "length", between * np.log1p(average)
    yield "length_back", between * np.log1p(average.T)
    yield "nearest", between * np.log1p((nearest + nearest.T) / 2)
    yield "gap", between * np.log1p((gap + gap.T) / 2)
    # Only the differences between blocks matter, and a remote depot must not dwarf the rest.
    spread = average[1:, 1:].mean() or 1.0
    yield "first_leg", first * np.tanh((average - average[0, 1:].min()) / spread / 2)
    yield "last_leg", first.T * np.tanh((average - average[1:, 0].min()) / spread / 2)
    remoteness = np.log1p(lengths[:, 1:].mean(axis=1))
    yield from at_ends("remoteness", mean(remoteness - remoteness[1:].mean()))
    for column, group in groups.items():
        if (group == ABSENT).all():
            continue
        shares = mean(1.0 * (group[:, None] == np.arange(group.max() + 1)))
        known = shares.sum(axis=1)
        yield f"leave:{column}", np.outer(known, known) - shares @ shares.T
        for name, amounts in ("stops", sizes @ shares), ("blocks", shares.sum(axis=0)):
            logs = shares @ np.log(amounts)
            yield from at_ends(f"{name}:{column}", logs - logs[1:].mean())


def block_costs(
    lengths: Floats, blocks: Ints, groups: Mapping[str, Ints], weights: Mapping[str, float]
) -> Floats:
    """The cost of each arc by node: 0 within a block, and positive for leaving one."""
    costs = np.zeros((blocks.max() + 1,) * 2)
    for name, feature in block_features(lengths, blocks, groups):
        costs += weights.get(name, 0.0) * feature
    costs = non_negative(costs)
    costs[1:] += _SPLIT_PRICE
    np.fill_diagonal(costs, 0)
    return costs[np.ix_(blocks, blocks)]
