import math
from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.methods.edge_fixing.paper.chains import fixed_chains, shrink
from planloop.optimisation.routing.exact import solve as exact
from planloop.optimisation.routing.exact.bounds import (
    depot_distances,
    neighbour_bound,
    radial_bound,
)
from planloop.optimisation.routing.exact.edges import usable_edges
from planloop.optimisation.routing.exact.partition import cheapest_partition
from planloop.optimisation.routing.exact.pool import pool_within
from planloop.optimisation.routing.exact.root import relax
from planloop.optimisation.routing.exact.solve import branch_and_cut, solve_exact
from planloop.optimisation.routing.exact.subsets import optimal_routes
from planloop.optimisation.routing.model.arrays import RoutingModel

pytestmark = pytest.mark.usefixtures("compiled")

SEEDS = range(60)


@pytest.fixture(scope="module")
def compiled():
    exact.warm_up()


def no_search(model, deadline, seed, start):
    """On small models the search is always right, which would hide a cut that is wrong."""
    raise NoPlanError


tree_alone = partial(branch_and_cut, find_plan=no_search)


def random_model(seed):
    """Up to seven customers, with every feature in about half of the models."""
    random = np.random.default_rng(seed)
    nodes = int(random.integers(2, 9) if seed % 5 == 0 else 8)
    points = random.uniform(0, 100, (nodes, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    if random.random() < 0.6:
        # This also breaks the triangle inequality.
        distances *= random.uniform(0.3, 2, distances.shape)
        distances = distances if random.random() < 0.6 else (distances + distances.T) / 2
    demands = random.uniform(0, 10, nodes) * (random.random(nodes) < 0.8)
    service = random.uniform(0, 30, nodes) * random.integers(2)
    demands[0] = service[0] = 0
    if random.random() < 0.5:
        distances, demands = distances.round(), demands.round()
    capacity = float(random.integers(10, 25))
    trips = distances[0] + distances[:, 0] + service
    duration = trips.max() * random.uniform(0.95, 1.5) if random.random() < 0.5 else math.inf
    fleet = max(1, math.ceil(demands.sum() / capacity)) + int(random.integers(2))
    path = random.permutation(nodes)[: random.choice([0, 0, 2, 3, 4])].tolist()
    return RoutingModel(
        distances=distances,
        demands=demands,
        capacity=capacity,
        service_times=service,
        max_duration=duration,
        vehicles=fleet if random.random() < 0.5 else None,
        fixed_edges=tuple(pairwise(path)),
    )


def route_cost(model, route):
    """Infinite if the route breaks a limit, or parts the two ends of a fixed edge."""
    legs = list(pairwise([0, *route, 0]))
    length = sum(model.distances[leg] for leg in legs)
    fits = (
        sum(model.demands[stop] for stop in route) <= model.capacity + 1e-9
        and length + sum(model.service_times[stop] for stop in route) <= model.max_duration + 1e-9
        and all(
            (one, other) in legs or (other, one) in legs
            for one, other in model.fixed_edges
            if one in route or other in route
        )
    )
    return length if fits else math.inf


def plan_cost(model, routes):
    assert sorted(stop for route in routes for stop in route) == list(range(1, len(model.demands)))
    assert len(routes) <= (model.vehicles or math.inf)
    return sum(route_cost(model, route) for route in routes)


def brute_force(model):
    """The least cost over every partition of the customers and every order of each part."""
    customers = range(1, len(model.demands))
    single = {
        frozenset(stops): min(route_cost(model, order) for order in permutations(stops))
        for size in customers
        for stops in combinations(customers, size)
        if model.demands[list(stops)].sum() <= model.capacity + 1e-9
    }

    def cheapest(left, vehicles):
        if not left or not vehicles:
            return math.inf if left else 0
        firsts = (stops for stops in single if stops <= left and min(left) in stops)
        costs = (single[stops] + cheapest(left - stops, vehicles - 1) for stops in firsts)
        return min(costs, default=math.inf)

    return cheapest(frozenset(customers), model.vehicles or len(customers))


def assert_solves(model, solve):
    optimum = brute_force(model)
    if optimum == math.inf:
        with pytest.raises(NoPlanError, match="proven"):
            solve(model, Deadline.after(60))
        return
    result = solve(model, Deadline.after(60))
    assert result.optimal
    assert plan_cost(model, result.routes) == pytest.approx(optimum, rel=1e-8, abs=0)
    assert result.bound == pytest.approx(optimum, rel=1e-8, abs=0)


def scattered(customers, seed=0):
    random = np.random.default_rng(seed)
    x, y = random.uniform(0, 1000, (2, customers + 1))
    demands = np.append(0.0, random.integers(1, 20, customers))
    distances = np.hypot(x[:, None] - x, y[:, None] - y)
    return RoutingModel(distances, demands, 100, np.zeros(customers + 1), symmetric=True)


@pytest.mark.parametrize("solve", [solve_exact, branch_and_cut])
@pytest.mark.parametrize("seed", SEEDS)
def test_agrees_with_brute_force(seed, solve):
    """The optimum is found and proven, or it is proven that there is no plan."""
    assert_solves(random_model(seed), solve)


@pytest.mark.parametrize("seed", SEEDS)
def test_tree_alone_agrees_with_brute_force(seed):
    """No cut removes the optimum, and no broken plan gets past the cuts."""
    assert_solves(random_model(seed), tree_alone)


@pytest.mark.parametrize("seed", SEEDS)
def test_enumeration_alone_agrees_with_brute_force(seed):
    """With a free fleet it leaves only a model without any plan to the tree."""
    model = replace(random_model(seed), vehicles=None)
    routes = optimal_routes(model, Deadline.after(60))

    assert (plan_cost(model, routes) if routes else math.inf) == pytest.approx(brute_force(model))


def pool_below(model, cutoff, max_paths=100_000):
    ample = Deadline.after(60)
    edges = usable_edges(model, depot_distances(model, ample), math.inf)
    root = relax(model, edges, None, math.inf, ample, 0)
    gap = cutoff - root.bound
    return pool_within(model, edges, root.reduced_costs, gap, max_paths), gap


@pytest.mark.parametrize("room", [1 - 1e-6, 1 + 1e-6, 1.1, 3])
@pytest.mark.parametrize("seed", SEEDS)
def test_pool_alone_has_the_optimum_if_it_is_below_the_ceiling(seed, room):
    model = random_model(seed)
    optimum = brute_force(model)
    cutoff = min(optimum, 1e4) * room
    pool, gap = pool_below(model, cutoff)
    found = cheapest_partition(pool, cutoff, gap, model.vehicles, Deadline.after(60))

    assert found.complete
    cost = plan_cost(model, found.routes) if found.routes else math.inf
    assert cost == pytest.approx(optimum if optimum < cutoff else math.inf)


@pytest.mark.parametrize("seed", range(6))
def test_pool_and_tree_agree_beyond_brute_force(seed):
    model = replace(scattered(17, seed), capacity=45, fixed_edges=((1, 2), (0, 3)))
    optimum = plan_cost(model, tree_alone(model, Deadline.after(60)).routes)
    pool, gap = pool_below(model, 1.03 * optimum)
    found = cheapest_partition(pool, 1.03 * optimum, gap, None, Deadline.after(60))

    assert plan_cost(model, found.routes) == pytest.approx(optimum)


def test_pool_without_room_or_time_proves_nothing():
    model = replace(scattered(12), capacity=45)
    pool, gap = pool_below(model, 1e5)

    assert pool_below(model, 1e5, max_paths=50)[0] is None
    assert cheapest_partition(pool, 1e5, gap, None, Deadline.after(0)) == (None, False)


@pytest.mark.parametrize("seed", SEEDS)
def test_poor_first_plan_rules_out_no_optimal_edge(seed):
    """Links are dropped against the best plan known, here the optimum of jumbled distances."""
    model = replace(random_model(seed), max_duration=math.inf, vehicles=None, fixed_edges=())
    noise = np.random.default_rng(seed).uniform(0.6, 1.6, model.distances.shape)
    poor = solve_exact(replace(model, distances=model.distances * noise), Deadline.after(60))

    assert_solves(model, partial(branch_and_cut, find_plan=lambda *arguments: poor.routes))


@pytest.mark.parametrize("seed", SEEDS)
def test_shrunk_chains_have_the_optimum_of_their_fixed_edges(seed):
    """Hiding a chain's inner customers loses no plan and admits none, under any of the limits."""
    random = np.random.default_rng(seed)
    model = replace(random_model(seed), vehicles=None, fixed_edges=())
    route = (1 + random.permutation(len(model.demands) - 1)).tolist()
    likelihoods = {edge: random.uniform(0.3, 1) for edge in pairwise([0, *route, 0])}
    chains = fixed_chains(model, [route], likelihoods)
    fixed = replace(model, fixed_edges=tuple(e for chain in chains for e in pairwise(chain)))
    shrunk, optimum = shrink(model, chains), brute_force(fixed)

    assert brute_force(shrunk.model) == pytest.approx(optimum)
    if optimum < math.inf:
        routes = shrunk.expand_routes(solve_exact(shrunk.model, Deadline.after(60)).routes)
        assert plan_cost(fixed, routes) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", SEEDS[:30])
def test_every_bound_is_below_the_optimum(seed):
    """That holds too where time runs out before the shortest paths are known."""
    model = replace(random_model(seed), max_duration=math.inf, vehicles=None, fixed_edges=())
    ample, optimum = Deadline.after(60), brute_force(model) + 1e-6
    edges = usable_edges(model, depot_distances(model, ample), math.inf)

    assert relax(model, edges, None, math.inf, ample, seed).bound <= optimum
    for deadline in (ample, Deadline.after(0)):
        assert radial_bound(model, depot_distances(model, deadline)) <= optimum
        assert neighbour_bound(model, deadline) <= optimum


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e11])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_unit_of_distance_does_not_matter(seed, unit):
    """The solvers' tolerances are absolute, so costs are scaled for them."""
    model = replace(random_model(seed), max_duration=math.inf, vehicles=None, fixed_edges=())

    assert_solves(replace(model, distances=model.distances * unit), tree_alone)


