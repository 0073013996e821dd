from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from planloop.core.errors import OutOfScopeError
from planloop.methods.edge_fixing.paper.chains import fixed_chains, shrink
from planloop.optimisation.routing.model.arrays import RoutingModel

PLACES = np.arange(6.0)
LINE = RoutingModel(np.abs(PLACES[:, None] - PLACES), np.array([0.0, 1, 1, 1, 1, 1]), 5, PLACES * 0)
"""Five customers of one unit, each a step farther from the depot."""
ROUTE = [1, 2, 3, 4, 5]


def along(*probabilities):
    return dict(zip(pairwise([0, *ROUTE, 0]), probabilities, strict=True))


def length(model, routes):
    return sum(model.distances[leg] for route in routes for leg in pairwise([0, *route, 0]))


def test_only_edges_above_one_half_are_fixed():
    """The depot's edges count like any other."""
    chains = fixed_chains(LINE, [ROUTE], along(0.9, 0.51, 0.5, 0.1, 0.9, 0.9))

    assert chains == [[0, 1, 2], [4, 5, 0]]


def test_edges_match_in_either_direction_and_unnamed_ones_stay_free():
    """A customer's absence joins two others by an edge that was never predicted."""
    assert fixed_chains(LINE, [ROUTE], {(3, 2): 0.9}) == [[2, 3]]


@pytest.mark.parametrize(
    ("capacity", "chains"),
    [(5, [ROUTE]), (4, [[1, 2], [3, 4, 5]]), (2, [[1, 2], [3, 4]]), (1, [])],
)
def test_least_likely_edge_is_unfixed_until_every_chain_fits(capacity, chains):
    """First 2-3 goes, then 4-5, then the rest."""
    probabilities = along(0, 0.9, 0.6, 0.8, 0.7, 0)

    assert fixed_chains(replace(LINE, capacity=capacity), [ROUTE], probabilities) == chains


@pytest.mark.parametrize(("limit", "chains"), [(15, [ROUTE]), (14.9, [[1, 2], [3, 4, 5]])])
def test_chain_must_fit_the_shift(limit, chains):
    """The whole route drives 10 and serves for 5."""
    model = replace(LINE, service_times=LINE.demands, max_duration=limit)

    assert fixed_chains(model, [ROUTE], along(0, 0.9, 0.6, 0.8, 0.7, 0)) == chains


def test_chain_may_fit_backwards():
    """A fixed edge has no direction, so a slow way forward does not unfix it."""
    distances = LINE.distances.copy()
    distances[2, 3] = 100
    model = replace(LINE, distances=distances, max_duration=10)

    assert fixed_chains(model, [ROUTE], along(0, 1, 1, 1, 1, 0)) == [ROUTE]


def test_lone_customer_may_gain_a_neighbour():
    """Its one edge to the depot is fixed once, not twice."""
    chains = fixed_chains(LINE, [[1], [2, 3, 4, 5]], {(0, 1): 0.9})

    assert shrink(LINE, chains).model.fixed_edges == ((0, 1),)


def test_shrinking_by_hand():
    """The chain 0-1-2-3-4 leaves its two end customers, with all the load and the length."""
    shrunk = shrink(replace(LINE, service_times=PLACES), [[0, 1, 2, 3, 4]])

    assert shrunk.nodes == [0, 1, 4, 5]
    assert set(shrunk.model.fixed_edges) == {(0, 1), (1, 2)}
    assert shrunk.model.demands.tolist() == [0, 3, 1, 1]
    assert shrunk.model.service_times.tolist() == [0, 6, 4, 5]
    assert shrunk.model.distances[1, 2] == 3


@pytest.mark.parametrize("routes", [[ROUTE], [ROUTE[::-1]], [[5], [4, 3, 2, 1]]])
def test_shrinking_keeps_plans_and_their_costs(routes):
    """On an asymmetric table each direction has its own cost, and the original is untouched."""
    distances = np.random.default_rng(0).uniform(1, 9, (6, 6))
    model = replace(LINE, distances=distances.copy())
    shrunk = shrink(model, [[1, 2, 3, 4]])
    smaller = shrunk.shrink_routes(routes)

    assert shrunk.expand_routes(smaller) == routes
    assert length(shrunk.model, smaller) == pytest.approx(length(model, routes))
    np.testing.assert_array_equal(model.distances, distances)


def test_chains_that_need_a_larger_fleet_are_declined():
    """Two finished routes leave customer 5 to a third vehicle."""
    chains = [[0, 1, 2, 0], [0, 3, 4, 0]]

    assert shrink(replace(LINE, vehicles=3), chains).model.vehicles == 3
    with pytest.raises(OutOfScopeError, match="more than the 2 vehicles"):
        shrink(replace(LINE, vehicles=2), chains)
