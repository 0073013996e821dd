"""Remembered plans, and what is read from them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planloop.methods.edge_fixing.features import FEATURES, edge_features
from planloop.methods.edge_fixing.memory import (
    ABSENT,
    Memory,
    distinct_edges,
    drives,
    from_tour,
)
from planloop.methods.edge_fixing.probabilities import EdgeProbabilities
from planloop.optimisation.routing.model.arrays import to_tour
from tests.edge_fixing.towns import instance_at

POINTS = [(0, 0), (0, 3), (4, 3), (4, 0), (-4, 0)]
LIGHT, HEAVY = instance_at(POINTS, [2, 2, 2, 2], 10), instance_at(POINTS, [8, 2, 2, 2], 10)
TOGETHER = {"routes": [["c1", "c2", "c3"], ["c4"]]}
APART = {"routes": [["c1"], ["c2", "c3", "c4"]]}
MEMORY = Memory.of([(LIGHT, TOGETHER), (HEAVY, APART)])


@st.composite
def plans(draw):
    order = draw(st.permutations(range(1, 9)))
    cuts = sorted(draw(st.sets(st.integers(1, 7))))
    return [order[left:right] for left, right in zip([0, *cuts], [*cuts, 8], strict=True)]


def edge_set(routes):
    pairs = (zip([0, *route], [*route, 0], strict=True) for route in routes)
    return {(min(edge), max(edge)) for route in pairs for edge in route}


@given(plans(), plans())
def test_tours_have_the_edges_of_their_routes(one, other):
    assert from_tour(to_tour(one)) == one
    edges = distinct_edges([to_tour(one), to_tour(other)])
    listed = list(map(tuple, edges.tolist()))
    assert listed == sorted(edge_set(one) | edge_set(other))
    for way in (edges, edges[:, ::-1]):
        assert drives(to_tour(one), way, 9).tolist() == [edge in edge_set(one) for edge in listed]


def test_the_most_similar_period_is_recalled_first():
    assert from_tour(MEMORY.recall(LIGHT, 2).tours[0]) == [[1, 2, 3], [4]]
    assert from_tour(MEMORY.recall(HEAVY, 2).tours[0]) == [[1], [2, 3, 4]]


def test_of_equal_periods_the_newest_is_recalled_first():
    memory = Memory.of([(LIGHT, TOGETHER), (LIGHT, APART)])
    assert from_tour(memory.recall(LIGHT, 1).tours[0]) == [[1], [2, 3, 4]]


def test_training_does_not_recall_the_period_to_predict():
    (tour,) = MEMORY.recall(HEAVY, 2, without=1).tours
    assert from_tour(tour) == [[1, 2, 3], [4]]


def test_recall_follows_ids_when_customers_leave_join_and_change_places():
    today = replace(LIGHT.subset(np.array([0, 3, 1, 2])), customers=("c3", "c1", "new"))
    recall = MEMORY.recall(today, 1)
    assert from_tour(recall.tours[0]) == [[2, 1]]
    assert recall.demands.tolist() == [[0, 2, 2, ABSENT]]


def test_features_count_uses_and_load_past_routes_with_the_demands_of_today():
    rows = edge_features(HEAVY, MEMORY.recall(HEAVY, 2), np.array([[2, 1], [2, 3], [1, 4]]))
    column = dict(zip(FEATURES, rows.T.tolist(), strict=True))
    assert column["in_nearest"] == [0, 1, 0]
    assert column["share_of_all"] == [0.5, 1, 0]
    # The route 1 2 3 would carry 12 today, and the mean over all nodes is 2.8.
    assert column["share_that_fits"] == [0, 0.5, 0]
    assert column["mean_overload"] == pytest.approx([2 / 2.8, 1 / 2.8, 0])


def test_features_are_finite_without_distances_or_demands():
    empty = instance_at([(0, 0)] * 5, [0] * 4, 10)
    recall = Memory.of([(empty, TOGETHER)]).recall(empty, 1)
    assert np.isfinite(edge_features(empty, recall, distinct_edges(recall.tours))).all()


def test_beliefs_ignore_direction_and_doubt_what_they_do_not_list():
    asked = np.array([[2, 1], [1, 2], [1, 0], [0, 2], [7, 8]])
    probabilities = EdgeProbabilities(np.array([[0, 1], [1, 2]]), np.array([0.25, 1]))
    assert probabilities.doubt(asked).tolist() == [0, 0, 0.75, 1, 1]
    assert EdgeProbabilities.certain_of(np.empty((0, 2), np.intp)).doubt(asked).tolist() == [1] * 5
