"""The methods that learn from days whose table bars legs."""

from dataclasses import replace

import numpy as np
import pytest

from planloop.methods.edge_fixing.features import edge_features
from planloop.methods.edge_fixing.memory import Memory
from planloop.methods.edge_fixing.scope import require_in_scope
from planloop.methods.set_surrogate.regression.samples import PricedAssignments
from planloop.optimisation.routing.model.distances import Tabulated, full_matrix
from planloop.problems.clustered.instance import Instance as Clusters
from planloop.problems.clustered.solver.batches import ClusterBatching
from tests.edge_fixing import towns
from tests.route_preferences import depot


def barring(instance, *legs):
    table = full_matrix(instance.distances)
    for leg in legs:
        table[leg] = np.inf
    return replace(instance, distances=Tabulated(table, np.arange(len(table))))


def test_edge_features_and_scope_hardly_notice_barred_legs():
    far = np.arange(1, 16)
    barred = barring(towns.BASE, (0, far), (far, 0))
    memory = Memory.of([(barred, towns.reference())])
    require_in_scope(memory, barred.subset(np.arange(20)))
    edges = np.column_stack([0 * far, far])
    usual, estimated = (
        edge_features(day, memory.recall(day, 1), edges) for day in (towns.BASE, barred)
    )
    assert estimated == pytest.approx(usual, abs=0.3)


def test_a_habit_gives_way_to_a_leg_that_is_barred_today():
    town = depot.town({"a": (10, 0), "b": (10, 3), "c": (8, 6), "d": (2, 7)}, capacity=9)
    days = depot.examples([depot.driven(town, [list("abcd")])] * 12)
    model = depot.trained(days)
    assert depot.routes_of(model, town) == [list("abcd")]
    routes = depot.routes_of(model, barring(town, (2, 3)))
    assert "bc" not in " ".join(map("".join, routes))


def test_a_surrogate_learns_from_prices_of_the_size_of_tours():
    sites = barring(towns.instance_at([(0, 0), (3, 4), (6, 8)], [0, 0], 9), (0, 2), (2, 0))
    batching = ClusterBatching(Clusters(sites, (1, 2), np.arange(-1, 2), np.ones(2)))
    assert PricedAssignments.priced(batching, np.array([0, 1])).prices.tolist() == [10, 20]
