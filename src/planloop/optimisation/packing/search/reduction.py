"""Make a set tighter and smaller without changing whether it fits.

Items in a row can only add up to certain lengths. What no such sum can use is taken off the floor
or added to an item, which sharpens every bound. Positions stay valid for the true sizes.
"""

import math

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, signed, subroutine
from planloop.optimisation.packing.scratch import WORDS, Record, Records
from planloop.optimisation.packing.search.boxes import exchange, turn

_MAX_WORD_OPERATIONS = 20_000


@subroutine
def tighten(lane: Record, boxes: Records, words: Ints) -> bool:
    """False where that shows a misfit. The lane may be left turned."""
    for _ in range(2):
        _divide(lane, boxes)
        turn(lane, boxes)
    quiet = 0
    while quiet < 2:
        lane.width = _longest_row(lane, boxes, signed(-1), lane.width, words)
        for at in range(lane.count):
            boxes[at].w = lane.width - _longest_row(
                lane, boxes, at, lane.width - boxes[at].w, words
            )
        quiet = 0 if _set_aside(lane, boxes) else quiet + 1
        if not _has_room(lane, boxes):
            return False
        turn(lane, boxes)
    return True


@inlined
def _divide(lane: Record, boxes: Records) -> None:
    unit = boxes[0].w
    for at in range(lane.count):
        if unit > 1:
            unit = math.gcd(unit, boxes[at].w)
    lane.unit_x, lane.width = unit, lane.width // unit
    for at in range(lane.count if unit > 1 else 0):
        boxes[at].w //= unit


@subroutine
def _longest_row(lane: Record, boxes: Records, without: int, room: int, words: Ints) -> int:
    """The largest sum of widths within `room`, or more where that is too dear to find."""
    last, total = room >> 6, 0
    exact = last < WORDS and last * lane.count**2 <= _MAX_WORD_OPERATIONS
    for word in range(last + 1 if exact else 0):
        words[word] = word == 0
    for at in range(lane.count):
        width = boxes[at].w
        lane.spent += 3
        if at == without or width > room:
            continue
        total += width
        if exact:
            _add_to_sums(words, last, width)
            lane.spent += 2 * last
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
def _set_aside(lane: Record, boxes: Records) -> bool:
    """A box as wide as the floor may as well lie at its far end."""
    before: int = lane.count
    for at in range(before - 1, -1, -1):
        if boxes[at].w == lane.width:
            lane.count -= 1
            box = boxes[lane.count]
            exchange(boxes[at], box)
            lane.height -= box.h
            box.x, box.y = 0, lane.height
    return bool(lane.count < before)


@inlined
def _has_room(lane: Record, boxes: Records) -> bool:
    area = lane.width * lane.height
    for at in range(lane.count):
        area -= boxes[at].w * boxes[at].h
        if area < 0 or boxes[at].h > lane.height:
            return False
    return bool(lane.height >= 0)
