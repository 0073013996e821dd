"""What the history says about an edge, from which a classifier tells if today's plan has it."""

import numpy as np
from numpy.typing import NDArray

from planloop.methods.edge_fixing.memory import Recall, Tour, drives
from planloop.problems.cvrp.distances import Nodes
from planloop.problems.cvrp.instance import Instance

FEATURES = (
    *("in_nearest", "share_of_3_nearest", "share_of_8_nearest", "share_of_all"),
    *("share_by_fit", "share_that_fits", "mean_overload", "mean_slack"),
    *("length", "detour", "at_depot", "depot_distance", "smaller_demand", "larger_demand"),
)


def edge_features(instance: Instance, recall: Recall, edges: Nodes) -> NDArray[np.float64]:
    """A row per edge. Loads are those that the past routes would have with today's demands."""
    nodes = len(instance.demands)
    low, high = np.minimum(edges[:, 0], edges[:, 1]), np.maximum(edges[:, 0], edges[:, 1])
    used = np.array([drives(tour, edges, nodes) for tour in recall.tours], np.float32)
    excess = np.array([_excess(instance, tour) for tour in recall.tours], np.float32)[:, high]
    overload, slack = excess.clip(0, 3), (-excess).clip(0, 3)
    fit = np.exp(-2 * overload - slack)
    uses = used.sum(axis=0).clip(1)

    between, depot = instance.distances.between, np.zeros_like(low)
    length = (between(low, high) + between(high, low)) / 2
    reach = between(depot, low) + between(depot, high)
    nearest = recall.tours[0]
    usual_length = float(np.median(between(nearest[:-1], nearest[1:]))) if len(nearest) > 1 else 0
    demands = instance.demands[edges] / instance.capacity
    columns = [
        used[0],
        used[:3].mean(axis=0),
        used[:8].mean(axis=0),
        used.mean(axis=0),
        (used * fit).sum(axis=0) / fit.sum(axis=0),
        (used * (excess <= 0)).mean(axis=0),
        (used * overload).sum(axis=0) / uses,
        (used * slack).sum(axis=0) / uses,
        np.log1p(length / (usual_length or 1.0)),
        length / np.where(reach > 0, reach, 1.0),
        low == 0,
        np.log1p(reach / (usual_length or 1.0)),
        demands.min(axis=1),
        demands.max(axis=1),
    ]
    return np.column_stack(columns)


def _excess(instance: Instance, tour: Tour) -> NDArray[np.float64]:
    """How far each node's route is above the capacity, in mean demands. Slack is negative."""
    routes = np.cumsum(tour == 0)
    loads = np.bincount(routes, instance.demands[tour])
    excess = np.zeros(len(instance.demands))
    excess[tour] = (loads[routes] - instance.capacity) / (instance.demands.mean() or 1.0)
    return excess