@pytest.mark.parametrize("solve", [solve_exact, branch_and_cut])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_missing_roads(seed, solve):
    """Tables mark a missing road with a huge distance."""
    model = replace(random_model(seed), max_duration=math.inf, vehicles=None, fixed_edges=())
    missing = np.random.default_rng(seed).random(model.distances.shape) < 0.3

    assert_solves(replace(model, distances=np.where(missing, 1e15, model.distances)), solve)


@pytest.mark.parametrize("solve", [solve_exact, tree_alone])
@pytest.mark.parametrize(("capacity", "routes"), [(0.6, 1), (0.599999, 2)])
def test_decimal_demands_fill_a_vehicle_exactly(capacity, routes, solve):
    """0.1 + 0.2 + 0.3 is above 0.6 in floats, yet fits."""
    model = RoutingModel(1 - np.eye(4), np.array([0, 0.1, 0.2, 0.3]), capacity, np.zeros(4))

    assert len(solve(model, Deadline.after(60)).routes) == routes


@pytest.mark.parametrize("solve", [solve_exact, tree_alone])
@pytest.mark.parametrize(("limit", "routes"), [(7, 1), (6.99999, 2)])
def test_route_may_take_its_whole_shift(limit, routes, solve):
    """Four legs and three services of one unit each."""
    service = np.array([0.0, 1, 1, 1])
    model = RoutingModel(1 - np.eye(4), np.zeros(4), 1, service, max_duration=limit)

    assert len(solve(model, Deadline.after(60)).routes) == routes


