"""What the search knows of a week, as arrays. A shift is one truck on one day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.solver.graph import TimeSpaceGraph, forest_nodes


class Sites(NamedTuple):
    """The supplies and demands, and the lanes between them.

    A site is a forest with a product on offer, or a mill with one in demand.
    """

    balance: Floats
    """The supply, or minus the demand."""
    source: Ints
    """By lane."""
    sink: Ints
    payload: Floats
    """By lane and size of truck, the most that one trip carries."""
    sizes: Floats
    product_lanes: Ints
    """Where each product's part of `by_product` begins."""
    by_product: Ints
    lane_of: Ints
    """By forest, mill and product. -1 where there is none."""
    tonne_cost: float


class Shifts(NamedTuple):
    """Each shift's truck. Shifts are numbered truck by truck, and within a truck day by day."""

    base: Ints
    size: Ints
    needs_loader: NDArray[np.bool_]
    truck_type: Ints
    """The same for trucks of one base, size and way of loading."""
    days: int
    weekly_trips: int
    loaders: Ints
    """By node."""


class LegMinimums(NamedTuple):
    """The least cost and time of a leg, with the waiting that the slots force on it."""

    lane_cost: Floats
    lane_minutes: Floats
    back_cost: Floats
    back_minutes: Floats


def sites_of(instance: Instance, settings: TimberSettings, graph: TimeSpaceGraph) -> Sites:
    """The week's sites, for the lanes of this graph."""
    amounts = np.concatenate([instance.supply.ravel(), -instance.demand.ravel()])
    number, products = np.cumsum(amounts != 0) - 1, len(instance.products)
    balance = amounts[amounts != 0].astype(float)
    source = number[graph.lane_forest * products + graph.lane_product]
    sink = number[instance.supply.size + graph.lane_mill * products + graph.lane_product]
    sizes = np.unique([float(truck.capacity) for truck in instance.trucks])
    payload = np.minimum(np.minimum(balance[source], -balance[sink])[:, None], sizes)
    by_product = np.argsort(graph.lane_product, kind="stable")
    starts = np.searchsorted(graph.lane_product[by_product], np.arange(products + 1))
    lane_of = np.full((len(instance.supply), len(instance.demand), products), -1)
    lane_of[graph.lane_forest, graph.lane_mill, graph.lane_product] = np.arange(len(source))
    tonne_cost = float(settings.unmet_tonne_cost)
    return Sites(balance, source, sink, payload, sizes, starts, by_product, lane_of, tonne_cost)


def shifts_of(
    instance: Instance, settings: TimberSettings, graph: TimeSpaceGraph, sites: Sites
) -> Shifts:
    """The week's shifts, with the limits on trips and loaders."""
    bases = instance.network.bases
    kinds = np.array(
        [
            (
                bases.index(truck.base),
                sites.sizes.searchsorted(truck.capacity),
                not truck.self_loading,
            )
            for truck in instance.trucks
        ],
        np.int64,
    ).reshape(-1, 3)
    kinds = np.repeat(kinds, instance.days, axis=0)
    at_forest = np.arange(len(graph.in_time_order)) < forest_nodes(graph)
    return Shifts(
        base=kinds[:, 0].copy(),
        size=kinds[:, 1].copy(),
        needs_loader=kinds[:, 2].astype(bool),
        truck_type=np.unique(kinds, axis=0, return_inverse=True)[1].ravel(),
        days=instance.days,
        weekly_trips=settings.weekly_trips or instance.days * len(graph.load_time),
        loaders=np.where(at_forest, settings.forest_loaders, settings.mill_loaders),
    )


def minimums_of(graph: TimeSpaceGraph) -> LegMinimums:
    """The least cost and time of each leg of this graph."""
    docks, loads = np.append(graph.dock_time, np.inf), np.append(graph.load_time, np.inf)
    in_reach = graph.first_dock < graph.mill_docks[graph.lane_mill + 1, None]
    spans = np.where(in_reach, docks[graph.first_dock], np.inf) - graph.load_time
    lane_minutes = spans.min(axis=1, initial=np.inf)
    back_minutes = np.full(graph.back_cost.shape, np.inf)
    np.minimum.at(back_minutes, graph.dock_mill, loads[graph.next_load] - graph.dock_time[:, None])

    def with_waiting(cost: Floats, minutes: Floats, driving: Floats) -> Floats:
        possible = np.isfinite(minutes)
        waiting = np.subtract(minutes, driving, out=np.zeros_like(minutes), where=possible)
        return np.where(possible, cost + graph.waiting_cost * waiting, np.inf)

    return LegMinimums(
        with_waiting(graph.lane_cost, lane_minutes, graph.lane_minutes),
        lane_minutes,
        with_waiting(graph.back_cost, back_minutes, graph.back_minutes),
        back_minutes,
    )
