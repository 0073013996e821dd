"""What the history says about an edge, from which a classifier tells if today's plan has it."""

import numpy as np
from numpy.typing import NDArray

from planloop.methods.edge_fixing.memory import Recall, Tour, drives
from planloop.optimisation.routing.model.distances import Nodes
from planloop.optimisation.routing.model.instance import Instance

FEATURES = (
    *("in_nearest", "share_of_3_nearest", "share_of_8_nearest", "share_of_all"),
    *("share_when_present", "share_when_alike", "share_by_fit", "share_that_fits"),
    *("mean_overload", "mean_slack", "length", "detour", "length_over_shortest", "at_depot"),
    *("depot_distance", "smaller_demand", "larger_demand"),
)


def edge_features(instance: Instance, recall: Recall, edges: Nodes) -> NDArray[np.float64]:
    """A row per edge, in the order of `FEATURES`."""
    edges = np.sort(edges, axis=1)
    used = np.array([drives(tour, edges, len(instance.demands)) for tour in recall.tours], "f4")
    demands = instance.demands[edges] / instance.capacity
    columns = [
        *_habits(instance, recall, edges, used),
        *_loads(instance, recall, edges, used),
        *_geometry(instance, recall, edges),
        demands.min(axis=1),
        demands.max(axis=1),
    ]
    return np.column_stack(columns)


def _habits(
    instance: Instance, recall: Recall, edges: Nodes, used: NDArray[np.float32]
) -> list[NDArray[np.floating]]:
    """How often the edge was driven: lately, and on days when its ends ordered as they do today."""
    usual = float(instance.demands.mean()) or 1.0
    shifts = np.abs(recall.demands - instance.demands.astype(np.float32)) / usual
    likeness = np.where(recall.demands >= 0, np.exp(-4 * shifts), 0)
    alike = likeness[:, edges[:, 0]] * likeness[:, edges[:, 1]]
    return [
        used[0],
        used[:3].mean(axis=0),
        used[:8].mean(axis=0),
        used.mean(axis=0),
        used.sum(axis=0) / (1 + (alike > 0).sum(axis=0)),
        (used * alike).sum(axis=0) / (0.5 + alike.sum(axis=0)),
    ]


def _loads(
    instance: Instance, recall: Recall, edges: Nodes, used: NDArray[np.float32]
) -> list[NDArray[np.floating]]:
    """How well the past routes with this edge would fit their vehicle with today's demands."""
    excess = np.array([_excess(instance, tour) for tour in recall.tours], "f4")[:, edges[:, 1]]
    overload, slack = excess.clip(0, 3), (-excess).clip(0, 3)
    fit = np.exp(-2 * overload - slack)
    uses = used.sum(axis=0).clip(1)
    return [
        (used * fit).sum(axis=0) / fit.sum(axis=0),
        (used * (excess <= 0)).mean(axis=0),
        (used * overload).sum(axis=0) / uses,
        (used * slack).sum(axis=0) / uses,
    ]


def _geometry(instance: Instance, recall: Recall, edges: Nodes) -> list[NDArray[np.floating]]:
    between, nodes = instance.distances.between, len(instance.demands)
    (low, high), depot = edges.T, np.zeros(len(edges), np.intp)
    length = (between(low, high) + between(high, low)) / 2
    reach = between(depot, low) + between(depot, high)
    # The shortest edge that each customer has had shows how crowded its surroundings are.
    tour = np.concatenate(recall.tours[:8])
    driven = between(tour[:-1], tour[1:])
    scale = float(np.median(driven[driven > 0])) if (driven > 0).any() else 1.0
    shortest = np.full(nodes, np.inf)
    np.minimum.at(shortest, tour[:-1], driven)
    np.minimum.at(shortest, tour[1:], driven)
    shortest[np.isinf(shortest)] = scale
    return [
        np.log1p(length / scale),
        np.minimum(length / np.where(reach > 0, reach, 1.0), 2.0),
        np.log((length + 0.1 * scale) / (shortest[edges].max(axis=1) + 0.1 * scale)),
        (low == 0).astype(np.float64),
        np.log1p(reach / scale),
    ]


def _excess(instance: Instance, tour: Tour) -> NDArray[np.float64]:
    """How far each node's route is above the capacity, in mean demands. Slack is negative."""
    routes = np.cumsum(tour == 0)
    loads = np.bincount(routes, instance.demands[tour])
    excess = np.zeros(len(instance.demands))
    excess[tour] = (loads[routes] - instance.capacity) / (instance.demands.mean() or 1.0)
    return excess
