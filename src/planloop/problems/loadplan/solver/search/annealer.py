"""Set up the search of a day, and run it within a budget.

Any time that the annealing leaves goes to a MIP over the same mixes at the same prices. Annealing
takes small steps, and on a small terminal the best plan may be a large step away.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline, Plan
from planloop.optimisation.kernels.budget import Budget, slices
from planloop.optimisation.kernels.xorshift import new_generator
from planloop.optimisation.solvers.arrays import Programme, solve_programme
from planloop.problems.loadplan.solver.assembly import trailers_in
from planloop.problems.loadplan.solver.freight import Freight, programme_of
from planloop.problems.loadplan.solver.search.annealing import anneal, close_all
from planloop.problems.loadplan.solver.search.core import Core
from planloop.problems.loadplan.solver.search.flow import flow_of, settle
from planloop.problems.loadplan.solver.search.state import (
    MAX_OPEN,
    NO_HINT,
    SearchState,
    StepParameters,
)

# Handing a model over and presolving it take about this long, and cannot be cut short.
_MIN_SECONDS, _SECONDS_PER_COLUMN = 0.02, 1e-4

# As shares of a trailer's cost, at the start and at the end.
_HOT, _COLD = 0.03, 0.004
_FIRST_DISTANCE_WEIGHT, _LAST_DISTANCE_WEIGHT = 0.004, 0.016
_TOLERATED_SHARE = 0.008
# More steps than this hardly ever find anything.
_MAX_STEPS_PER_LANE = 2000


@dataclass(frozen=True)
class Guide:
    """A warm start for the search, and extra prices that steer it."""

    hint: Ints | None = None
    """By tight lane, a mix. The first plan follows these as far as it can."""
    uncertainty: Floats | None = None
    """By tight lane. The most certain hints are followed first."""
    surcharge: Floats | float = 0.0
    """By mix, added to its price."""

    @classmethod
    def near(cls, core: Core, plan: Plan | None) -> Self:
        """The guide that starts the search near this plan, which need not carry this day."""
        return cls(core.nearest(trailers_in(core.day.instance.terminal, plan)) if plan else None)


class Annealer:
    """The search of one day. It builds a first plan at once, and `run` improves on that."""

    def __init__(self, core: Core, seed: int, guide: Guide | None = None) -> None:
        guide, mixes, lanes = guide or Guide(), core.mixes, len(core.lanes)
        floors, slots = mixes.start[:-1], core.day.instance.terminal.slots
        distance = core.distance(slots.reference)
        self._core, self._seed = core, seed
        self._flow = flow_of(core.groups, mixes.capacity[floors])
        self._search = SearchState(
            start=mixes.start,
            capacity=mixes.capacity,
            price=mixes.price + guide.surcharge,
            distance=distance,
            rate=core.rate,
            near_reference=core.least(distance),
            hint=np.full(lanes, NO_HINT) if guide.hint is None else guide.hint.copy(),
            mix=floors.copy(),
            best=floors.copy(),
            is_unsaved=np.zeros(lanes, np.bool_),
            unsaved=np.zeros(lanes, np.int64),
            counters=np.zeros(1, np.int64),
            sums=np.zeros(1),
            opened=np.zeros(MAX_OPEN, np.int64),
            before=np.zeros(MAX_OPEN, np.int64),
            generator=new_generator(seed),
        )
        settle(self._flow)
        self._flow.open[:] = True
        uncertainty = (
            core.groups.reach - self._flow.room if guide.uncertainty is None else guide.uncertainty
        )
        close_all(
            self._search, self._flow, np.argsort(uncertainty, kind="stable"), self._parameters(0)
        )

    @property
    def best(self) -> Ints:
        """The trailers by slot."""
        return self._core.trailers(self._search.best)

    def run(self, budget: Budget) -> None:
        """Cool down once. A small day is cold before its deadline, and a MIP gets the rest."""
        search, done, enough = self._search, 0, _MAX_STEPS_PER_LANE * len(self._core.lanes)
        for spent, steps in slices(budget):
            if done >= enough:
                break
            anneal(search, self._flow, self._parameters(max(spent, done / enough)), steps)
            done += steps
        if isinstance(budget, Deadline):
            search.best[:] = _improved_by_mip(
                self._core, search.price, search.best, budget, self._seed
            )

    def _parameters(self, spent: float) -> StepParameters:
        """The parameters after this share of the budget. The distance weighs more and more."""
        temperature = _HOT * (_COLD / _HOT) ** spent
        distance_weight = (
            _FIRST_DISTANCE_WEIGHT * (_LAST_DISTANCE_WEIGHT / _FIRST_DISTANCE_WEIGHT) ** spent
        )
        cost, size = self._core.trailer_cost, self._core.trailer_size
        return StepParameters(
            temperature * cost, distance_weight * cost, _TOLERATED_SHARE * size, spent
        )


def _improved_by_mip(
    core: Core, price: Floats, choice: Ints, deadline: Deadline, seed: int
) -> Ints:
    """By tight lane, mixes that carry the day and cost no more than these."""
    needed = _MIN_SECONDS + _SECONDS_PER_COLUMN * (len(price) + len(core.groups.arc_lane))
    if not len(choice) or deadline.remaining < 2 * needed:
        return choice
    flow = flow_of(core.groups, core.mixes.capacity[choice])
    settle(flow)
    start = np.append(np.zeros(len(price)), flow.arc_volume / core.trailer_size)
    start[choice] = 1
    values, _ = solve_programme(
        _programme(core, price), Deadline(deadline.at - needed), seed, start=start, close_gap=True
    )
    if values is None:
        return choice
    found = core.least(-values[: len(price)])
    # The solver may overfill a lane within its tolerance.
    overflows = settle(flow_of(core.groups, core.mixes.capacity[found])).any()
    return choice if overflows or price[found].sum() >= price[choice].sum() else found


def _programme(core: Core, price: Floats) -> Programme:
    """Each lane takes one mix. Volumes count in trailers, whatever the user's unit."""
    size, count, ones = core.trailer_size, len(price), np.ones(len(core.lanes))
    freight, capacity = Freight.merged(core.groups, size), core.mixes.capacity / size
    # A step in the price is far below a trailer's cost, and must stay above the solver's tolerance.
    scaled = 1000 * price / core.trailer_cost
    carrying = programme_of(freight, core.mix_lane, capacity, scaled, np.ones(count))
    shape = len(ones), len(carrying.costs)
    one_mix = sparse.csr_array((np.ones(count), (core.mix_lane, np.arange(count))), shape)
    return replace(
        carrying,
        matrix=sparse.vstack([carrying.matrix, one_mix], format="csr"),
        lowers=np.append(carrying.lowers, ones),
        uppers=np.append(carrying.uppers, ones),
    )
