"""One day's deliveries, with the items that each customer gets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.routing.model.instance import Instance as Sites
from planloop.tables.cells.units import StatedUnit

__all__ = ["Instance", "Sites"]


@dataclass(frozen=True, eq=False)
class Instance:
    """One day's customers, and the items that each of them gets."""

    sites: Sites
    """Its demands are weights. Without a weight limit, its capacity is infinite."""
    cargo: Cargo
    """Its owners are the nodes."""
    unit: float = 1.0
    """One of the cargo's whole units, in the user's. It is 1, 0.1, 0.01 and so on."""
    stated: tuple[StatedUnit, ...] = ()
    """The units in a base's headings, with which those of later days must agree."""

    @property
    def floor(self) -> tuple[float, float]:
        """The width and the length, in the user's units."""
        width, length = self.measured(np.array(self.cargo.floor))
        return width, length

    def sizes(self, node: int) -> list[list[float]]:
        """The width and the length of a node's items, in the user's units."""
        return [self.measured(item) for item in self.cargo.of([node])]

    def measured(self, units: NDArray[np.int64]) -> list[float]:
        """Sizes in the cargo's whole units, converted to the user's units."""
        # Dividing gives the number that was typed: 12 / 10 is 1.2, and 12 * 0.1 is not.
        values: list[float] = (units if self.unit == 1 else units / round(1 / self.unit)).tolist()
        return values
