"""Which priced routes may enter the master, and what is known about their loads."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from planloop.core.arrays import Flags, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import Budget, Steps
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.routing.branch_price.data import Route
from planloop.optimisation.routing.branch_price.labels import as_words

Predict: TypeAlias = Callable[[Sequence[Route]], Flags]
"""For each route, a guess of whether its load fits."""

_USUAL_EFFORT = Steps(30_000)
# With fewer new columns than this, another round costs more than checking as many routes.
_FEW = 20


class ColumnFilter:
    """Keeps routes whose loads do not fit out of the master, and remembers the verdicts.

    An undecided load counts as fitting, so that bounds stay valid. It never gets into a plan.
    """

    def __init__(self, nodes: int, checker: Checker | None, predict: Predict | None = None) -> None:
        self._nodes, self._checker, self._predict = nodes, checker, predict
        self.verdicts: dict[frozenset[int], bool | None] = {}
        """Of every set that was given to the checker."""
        self.false_positives = 0
        self._misfits: list[Route] = []
        self._table = np.zeros((0, nodes), bool)
        self._listed = as_words(self._table), np.zeros(nodes + 1, np.int64)

    def admit(
        self, routes: Iterable[Route], most: int, deadline: Deadline, defers: bool = False
    ) -> list[Route]:
        """Up to `most` of the routes, which may enter the master.

        Those predicted to fit enter unchecked, and the others go to the checker. With `defers`,
        they go there only if too few routes are predicted to fit.
        """
        waiting = (route for route in routes if not self.is_misfit(route))
        admitted: list[Route] = []
        doubted: list[Route] = []
        while len(admitted) < most and (batch := list(islice(waiting, most))):
            guesses = self._predict(batch).tolist() if self._predict else [False] * len(batch)
            for route, is_trusted in zip(batch, guesses, strict=True):
                if is_trusted:
                    admitted.append(route)
                elif defers and self._predict:
                    doubted.append(route)
                elif len(admitted) < most and self._may_fit(route, deadline):
                    admitted.append(route)
        if admitted:
            doubted = doubted[: _FEW if len(admitted) < _FEW else 0]
        checked = (route for route in doubted if self._may_fit(route, deadline))
        return list(islice(chain(admitted, checked), most))

    def _may_fit(self, route: Route, deadline: Deadline) -> bool:
        return deadline.remaining > 0 and self.verdict(route) is not False

    def is_misfit(self, route: Route) -> bool:
        """Whether the route's load is already known not to fit."""
        return self.verdicts.get(frozenset(route)) is False

    def verdict(self, route: Route, budget: Budget | None = None) -> bool | None:
        """Whether the route's load fits, or None if undecided.

        The checker is asked once per load. Only a `budget` makes it try an undecided one again.
        """
        if self._checker is None:
            return True
        load = frozenset(route)
        if load not in self.verdicts or (budget is not None and self.verdicts[load] is None):
            self.verdicts[load] = self._checker.check(route, budget or _USUAL_EFFORT)
            if self.verdicts[load] is False:
                self._misfits.append(route)
        return self.verdicts[load]

    def assume_misfit(self, route: Route) -> None:
        """Count an undecided load as one that does not fit. No later bound is valid."""
        self.verdicts[frozenset(route)] = False
        self._misfits.append(route)

    def misfits(self) -> tuple[Ints, Ints]:
        """The known misfits, listed under each of their nodes, and where each list starts."""
        if new := self._misfits[len(self._table) :]:
            rows = np.zeros((len(new), self._nodes), bool)
            for row, route in zip(rows, new, strict=True):
                row[list(route)] = True
            self._table = np.vstack([self._table, rows])
            nodes, sets = np.nonzero(self._table.T)
            starts = np.searchsorted(nodes, np.arange(self._nodes + 1))
            self._listed = as_words(self._table)[sets], starts
        return self._listed