@pytest.mark.parametrize("solve", [solve_exact, tree_alone])
@pytest.mark.parametrize(
    "limits",
    [{"capacity": 5}, {"vehicles": 1}, {"vehicles": 2}, {"max_duration": 2.9}],
    ids=["one demand", "total demand", "packing", "round trip"],
)
def test_infeasibility_is_proven(limits, solve):
    """Three demands of 6 need three vehicles of 10, and each round trip takes 3."""
    model = RoutingModel(1 - np.eye(4), np.array([0.0, 6, 6, 6]), 10, np.array([0.0, 1, 1, 1]))

    with pytest.raises(NoPlanError, match="proven"):
        solve(replace(model, **limits), Deadline.after(60))


def test_no_customers():
    """The empty plan is optimal."""
    model = RoutingModel(np.zeros((1, 1)), np.zeros(1), 1, np.zeros(1))

    assert solve_exact(model, Deadline.after(0)) == exact.ExactResult([], 0, optimal=True)


def test_running_out_of_time_proves_nothing():
    """Without a plan or a proof, the message leaves open whether there is a plan."""
    with pytest.raises(NoPlanError, match="one may exist"):
        tree_alone(scattered(30), Deadline.after(0))


@pytest.mark.parametrize(
    ("customers", "seconds"),
    [(30, 0), (150, 1), (600, 1), pytest.param(3000, 0.5, marks=pytest.mark.slow)],
)
def test_time_limit_leaves_a_plan_and_a_bound(customers, seconds):
    """Whichever stage the size and the time allow."""
    model = scattered(customers)
    result = solve_exact(model, Deadline.after(seconds))

    assert not result.optimal
    assert 0 < result.bound < plan_cost(model, result.routes) < math.inf


def test_pricing_reaches_edges_outside_the_first_programme():
    """Two far clusters, where no customer's nearest edges lead to the other."""
    x = np.concatenate([[0], 1000 + np.arange(12), 1100 + np.arange(12)])
    model = RoutingModel(np.abs(x[:, None] - x) * 1.0, np.zeros(25), 1, np.zeros(25))
    ample = Deadline.after(60)
    edges = usable_edges(model, depot_distances(model, ample), math.inf)

    assert relax(model, edges, None, math.inf, ample, 0).bound == pytest.approx(2 * 1111)
