"""How likely each edge is to be in a good plan for the day."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from planloop.methods.edge_fixing.memory import edge_keys
from planloop.optimisation.routing.model.distances import Nodes


@dataclass(frozen=True, eq=False)
class EdgeProbabilities:
    """The probability of each undirected edge. One that is not listed has none."""

    edges: Nodes
    """In the order of their keys, as `distinct_edges` gives them."""
    chances: NDArray[np.float64]

    @classmethod
    def certain_of(cls, edges: Nodes) -> Self:
        """A probability of 1 for each of these edges."""
        return cls(edges, np.ones(len(edges)))

    def doubt(self, edges: Nodes) -> NDArray[np.float64]:
        """The chance that a good plan lacks each of these edges."""
        if not len(self.edges):
            return np.ones(len(edges))
        known, asked = edge_keys(self.edges), edge_keys(edges)
        rows = np.searchsorted(known, asked).clip(max=len(known) - 1)
        return np.where(known[rows] == asked, 1 - self.chances[rows], 1.0)
