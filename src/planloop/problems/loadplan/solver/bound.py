"""A lower bound on the trailer cost, from one flow.

Each lane must buy its floor: the cheapest mix of trailers for the volume that has no other lane.
Volume that does not fit in the floors costs at least the lowest cost per unit of capacity on the
lane that takes it, so the cheapest lanes are offered it first.
"""

import math
from fractions import Fraction

import numpy as np

from planloop.core.arrays import Floats
from planloop.problems.loadplan.instance import starts
from planloop.problems.loadplan.solver.merged import MergedDay
from planloop.problems.loadplan.solver.search.flow import flow_of, overflow, settle
from planloop.problems.loadplan.solver.search.mixes import MixPrices, mixes_of

_MAX_RATES = 24
_ROUNDING = 1e-11


def lower_bound(day: MergedDay) -> float:
    """A trailer cost that no plan for this day can go below."""
    slots, groups = day.instance.terminal.slots, day.groups
    lanes, total = np.arange(len(groups.captive)), int(day.volumes.sum())
    rate = np.minimum.reduceat(slots.cost / day.capacity, starts(slots.lane, len(lanes))[:-1])
    prices = MixPrices(slots.cost, slots.reference, 0.0)
    floors = mixes_of(day, prices, lanes, groups.captive, groups.captive)
    paid = np.where(floors.complete, floors.price, rate * groups.captive)
    # No mix holds more for the floor's price than the best rate buys.
    bought = np.divide(paid, rate, out=np.full(len(lanes), float(total)), where=rate > 0)
    room = np.maximum(np.ceil(np.minimum(bought, total)).astype(np.int64), groups.captive)
    flow = flow_of(groups, room)
    tight = settle(flow)
    bound, left = float(paid.sum()), int(overflow(flow).sum())
    steps = _steps(rate[tight])
    for step, following in zip(steps, [*steps[1:], math.inf][: len(steps)], strict=True):
        flow.room[rate < following] = total
        settle(flow)
        before, left = left, int(overflow(flow).sum())
        bound += step * (before - left)
    return rounded_up(bound, slots.cost)


def rounded_up(bound: float, costs: Floats) -> float:
    """The bound, rounded up to a multiple of the costs' greatest common divisor."""
    step = cost_step(costs)
    return float(math.ceil(Fraction(bound * (1 - _ROUNDING)) / step) * step) if step else 0.0


def cost_step(costs: Floats) -> Fraction:
    """The greatest common divisor of the costs, as the user wrote them."""
    exact = [Fraction(repr(cost)) for cost in np.unique(costs).tolist()]
    denominator = math.lcm(*(cost.denominator for cost in exact))
    return Fraction(math.gcd(*(int(cost * denominator) for cost in exact)), denominator)


def _steps(rates: Floats) -> list[float]:
    """A lane counts at the highest of these that is not above its own rate."""
    if not len(rates):
        return []
    shares = np.arange(_MAX_RATES) / _MAX_RATES
    steps: list[float] = np.unique(np.quantile(rates, shares, method="lower")).tolist()
    return steps
