"""What the weekly flow samples of one period. No clock decides, so it repeats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.methods.set_surrogate.regression import assignments
from planloop.methods.set_surrogate.regression.samples import PricedAssignments
from planloop.methods.set_surrogate.regression.surrogate import touching
from planloop.optimisation.batching.protocol import Batching, RecurringTasks
from planloop.optimisation.batching.recombine import MAX_TASKS, promising
from planloop.optimisation.batching.sets import Owners, Sets
from planloop.optimisation.kernels.budget import Steps

_RANDOM_SHARE = 0.2
_MAX_MET = 5000
_GOOD_SETS, _SEARCH_STEPS, _SEARCH_HEAT = 400, 2000, 0.5


@dataclass(frozen=True, eq=False)
class Sampled:
    """One period's priced assignments, and the good sets that a model may remember."""

    samples: PricedAssignments
    regions: Sequence[str]
    in_regions: NDArray[np.bool_]
    """By sampled set and region."""
    keys: Sequence[str]
    """Empty, like all below, where tasks do not return."""
    good: Sets
    """First those of the label."""
    in_label: int
    good_prices: Floats
    tours: Sequence[Sequence[int | str]]


def draw(batching: Batching, good: Owners, sets: int, seed: int) -> PricedAssignments:
    """Priced assignments with about so many sets, mostly near a good assignment.

    That is where the surrogate must be right.
    """
    count = max(2, sets // (int(good.max()) + 1))
    far = max(1, round(_RANDOM_SHARE * count))
    rows = (
        assignments.at_random(batching.fleet, good, far, seed),
        assignments.near(batching.fleet, good, count - far, seed + 1),
    )
    return PricedAssignments.priced(batching, np.vstack(rows))


def sample_period(batching: Batching, label: Owners, sets: int, seed: int) -> Sampled:
    """A period's samples around its label, with about so many sets."""
    keys: Sequence[str] = ()
    good, prices, tours = Sets.of([]), np.empty(0), []
    if isinstance(batching, RecurringTasks) and batching.fleet.tasks <= MAX_TASKS:
        good, prices = _good_sets(batching, label, seed)
        keys, tours = batching.task_keys(), [batching.tour_of(members) for members in good]
    named = batching.regions()
    samples = draw(batching, label, sets, seed)
    in_regions = touching(samples.sets, Sets.of(named.values()), batching.fleet.tasks)
    in_label = len(Sets.held(label)) if keys else 0
    return Sampled(samples, list(named), in_regions, keys, good, in_label, prices, tours)


def _good_sets(batching: Batching, label: Owners, seed: int) -> tuple[Sets, Floats]:
    """The label's, and those that a search around it finds nearly as good."""
    batching.search(label, Steps(_SEARCH_STEPS), seed, _SEARCH_HEAT)
    own, (met, prices) = Sets.held(label), batching.priced(_MAX_MET)
    good = Sets.joined([own, met.take(promising(batching.fleet, met, prices)[:_GOOD_SETS])])
    return good, batching.price(good)
