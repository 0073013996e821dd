"""The public timber weeks, and parts of them that are quick to solve."""

from dataclasses import replace

import numpy as np

from planloop.problems.timber.instance import Instance, RoadNetwork, Roads


def part_of(week: Instance, forests: int = 10, mills: int = 6, trucks: int = 12) -> Instance:
    """The first of each in the file. Amounts are scaled to the fleet, and supply to demand."""
    network, fleet = week.network, week.trucks[:trucks]
    homes = [at for at, base in enumerate(network.bases) if any(t.base == base for t in fleet)]
    woods, yards = range(forests), range(mills)

    def cut(roads: Roads, origins: range | list[int], destinations: range | list[int]) -> Roads:
        block = np.ix_(origins, destinations)
        return Roads(roads.km[block], roads.minutes[block])

    part = RoadNetwork(
        tuple(network.bases[at] for at in homes),
        network.forests[:forests],
        network.mills[:mills],
        network.slots[:mills],
        cut(network.out, homes, woods),
        cut(network.loaded, woods, yards),
        cut(network.back, yards, woods),
        cut(network.home, yards, homes),
    )
    supply = week.supply[:forests]
    demand = week.demand[:mills] * supply.any(axis=0)
    demand = demand * week.demand.sum() / demand.sum() * trucks / len(week.trucks)
    supply = supply * demand.sum(axis=0) / supply.sum(axis=0).clip(1)
    return replace(
        week, network=part, trucks=fleet, supply=supply.round(-1), demand=demand.round(-1)
    )
