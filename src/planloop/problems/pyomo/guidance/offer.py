"""The user's model as one to which a method can add a penalty of its own."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from planloop.core.errors import InputError
from planloop.core.solving import Deadline, Request, Solution
from planloop.optimisation.decisions.keyed import Augment
from planloop.optimisation.decisions.table import Key
from planloop.problems.pyomo.guidance.catalogue import catalogue_of
from planloop.problems.pyomo.guidance.key_graph import neighbours
from planloop.problems.pyomo.guidance.locks import is_count
from planloop.problems.pyomo.guidance.penalties import bounds_of, derive_bounds
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.model import BuiltModel, each
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.problems.pyomo.solve import solve

# A sample of many small patches covers the keys better than one large patch.
_PATCH = 16


class WholeModel:
    """A period's model with all of its keys, since it has no pricing to narrow them down."""

    def __init__(self, request: Request[Instance], settings: PyomoSettings) -> None:
        self._request, self._settings = request, settings
        self.keys: Sequence[Key] = ()
        self.upper = np.zeros(0)
        self.unlearned = solve(request, settings, self._note_keys)

    def solve(self, augment: Augment, deadline: Deadline) -> Solution:
        """Solve with the penalty that `augment` adds."""

        def penalty(built: BuiltModel, block: Any) -> Any:
            variables = _bounded(built)
            for variable in (variable for variable in variables if not is_count(variable)):
                raise InputError(
                    f"{self._request.instance.place}: the published method needs decisions that "
                    f"are whole and not negative, and {variable.name} is not. Give it the domain "
                    "Binary or NonNegativeIntegers, or use the default variant."
                )
            return augment(block, variables)

        return solve(replace(self._request, deadline=deadline), self._settings, penalty)

    def sample(self, count: int, seed: int) -> Sequence[Key]:
        """Up to `count` keys, in small patches of neighbours."""
        around: list[list[int]] = [[] for _ in self.keys]
        for first, second in neighbours(self.keys).tolist():
            around[first].append(second)
            around[second].append(first)
        chosen: set[int] = set()
        for start in np.random.default_rng(seed % 2**32).permutation(len(self.keys)).tolist():
            queue, limit = deque([start]), min(count, len(chosen) + _PATCH)
            while queue and len(chosen) < limit:
                if (row := queue.popleft()) not in chosen:
                    chosen.add(row)
                    queue += around[row]
        return [self.keys[row] for row in sorted(chosen)]

    def _note_keys(self, built: BuiltModel, block: Any) -> None:
        catalogue = catalogue_of(self._request.instance, self._settings, lambda: built)
        self.keys = list(catalogue.rows)
        self.upper = np.array([bounds_of(variable)[1] for variable in _bounded(built)], float)


def _bounded(built: BuiltModel) -> list[Any]:
    """The decisions, with bounds as far as the constraints imply any."""
    variables = list(each(built.decisions))
    if any(bounds_of(variable)[1] == np.inf for variable in variables):
        derive_bounds(built)
    return variables
