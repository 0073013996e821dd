"""What the search knows and has chosen, as arrays for its kernels."""

import math
from typing import NamedTuple

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.kernels.compiled import inlined
from planloop.optimisation.kernels.xorshift import Generator, uniform

MAX_OPEN = 20
NO_HINT = -1


class SearchState(NamedTuple):
    """The tight lanes' mixes, the present choice among them, and the best choice so far."""

    start: Ints
    capacity: Ints
    price: Floats
    distance: Floats
    """By mix, like the two before it: the trailers that differ from the reference plan."""
    rate: Floats
    """By lane, the price of a unit of capacity in its most economical trailer."""
    near_reference: Ints
    """By lane, the mix that is nearest the reference plan."""
    hint: Ints
    """By lane, a mix that is worth trying first."""
    mix: Ints
    best: Ints
    is_unsaved: Flags
    unsaved: Ints
    """The lanes that may differ from `best`, so that a new best is stored in little time."""
    counters: Ints
    sums: Floats
    opened: Ints
    before: Ints
    generator: Generator


class StepParameters(NamedTuple):
    """The parameters of a step, which change as the search cools."""

    temperature: float
    distance_weight: float
    """What a trailer off the reference plan adds to the price, for accepting a step only."""
    tolerance: float
    """The room that a lane may typically waste rather than burden the others."""
    distance_share: float
    """The share of the steps that aim at the distance rather than at the cost."""


@inlined
def exponential(generator: Generator, mean: float) -> float:
    """A draw from the exponential distribution with this mean."""
    return -mean * math.log(1 - uniform(generator))
