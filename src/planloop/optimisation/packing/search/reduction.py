"""Make a set tighter and smaller without changing whether it fits.

Items in a row can only add up to certain lengths. What no such sum can use is taken off the floor
or added to an item, which sharpens every bound. Positions stay valid for the true sizes.
"""

import math

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, signed, subroutine
from planloop.optimisation.packing.scratch import WORDS, Struct, Structs
from planloop.optimisation.packing.search.boxes import exchange, turn

_MAX_WORD_OPERATIONS = 20_000


@subroutine
def tighten(solver: Struct, boxes: Structs, words: Ints) -> bool:
    """Apply the reductions, and return False if they show a misfit. The axes may end up swapped."""
    for _ in range(2):
        _divide(solver, boxes)
        turn(solver, boxes)
    quiet = 0
    while quiet < 2:
        solver.width = _longest_row(solver, boxes, signed(-1), solver.width, words)
        for at in range(solver.count):
            boxes[at].w = solver.width - _longest_row(
                solver, boxes, at, solver.width - boxes[at].w, words
            )
        quiet = 0 if _set_aside(solver, boxes) else quiet + 1
        if not _has_room(solver, boxes):
            return False
        turn(solver, boxes)
    return True


@inlined
def _divide(solver: Struct, boxes: Structs) -> None:
    unit = boxes[0].w
    for at in range(solver.count):
        if unit > 1:
            unit = math.gcd(unit, boxes[at].w)
    solver.unit_x, solver.width = unit, solver.width // unit
    for at in range(solver.count if unit > 1 else 0):
        boxes[at].w //= unit


@subroutine
def _longest_row(solver: Struct, boxes: Structs, without: int, room: int, words: Ints) -> int:
    """The largest sum of widths within `room`, or more where that is too dear to find."""
    last, total = room >> 6, 0
    exact = last < WORDS and last * solver.count**2 <= _MAX_WORD_OPERATIONS
    for word in range(last + 1 if exact else 0):
        words[word] = word == 0
    for at in range(solver.count):
        width = boxes[at].w
        solver.spent += 3
        if at == without or width > room:
            continue
        total += width
        if exact:
            _add_to_sums(words, last, width)
            solver.spent += 2 * last
        if (words[last] >> (room & 63)) & 1 if exact else total >= room:
            return room
    if total <= room:
        return total
    while words[room >> 6] == 0:
        room = (room & ~63) - 1
    while not (words[room >> 6] >> (room & 63)) & 1:
        room -= 1
    return room


@inlined
def _add_to_sums(words: Ints, last: int, width: int) -> None:
    """Bit k of the words says that some boxes add up to k."""
    whole, part = width >> 6, width & 63
    for word in range(last, whole - 1, -1):
        moved = words[word - whole] << part
        if part and word > whole:
            moved |= (words[word - whole - 1] >> (64 - part)) & ~(-1 << part)
        words[word] |= moved


@inlined
def _set_aside(solver: Struct, boxes: Structs) -> bool:
    """A box as wide as the floor may as well lie at its far end."""
    before: int = solver.count
    for at in range(before - 1, -1, -1):
        if boxes[at].w == solver.width:
            solver.count -= 1
            box = boxes[solver.count]
            exchange(boxes[at], box)
            solver.height -= box.h
            box.x, box.y = 0, solver.height
    return bool(solver.count < before)


@inlined
def _has_room(solver: Struct, boxes: Structs) -> bool:
    area = solver.width * solver.height
    for at in range(solver.count):
        area -= boxes[at].w * boxes[at].h
        if area < 0 or boxes[at].h > solver.height:
            return False
    return bool(solver.height >= 0)
