"""The score of the 2021 Amazon Last Mile Routing Research Challenge. Lower is better."""

from collections.abc import Sequence

import numpy as np

from planloop.core.arrays import Floats

_GAP = 1000.0


def challenge_score(driven: Sequence[int], planned: Sequence[int], times: Floats) -> float:
    """Sequence deviation times edit distance per edit. Tours leave out the depot, node 0."""
    position, count = {node: index for index, node in enumerate(driven)}, len(driven)
    jumps = np.abs(np.diff([position[node] for node in planned])) - 1
    deviation = 2 / (count * (count - 1)) * float(jumps.sum())
    standard = (times - times.mean()) / times.std()
    cost, edits = _edit_distance([0, *driven, 0], [0, *planned, 0], standard - standard.min())
    return deviation * cost / edits if edits else 0.0


def _edit_distance(one: Sequence[int], other: Sequence[int], costs: Floats) -> tuple[float, int]:
    """Edit distance with real penalty, and its number of edits, a row of the table at a time."""
    below = [(_GAP * left, left) for left in range(len(other), -1, -1)]
    for left, node in enumerate(reversed(one), 1):
        row = [*below[:-1], (_GAP * left, left)]
        for at in reversed(range(len(other))):
            moves = (
                (below[at + 1][0] + costs[node, other[at]], below[at + 1][1] + (node != other[at])),
                (below[at][0] + _GAP, below[at][1] + 1),
                (row[at + 1][0] + _GAP, row[at + 1][1] + 1),
            )
            row[at] = min(moves, key=lambda move: move[0])
        below = row
    return below[0]
