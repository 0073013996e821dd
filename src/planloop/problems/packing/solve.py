"""Ask the checker about all items at once."""

from planloop.core.solving import Request, Solution
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.checker import Checker
from planloop.problems.packing.instance import Instance


def solve(request: Request[Instance]) -> Solution:
    """Whether the items fit, with their positions if so. `fits` is None where time ran out."""
    instance, scale = request.instance, 10**request.instance.decimals
    sizes = (instance.floor, *instance.items)
    floor, *items = ((round(w * scale), round(h * scale)) for w, h in sizes)
    checker = Checker(Cargo.owned(floor, [items]))
    fits = checker.check([0], request.deadline)
    positions = checker.positions([0]).tolist() if fits else []
    if scale > 1:
        positions = [[x / scale, y / scale] for x, y in positions]
    return Solution({"fits": fits, "positions": positions}, optimal=fits is not None)
