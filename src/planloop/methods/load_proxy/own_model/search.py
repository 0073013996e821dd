"""Fix the surest predictions, solve the rest, and free more of them step by step."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from planloop.core.solving import Deadline
from planloop.methods.load_proxy.own_model.posed import Posed
from planloop.methods.load_proxy.own_model.questions import Questions
from planloop.solvers.matrix import TOLERANCE, Flags, Floats
from planloop.solvers.restricted import LEAST_SECONDS, Attempt, Effort, Relaxation, least_violation

_LEAST_STEP, _LEAST_STEP_SHARE = 2, 0.01
# Before there is a plan, a step that finds none must leave time for wider ones.
_FIRST_PLAN_SHARE = 0.5
_LEAST_DOUBT = 1e-9


@dataclass
class Search:
    posed: Posed
    questions: Questions
    chances: Floats
    relaxation: Relaxation | None
    seed: int = 0
    nodes: int | None = None
    """A limit on each step, for a search that must repeat."""
    best: Attempt = field(default=Attempt("limit"), init=False)
    bound: float = field(default=-math.inf, init=False)
    """For the whole model."""
    optimal: bool = field(default=False, init=False)
    freed: int = field(default=-1, init=False)
    """The questions left open in the widest step so far."""
    steps: int = field(default=0, init=False)
    repairs: int = field(default=0, init=False)
    """The steps that found no plan."""

    def __post_init__(self) -> None:
        self.chances = self.questions.consistent(self.chances)
        self._ranks = np.argsort(np.argsort(np.abs(self.chances - 0.5), kind="stable"))
        self._disputed: Flags = np.zeros(len(self.questions), bool)
        if self.relaxation is not None:
            self.bound = self.relaxation.bound

    @property
    def has_plan(self) -> bool:
        return self.best.values is not None

    @property
    def is_over(self) -> bool:
        return self.optimal or self.freed >= len(self.questions)

    def fix_all(self, deadline: Deadline) -> None:
        rounded = self.questions.rounded(self.chances)
        if len(self.questions) and np.isfinite(rounded).all():
            self._attempt(rounded, rounded, deadline)

    def first_plan(self, share: float, deadline: Deadline) -> None:
        """With this share of the questions fixed, and with fewer until there is a plan."""
        self._free(math.ceil(round((1 - share) * len(self.questions), 6)), deadline)
        if not self.has_plan and not self.is_over and self._dispute(deadline):
            self._free(self.freed, deadline)
        while not self.has_plan and not self.is_over and deadline.remaining:
            self._free(self._wider(2), deadline)

    def widen(self, growth: float, deadline: Deadline) -> None:
        """Each step contains the last, so it starts from the best plan."""
        while self.has_plan and not self.is_over and deadline.remaining > LEAST_SECONDS:
            self._free(self._wider(growth), deadline)

    def whole(self, deadline: Deadline) -> None:
        self._free(len(self.questions), deadline)

    def _dispute(self, deadline: Deadline) -> bool:
        """Find the least sure fixings without which the relaxation has a solution."""
        fixed, questions = self._ranks >= self.freed, self.questions
        doubts = np.minimum(self.chances, 1 - self.chances).clip(_LEAST_DOUBT)
        weights = np.full(len(questions.lower), np.inf)
        np.minimum.at(weights, questions.variables[fixed], -np.log(doubts[fixed]))
        bounds, hurried = questions.bounds(self.chances, fixed), deadline.share(_FIRST_PLAN_SHARE)
        if (values := least_violation(self.posed.matrix, *bounds, weights, hurried)) is not None:
            departures = np.abs(questions.answers(values) - (self.chances > 0.5))
            self._disputed = fixed & (departures > TOLERANCE)
        return bool(self._disputed.any())

    def _wider(self, growth: float) -> int:
        step = max(_LEAST_STEP, _LEAST_STEP_SHARE * len(self.questions))
        return math.ceil(max(growth * self.freed, self.freed + step))

    def _free(self, count: int, deadline: Deadline) -> None:
        fixed = (self._ranks >= count) & ~self._disputed
        self.freed = count if fixed.any() else len(self.questions)
        if self.optimal:
            return
        lower, upper = self.questions.bounds(self.chances, fixed)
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
        attempt = self.posed.solve(lower, upper, effort)
        self.steps += 1
        self.repairs += attempt.values is None and not self.has_plan
        if attempt.cost < self.best.cost:
            self.best = attempt
            self.optimal = math.isclose(attempt.cost, self.bound, rel_tol=1e-9, abs_tol=1e-9)
        return attempt
