"""Boxes are a solver's own copy of the items, which it may turn, sort and enlarge."""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import Struct, Structs


@subroutine
def load(solver: Struct, boxes: Structs, query: Struct, sizes: Ints, count: int) -> None:
    """Give a solver the floor and a copy of the first `count` items."""
    solver.width, solver.height, solver.count, solver.total = (
        query.width,
        query.height,
        count,
        count,
    )
    solver.unit_x, solver.unit_y, solver.turned = 1, 1, 0
    for at in range(count):
        box = boxes[at]
        box.w, box.h, box.item, box.order = sizes[at, 0], sizes[at, 1], at, at


@subroutine
def turn(solver: Struct, boxes: Structs) -> None:
    """Exchange x and y, so that code for one axis serves both."""
    solver.width, solver.height = solver.height, solver.width
    solver.unit_x, solver.unit_y = solver.unit_y, solver.unit_x
    solver.turned = 1 - solver.turned
    for at in range(solver.total):
        box = boxes[at]
        box.w, box.h, box.x, box.y = box.h, box.w, box.y, box.x


@inlined
def exchange(one: Struct, other: Struct) -> None:
    """Swap two boxes that have no position yet."""
    one.w, other.w = other.w, one.w
    one.h, other.h = other.h, one.h
    one.item, other.item = other.item, one.item


@subroutine
def widest_first(solver: Struct, boxes: Structs) -> None:
    """Sort the boxes by falling width, and equal widths by falling height."""
    for start in range(1, solver.count):
        for at in range(start, 0, -1):
            box, before = boxes[at], boxes[at - 1]
            if box.w < before.w or (box.w == before.w and box.h <= before.h):
                break
            exchange(box, before)
            solver.spent += 3


@subroutine
def copy_positions(solver: Struct, boxes: Structs, found: Ints) -> None:
    """Write the boxes' positions into `found`, in the items' own axes and units."""
    for at in range(solver.total):
        box = boxes[at]
        found[1 + solver.turned, box.item] = box.x * solver.unit_x
        found[2 - solver.turned, box.item] = box.y * solver.unit_y
