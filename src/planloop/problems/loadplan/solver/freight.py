"""The volumes that a MIP solver is to carry, and the trailer model over them as arrays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.solvers.arrays import Programme
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.solver.merged import CommodityGroups


@dataclass(frozen=True, eq=False)
class Freight:
    """Commodities or merged groups of them, in the user's units. An arc joins one to a lane."""

    volume: Floats
    arc_owner: Ints
    arc_lane: Ints
    captive: Floats
    """By lane, further volume that can take no other."""
    diversion_cost: Floats | None = None
    """By arc. Merging loses it."""

    @classmethod
    def whole(cls, instance: Instance) -> Self:
        """Every commodity by itself, with its diversion costs."""
        options, none = instance.terminal.options, np.zeros(len(instance.terminal.lanes))
        return cls(instance.volumes, options.commodity, options.lane, none, options.diversion_cost)

    @classmethod
    def merged(cls, groups: CommodityGroups, scale: float) -> Self:
        """The merged groups. `scale` is the number of their whole units to one of the result's."""
        return cls(groups.volume / scale, groups.arc_group, groups.arc_lane, groups.captive / scale)


def programme_of(
    freight: Freight, lane: Ints, capacity: Floats, cost: Floats, limits: Floats | None = None
) -> Programme:
    """The trailer model as a matrix.

    Its first columns count trailers, with this lane, capacity and cost each. The rest are the arcs.
    """
    kinds, arcs, lanes = len(lane), len(freight.arc_lane), len(freight.captive)
    flows, ones = kinds + np.arange(arcs), np.ones(arcs)
    rows = np.concatenate([lane, freight.arc_lane, lanes + freight.arc_owner])
    columns = np.concatenate([np.arange(kinds), flows, flows])
    weights = np.concatenate([-capacity, ones, ones])
    shape = lanes + len(freight.volume), kinds + arcs
    return Programme(
        costs=np.append(cost, np.zeros(arcs)),
        limits=np.append(np.full(kinds, np.inf) if limits is None else limits, ones * np.inf),
        is_integer=np.arange(kinds + arcs) < kinds,
        matrix=sparse.csr_array((weights, (rows, columns)), shape),
        lowers=np.append(np.full(lanes, -np.inf), freight.volume),
        uppers=np.append(-freight.captive, freight.volume),
    )
