"""The surrogate: each of its sets costs its weight once for every agent that touches it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.core.charts import Parity
from planloop.methods.set_surrogate.regression.samples import PricedAssignments
from planloop.optimisation.batching.protocol import Batching, Guidable
from planloop.optimisation.batching.sets import Owners, Sets

_BLOCK_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Weighted sets of tasks, which estimate what an assignment costs."""

    tasks: int
    sets: Sets
    weights: Floats

    @classmethod
    def positive(cls, tasks: int, sets: Sets, weights: Floats) -> Self:
        """The surrogate of the sets that have tasks and a positive weight.

        A minimum would set the z of a negative weight to one, which makes it a constant.
        """
        kept = np.flatnonzero((weights > 0) & (sets.sizes > 0))
        return cls(tasks, sets.take(kept), weights[kept])

    def value(self, owners: Owners) -> float:
        """The estimated cost of an assignment, up to a constant."""
        return float(self.of_sets(Sets.held(owners)).sum())

    def of_sets(self, held: Sets) -> Floats:
        """The estimated price of each agent's set."""
        return touching(held, self.sets, self.tasks) @ self.weights

    def guide(self, batching: Batching) -> None:
        """Hand the sets and their weights to the problem's search, if it can use them."""
        if isinstance(batching, Guidable):
            batching.guide(self.sets, self.weights)

    def parity(self, samples: PricedAssignments, *solutions: tuple[Owners, float]) -> Parity:
        """The samples' estimated against their true costs. `solutions` come with true costs."""
        values = samples.summed(self.of_sets(samples.sets))
        marks = [(self.value(owners), cost) for owners, cost in solutions]
        return Parity(values.tolist(), samples.costs.tolist(), marks)


def touching(held: Sets, sets: Sets, tasks: int) -> NDArray[np.bool_]:
    """Whether each held set, a row, has a task of each of the others."""
    rows = held.incidence(tasks).astype(np.float32)
    columns = sets.incidence(tasks).T.astype(np.float32).toarray(order="C")
    touched, step = np.empty((len(held), len(sets)), bool), 1 + _BLOCK_CELLS // (1 + len(sets))
    for first in range(0, len(held), step):
        touched[first : first + step] = rows[first : first + step] @ columns > 0
    return touched
