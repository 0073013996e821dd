"""The limits on an assignment, and a first assignment that keeps them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from planloop.core.arrays import Floats
from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.batching.sets import Owners
from planloop.optimisation.solvers.matrix import Matrix
from planloop.optimisation.solvers.restricted import Effort, solve_matrix

_SLACK = 1e-9
_PACKING_SECONDS = 10.0


@dataclass(frozen=True, eq=False)
class Fleet:
    """The tasks' weights, and the capacity and number of the agents."""

    weights: Floats
    capacity: float
    agents: int | None = None
    """The most agents that may work, or None for a free fleet."""
    exactly: bool = False
    """Whether each of the `agents` must hold a task."""

    @property
    def tasks(self) -> int:
        """The number of tasks."""
        return len(self.weights)

    @property
    def limit(self) -> float:
        """The capacity, with room for the rounding of a sum."""
        return self.capacity * (1 + _SLACK / 2)

    def allows(self, owners: Owners) -> bool:
        """Whether every task has an agent, within the capacity and the number of agents."""
        if len(owners) != self.tasks or (owners < 0).any():
            return False
        busy, most = len(np.unique(owners)), self.agents or self.tasks
        fits = (np.bincount(owners, self.weights) <= self.limit).all()
        return bool(fits and (busy == most if self.exactly else busy <= most))

    def packed(self) -> Owners:
        """A feasible assignment that ignores the cost, by first fit decreasing or a MIP.

        Raises `NoPlanError` if none is found.
        """
        owners, loads = np.zeros(self.tasks, np.int64), np.zeros(self.tasks)
        for task in np.argsort(-self.weights, kind="stable").tolist():
            owners[task] = np.argmax(loads + self.weights[task] <= self.limit)
            loads[owners[task]] += self.weights[task]
        for idle in range(owners.max(initial=-1) + 1, (self.agents or 0) * self.exactly):
            owners[np.argmax(np.bincount(owners)[owners])] = idle
        if self.allows(owners):
            return owners
        agents = min(self.agents or self.tasks, self.tasks)
        found = self.cheapest(np.zeros((self.tasks, agents)), Deadline.after(_PACKING_SECONDS))
        if found is None or not self.allows(found):
            raise NoPlanError(
                f"no way was found to share the load among {self.agents or 'any number of'} "
                f"vehicles of capacity {self.capacity:g}. Allow more, or larger ones."
            )
        return found

    def cheapest(self, costs: Floats, deadline: Deadline) -> Owners | None:
        """The best assignment where task i costs `costs[i, j]` with agent j, by a MIP."""
        tasks, agents = costs.shape
        once = sparse.kron(sparse.eye(tasks), np.ones((1, agents)))
        loads = sparse.kron(self.weights[None] / self.capacity, sparse.eye(agents))
        counts = sparse.kron(np.ones((1, tasks)), sparse.eye(agents))
        sizes = [tasks, agents, agents]
        matrix = Matrix(
            costs.ravel(),
            0.0,
            sparse.vstack([once, loads, counts], format="csr"),
            np.repeat([1.0, 0.0, float(self.exactly)], sizes),
            np.repeat([1.0, 1.0, np.inf], sizes),
            np.zeros(costs.size),
            np.ones(costs.size),
            np.ones(costs.size, bool),
        )
        values = solve_matrix(matrix, "highs", Effort(deadline, is_restricted=True)).values
        return None if values is None else values.reshape(costs.shape).argmax(axis=1)
