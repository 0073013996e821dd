"""Fix the surest predictions, solve the rest, and free more of them step by step."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from planloop.core.arrays import Flags, Floats
from planloop.core.solving import Deadline
from planloop.methods.load_proxy.own_model.neighbourhoods import NeighbourhoodSearch
from planloop.methods.load_proxy.own_model.thresholds import Thresholds
from planloop.optimisation.mip.period import PeriodMip
from planloop.optimisation.solvers.matrix import TOLERANCE
from planloop.optimisation.solvers.restricted import (
    MIN_SECONDS,
    Attempt,
    Effort,
    RelaxedSolution,
    least_violation,
    relax,
)

_MIN_STEP, _MIN_STEP_SHARE = 2, 0.01
# Before there is a plan, a step that finds none must leave time for wider ones.
_FIRST_PLAN_SHARE = 0.5
_MIN_DOUBT = 1e-9
_FIRST_NEIGHBOURHOOD, _LNS_SHARE = 16, 0.84
# With fewer open variables than this many neighbourhoods hold, one solve of them all is as quick.
_MIN_NEIGHBOURHOODS = 2.5
# Neighbourhoods grow after a sweep that gains less than this share of the cost.
_MIN_GAIN, _NEIGHBOURHOOD_GROWTH = 0.005, 1.25


@dataclass
class Search:
    """A series of restricted solves of one period. Each is warm started from the best plan."""

    mip: PeriodMip
    thresholds: Thresholds
    chances: Floats
    relaxation: RelaxedSolution | None
    seed: int = 0
    nodes: int | None = None
    """A limit on each step, for a search that must repeat."""
    best: Attempt = field(default=Attempt("limit"), init=False)
    bound: float = field(default=-math.inf, init=False)
    """For the whole model."""
    optimal: bool = field(default=False, init=False)
    freed: int = field(default=-1, init=False)
    """The thresholds left open in the widest step so far."""
    steps: int = field(default=0, init=False)
    repairs: int = field(default=0, init=False)
    """The steps that found no plan."""

    def __post_init__(self) -> None:
        self.chances = self.thresholds.consistent(self.chances)
        self._rank()
        self._conflicting: Flags = np.zeros(len(self.thresholds), bool)
        if self.relaxation is not None:
            self.bound = self.relaxation.bound

    @property
    def has_plan(self) -> bool:
        """Whether any step has found a plan."""
        return self.best.values is not None

    @property
    def is_over(self) -> bool:
        """Whether the plan is proven optimal, or a step has had the whole model."""
        return self.optimal or self.freed >= len(self.thresholds)

    def fix_all(self, deadline: Deadline) -> None:
        """Try the plan with every integer variable at its prediction."""
        rounded = self.thresholds.rounded(self.chances)
        if len(self.thresholds) and np.isfinite(rounded).all():
            self._attempt(rounded, rounded, deadline)

    def first_plan(self, share: float, deadline: Deadline) -> None:
        """Solve with this share of the thresholds fixed, and fewer until there is a plan."""
        self._free(self._opened(share), deadline)
        if not self.has_plan and not self.is_over and self._find_conflicts(self.freed, deadline):
            self._free(self.freed, deadline)
        while not self.has_plan and not self.is_over and deadline.remaining:
            self._free(self._wider(2), deadline)

    def improve(self, share: float, growth: float, deadline: Deadline) -> None:
        """Go from this share of the thresholds fixed towards none, while there is time."""
        opened = self._opened(_LNS_SHARE)
        is_large = (
            self.mip.matrix.is_complete and opened >= _MIN_NEIGHBOURHOODS * _FIRST_NEIGHBOURHOOD
        )
        is_slow = is_large and self._opened(share) > _FIRST_NEIGHBOURHOOD
        if not (is_slow and self._round_relaxation(2 * opened, deadline)):
            self.first_plan(share, deadline)
        if is_large:
            self._search_neighbourhoods(opened, deadline)
        self.widen(growth, deadline)

    def widen(self, growth: float, deadline: Deadline) -> None:
        """Free `growth` times as many thresholds in each step, while there is time."""
        while self.has_plan and not self.is_over and deadline.remaining > MIN_SECONDS:
            self._free(self._wider(growth), deadline)

    def whole(self, deadline: Deadline) -> None:
        """Solve with nothing fixed, which alone can raise the bound."""
        self._free(len(self.thresholds), deadline)

    def _round_relaxation(self, count: int, deadline: Deadline) -> bool:
        """Whether the relaxation with so many thresholds open, rounded, gives a plan."""
        relaxed = self._relaxed(count, deadline)
        if relaxed is None and self._find_conflicts(count, deadline):
            relaxed = self._relaxed(count, deadline)
        if relaxed is None:
            return False
        # Where it contradicts the prediction, the threshold is open.
        self.chances = self.thresholds.consistent(
            (self.chances + self.thresholds.reached(relaxed)) / 2
        )
        self._rank()
        roundings = np.ceil(relaxed - TOLERANCE), relaxed.round(), np.floor(relaxed + TOLERANCE)
        return any(self._attempt(each, each, deadline).values is not None for each in roundings)

    def _search_neighbourhoods(self, count: int, deadline: Deadline) -> None:
        """Sweep the model with ever larger neighbourhoods of ever more variables."""
        lns, size = NeighbourhoodSearch(self.mip, self.seed), _FIRST_NEIGHBOURHOOD
        while self.has_plan and not self.optimal and deadline.remaining > MIN_SECONDS:
            departs = self.thresholds.reached(self._integers()) != (self.chances > 0.5)
            asked = (self._ranks < count) | departs | self._conflicting
            opened, before = np.unique(self.thresholds.variables[asked]), self.best.cost
            if len(opened) < _MIN_NEIGHBOURHOODS * size:
                return
            self.best = lns.sweep(self.best, opened, size, deadline)
            self.freed = max(self.freed, min(count, len(self.thresholds) - 1))
            # No neighbourhood could move the continuous variables beyond its edge.
            self._attempt(self._integers(), self._integers(), deadline)
            if before - self.best.cost < _MIN_GAIN * abs(before):
                size = round(_NEIGHBOURHOOD_GROWTH * size)
            count = round(_NEIGHBOURHOOD_GROWTH * count)

    def _integers(self) -> Floats:
        assert self.best.values is not None
        return self.best.values[: self.mip.count].round()

    def _rank(self) -> None:
        self._ranks = np.argsort(np.argsort(np.abs(self.chances - 0.5), kind="stable"))

    def _opened(self, share: float) -> int:
        return math.ceil(round((1 - share) * len(self.thresholds), 6))

    def _relaxed(self, count: int, deadline: Deadline) -> Floats | None:
        fixed = (self._ranks >= count) & ~self._conflicting
        lower, upper = self.mip.of_all(*self.thresholds.bounds(self.chances, fixed))
        reduction = replace(self.mip.matrix, lower=lower, upper=upper).reduced()
        if reduction is None:
            return None
        part, free, values = reduction
        if (found := relax(part, deadline.share(_FIRST_PLAN_SHARE))) is None:
            return None
        values[free] = found.values
        return values[: self.mip.count]

    def _find_conflicts(self, count: int, deadline: Deadline) -> bool:
        """Find the least sure fixings without which the relaxation has a solution."""
        fixed, thresholds = self._ranks >= count, self.thresholds
        doubts = np.minimum(self.chances, 1 - self.chances).clip(_MIN_DOUBT)
        weights = np.full(len(thresholds.lower), np.inf)
        np.minimum.at(weights, thresholds.variables[fixed], -np.log(doubts[fixed]))
        bounds, hurried = thresholds.bounds(self.chances, fixed), deadline.share(_FIRST_PLAN_SHARE)
        if (values := least_violation(self.mip.matrix, *bounds, weights, hurried)) is not None:
            departures = np.abs(thresholds.reached(values) - (self.chances > 0.5))
            self._conflicting = fixed & (departures > TOLERANCE)
        return bool(self._conflicting.any())

    def _wider(self, growth: float) -> int:
        step = max(_MIN_STEP, _MIN_STEP_SHARE * len(self.thresholds))
        return math.ceil(max(growth * self.freed, self.freed + step))

    def _free(self, count: int, deadline: Deadline) -> None:
        fixed = (self._ranks >= count) & ~self._conflicting
        self.freed = count if fixed.any() else len(self.thresholds)
        if self.optimal:
            return
        lower, upper = self.thresholds.bounds(self.chances, fixed)
        attempt = self._attempt(lower, upper, deadline, is_restricted=bool(fixed.any()))
        if not fixed.any():
            self.bound = max(self.bound, attempt.bound)
            self.optimal |= attempt.status == "optimal"

    def _attempt(
        self, lower: Floats, upper: Floats, deadline: Deadline, is_restricted: bool = True
    ) -> Attempt:
        effort = Effort(deadline, self.seed, self.best.values, self.nodes, is_restricted)
        if is_restricted and not self.has_plan:
            effort = replace(effort, deadline=deadline.share(_FIRST_PLAN_SHARE))
        attempt = self.mip.solve(lower, upper, effort)
        self.steps += 1
        self.repairs += attempt.values is None and not self.has_plan
        if attempt.cost < self.best.cost:
            self.best = attempt
            self.optimal = math.isclose(attempt.cost, self.bound, rel_tol=1e-9, abs_tol=1e-9)
        return attempt
