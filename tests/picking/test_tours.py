import numpy as np
import pytest

from planloop.optimisation.batching.sets import Sets
from planloop.problems.picking.check import tour_lengths
from tests.picking.floors import all_distances, from_file, held_karp, picking, random_day


def prices_and_optima(problem, folder):
    """Also asserts that each tour is valid and as long as its price."""
    day = random_day(problem, folder, 150)
    batching = problem.batching(day)
    owners = np.unique(np.random.default_rng(1).permutation(150) * 2 // 5, return_inverse=True)[1]
    plan = batching.plan_of(owners)
    sets = Sets.of([order - 1 for order in batch["orders"]] for batch in plan["batches"])
    prices, distances = batching.price(sets), all_distances(day.layout)
    assert problem.check(day, plan).feasible
    assert tour_lengths(day, plan["batches"]) == pytest.approx(prices)
    return prices, np.array([held_karp(distances, day, orders) for orders in sets])


@pytest.mark.parametrize(
    "keys",
    [
        {"aisles": 1, "positions": 1},
        {"aisles": 1, "blocks": 3},
        {"aisles": 6, "positions": 9},
        {"aisles": 6, "positions": 9, "blocks": 2, "aisle_spacing": 1.25},
        {"aisles": 5, "positions": 7, "blocks": 3, "depot_aisle": 3, "depot_distance": 2.5},
        {"aisles": 3, "positions": 130, "blocks": 2, "depot_aisle": 3},
    ],
)
def test_tours_are_exact_up_to_three_blocks(keys, tmp_path):
    prices, optima = prices_and_optima(picking(**keys), tmp_path)
    assert prices == pytest.approx(optima)


def test_tours_are_exact_with_diagonal_arcs_at_the_depot(tmp_path):
    problem = from_file(tmp_path)
    prices, optima = prices_and_optima(problem, tmp_path)
    assert random_day(problem, tmp_path, 1).layout.has_exact_tours
    assert prices == pytest.approx(optima)


@pytest.mark.parametrize("kind", ["many blocks", "shortcut"])
def test_other_floors_get_good_tours(kind, tmp_path):
    many = kind == "many blocks"
    problem = picking(aisles=6, blocks=5) if many else from_file(tmp_path, [(2, 23, 1.5)])
    prices, optima = prices_and_optima(problem, tmp_path)
    assert not random_day(problem, tmp_path, 1).layout.has_exact_tours
    assert (prices >= optima - 1e-9).all()
    assert prices.sum() <= 1.01 * optima.sum()


@pytest.mark.parametrize("extra_arcs", [[], [(2, 23, 1.5)]])
def test_distances_and_drawn_walks_are_shortest_paths(extra_arcs, tmp_path):
    layout = random_day(from_file(tmp_path, extra_arcs), tmp_path, 1).layout
    distances = all_distances(layout)
    pairs = np.indices(distances.shape).reshape(2, -1)
    assert layout.ways.between(*pairs) == pytest.approx(distances.ravel())
    tour = np.array([0, 24, 2, 3, 13, 0])
    walk = layout.ways.walk(tour)
    assert len(walk) > len(tour)
    length = distances[tour[:-1], tour[1:]].sum()
    assert distances[walk[:-1], walk[1:]].sum() == pytest.approx(length)
