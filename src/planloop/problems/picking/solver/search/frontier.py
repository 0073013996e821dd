"""The states and transitions of the dynamic programme over aisles, for any number of blocks.

This generalises Ratliff and Rosenthal's programme. Without its two arcs at the depot, a tour is a
connected set of arcs whose junctions have even degree, but for the two where it starts and ends.
An aisle has these stages: the arcs to the depot, each sub-aisle, and each way to the next aisle.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.problems.picking.solver.search.intrinsics import LANES

Indices: TypeAlias = NDArray[np.uint32]

SKIP, ONCE, TWICE, FROM_FRONT, FROM_BACK, FROM_BOTH = range(6)
"""The ways to treat a sub-aisle. Other arcs have the first three, for how often they are walked."""
OPTIONS = 6
START, DONE = 0, LANES
"""Where the first and the last state lie in each layer."""


class Transitions(NamedTuple):
    """By stage. States and options are multiplied by `LANES`, to serve as offsets."""

    firsts: Indices
    sources: Indices
    targets: Indices
    options: Indices
    sizes: Indices
    """The room that the states after each stage take."""


class _State(NamedTuple):
    parts: tuple[int, ...]
    """The connected part that each junction of the frontier is in, or 0. Empty when done."""
    odd: int
    """A bit for each junction of odd degree."""
    ends: int
    """The arcs to the depot so far."""


_DONE = _State((), 0, 2)


@cache
def transitions(blocks: int) -> Transitions:
    """The programme's table of states and transitions for a floor with so many blocks."""
    stages = 2 * blocks + 2
    start = _State((0,) * (blocks + 1), 0, 0)
    numbers = [{start: 0, _DONE: 1} for _ in range(stages)]
    moves: list[dict[tuple[int, int], int]] = [{} for _ in range(stages)]
    waiting = [(stage, state) for stage in range(stages) for state in numbers[stage]]
    for stage, state in waiting:
        following = numbers[(stage + 1) % stages]
        for option, target in _moves(state, stage, blocks):
            if target not in following:
                following[target] = len(following)
                waiting.append(((stage + 1) % stages, target))
            # Of two options with one effect, the first is never the dearer.
            moves[stage].setdefault((numbers[stage][state], following[target]), option)
    rows = [(*pair, option) for stage in moves for pair, option in stage.items()]
    sources, targets, options = np.array(np.transpose(rows) * LANES, np.uint32, order="C")
    firsts = np.cumsum([0, *map(len, moves)]).astype(np.uint32)
    sizes = np.roll([LANES * len(states) for states in numbers], -1).astype(np.uint32)
    return Transitions(firsts, sources, targets, options, sizes)


def _moves(state: _State, stage: int, blocks: int) -> Iterator[tuple[int, _State]]:
    if state == _DONE:
        yield SKIP, state
    elif stage == 0:
        yield SKIP, state
        for times in range(1, 3 - state.ends):
            yield times, _State(_touched(state.parts, 0), state.odd ^ times % 2, state.ends + times)
    elif stage <= blocks:
        yield from _along(state, stage - 1)
    else:
        yield from _across(state, stage - blocks - 1)


def _along(state: _State, front: int) -> Iterator[tuple[int, _State]]:
    parts, odd, ends = state
    both = _touched(_touched(parts, front), front + 1)
    joined = _renamed(tuple(both[front] if part == both[front + 1] else part for part in both))
    yield FROM_BOTH, _State(both, odd, ends)
    yield FROM_FRONT, _State(_touched(parts, front), odd, ends)
    yield FROM_BACK, _State(_touched(parts, front + 1), odd, ends)
    yield SKIP, state
    yield ONCE, _State(joined, odd ^ 3 << front, ends)
    yield TWICE, _State(joined, odd, ends)


def _across(state: _State, row: int) -> Iterator[tuple[int, _State]]:
    parts, odd, ends = state
    if not parts[row]:
        yield SKIP, state
    elif odd >> row & 1:
        yield ONCE, state
    else:
        yield TWICE, state
        left = (*parts[:row], 0, *parts[row + 1 :])
        if parts[row] in left:
            yield SKIP, _State(_renamed(left), odd, ends)
        elif ends == 2 and not any(left):
            yield SKIP, _DONE


def _touched(parts: tuple[int, ...], row: int) -> tuple[int, ...]:
    return parts if parts[row] else _renamed((*parts[:row], -1, *parts[row + 1 :]))


@cache
def _renamed(parts: tuple[int, ...]) -> tuple[int, ...]:
    names = {0: 0}
    return tuple(names.setdefault(part, len(names)) for part in parts)
