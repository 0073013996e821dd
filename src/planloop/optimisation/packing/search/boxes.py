"""Copy items into a lane, turn and sort them there, and carry their positions back."""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import Record, Records


@subroutine
def load(lane: Record, boxes: Records, desk: Record, sizes: Ints, count: int) -> None:
    lane.width, lane.height, lane.count, lane.total = desk.width, desk.height, count, count
    lane.unit_x, lane.unit_y, lane.turned = 1, 1, 0
    for at in range(count):
        box = boxes[at]
        box.w, box.h, box.item, box.order = sizes[at, 0], sizes[at, 1], at, at


@subroutine
def turn(lane: Record, boxes: Records) -> None:
    """Exchange x and y, so that code for one axis serves both."""
    lane.width, lane.height = lane.height, lane.width
    lane.unit_x, lane.unit_y = lane.unit_y, lane.unit_x
    lane.turned = 1 - lane.turned
    for at in range(lane.total):
        box = boxes[at]
        box.w, box.h, box.x, box.y = box.h, box.w, box.y, box.x


@inlined
def exchange(one: Record, other: Record) -> None:
    """Two boxes that have no position yet."""
    one.w, other.w = other.w, one.w
    one.h, other.h = other.h, one.h
    one.item, other.item = other.item, one.item


@subroutine
def widest_first(lane: Record, boxes: Records) -> None:
    for start in range(1, lane.count):
        for at in range(start, 0, -1):
            box, before = boxes[at], boxes[at - 1]
            if box.w < before.w or (box.w == before.w and box.h <= before.h):
                break
            exchange(box, before)
            lane.spent += 3


@subroutine
def deliver(lane: Record, boxes: Records, found: Ints) -> None:
    for at in range(lane.total):
        box = boxes[at]
        found[1 + lane.turned, box.item] = box.x * lane.unit_x
        found[2 - lane.turned, box.item] = box.y * lane.unit_y
