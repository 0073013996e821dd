from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline, Request
from planloop.optimisation.batching.protocol import RecurringTasks
from planloop.optimisation.batching.sets import Sets
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.distances import Computed, Tabulated, full_matrix
from planloop.problems.clustered.check import check
from planloop.problems.clustered.instance import Instance, Sites
from planloop.problems.clustered.solver.batches import ClusterBatching


def scattered(seed, customers=7, clusters=5, one_way=False, vehicles=None, exactly=False):
    rng, none = np.random.default_rng(seed), np.zeros(customers + 1)
    distances = Computed(rng.uniform(0, 30, (customers + 1, 2)), "rounded" if seed % 2 else "exact")
    if one_way:
        table = full_matrix(distances) * rng.uniform(1, 2, (customers + 1, customers + 1))
        distances = Tabulated(table, np.arange(customers + 1))
    demands = rng.integers(0, 10, clusters).astype(float)
    capacity = demands.sum() / 3 + demands.max()
    sites = Sites(
        "", tuple(range(1, customers + 1)), none, capacity, distances, none, vehicles=vehicles
    )
    cluster_of = np.append(-1, rng.permutation(np.arange(customers) % clusters))
    return Instance(sites, tuple(range(clusters)), cluster_of, demands, exactly)


def brute_force(instance, fleet):
    distances = full_matrix(instance.sites.distances).tolist()

    @cache
    def tour(members):
        orders = permutations(np.flatnonzero(np.isin(instance.cluster_of, members)).tolist())
        return min(sum(distances[a][b] for a, b in pairwise([0, *way, 0])) for way in orders)

    # Numbering the routes by their first cluster leaves out most repeats.
    choices = map(np.array, product(*(range(task + 1) for task in range(fleet.tasks))))
    allowed = filter(fleet.allows, choices)
    return min(sum(tour(tuple(held)) for held in Sets.held(owners)) for owners in allowed)


def checked_cost(instance, batching, owners):
    verdict = check(instance, batching.plan_of(owners))
    assert verdict.violations == ()
    assert batching.fleet.allows(owners)
    assert verdict.cost == pytest.approx(batching.price(Sets.held(owners)).sum())
    return verdict.cost


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("one_way", [False, True])
@pytest.mark.parametrize(("vehicles", "exactly"), [(None, False), (3, False), (4, True)])
def test_the_search_agrees_with_brute_force(seed, one_way, vehicles, exactly):
    instance = scattered(seed, one_way=one_way, vehicles=vehicles, exactly=exactly)
    batching = ClusterBatching(instance)
    cost = checked_cost(instance, batching, batching.search(None, Steps(1000), seed))
    assert cost == pytest.approx(brute_force(instance, batching.fleet))


@pytest.mark.parametrize(("customers", "clusters"), [(1, 1), (2, 1), (2, 2), (700, 1), (700, 350)])
@pytest.mark.parametrize("one_way", [False, True])
def test_any_shape_gets_a_plan(customers, clusters, one_way):
    instance = scattered(0, customers, clusters, one_way)
    batching = ClusterBatching(instance)
    checked_cost(instance, batching, batching.search(None, Steps(50), 0))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("golden/Golden_1-C17-N241.cluvrp", 4640), ("gvrp/Golden_5-C14-N201.gvrp", 6970)],
)
def test_published_optima_are_reached(clustered, benchmark_data, name, optimum):
    instance = clustered().read_instance(benchmark_data / "clustered" / name)
    batching = ClusterBatching(instance)
    assert checked_cost(instance, batching, batching.search(None, Steps(20_000), 0)) == optimum


@pytest.mark.parametrize("steps", [0, 200])
@pytest.mark.parametrize("start", [[-1] * 12, [0] * 12, range(12), [7, -1, 40] * 4])
def test_a_start_may_break_any_limit(start, steps):
    instance = scattered(1, 30, 12, vehicles=5, exactly=True)
    batching = ClusterBatching(instance)
    checked_cost(instance, batching, batching.search(np.array(start), Steps(steps), 0, 0.1))


def test_steps_repeat_and_a_polish_loses_nothing(districts):
    one, other = ClusterBatching(districts), ClusterBatching(districts)
    owners = one.search(None, Steps(500), 3)
    assert (owners == other.search(None, Steps(500), 3)).all()
    before = checked_cost(districts, one, owners)
    assert checked_cost(districts, one, one.search(owners, Steps(200), 4, 0.1)) <= before


def test_a_price_depends_on_the_set_alone_even_when_the_cache_overflows(districts):
    sets = Sets.held(np.random.default_rng(0).integers(16, size=(500, 48)))
    backwards = np.arange(len(sets))[::-1]
    small = ClusterBatching(districts, max_sets=1)
    prices = ClusterBatching(districts).price(sets)
    assert (small.price(sets.take(backwards))[backwards] == prices).all()
    assert len(small.priced()[0]) < len(sets) / 1.5


def test_a_search_goes_on_when_the_cache_overflows():
    instance = scattered(2, 40, 30)
    batching = ClusterBatching(instance, max_sets=1)
    checked_cost(instance, batching, batching.search(None, Steps(5000), 0))


def test_priced_sets_fit_and_come_once_with_the_cost_of_their_tours(districts):
    batching = ClusterBatching(districts)
    best = batching.search(None, Steps(300), 0)
    sets, costs = batching.priced()
    listed = [tuple(members) for members in sets]
    assert len(set(listed)) == len(listed)
    assert all(list(members) == sorted(members) for members in listed)
    assert {tuple(members) for members in Sets.held(best)} <= set(listed)
    assert (sets.incidence(48) @ districts.demands <= districts.sites.capacity).all()
    assert (batching.price(sets) <= costs).all()
    tours = [batching.tour_of(members) for members in sets]
    lengths = [check(districts, {"routes": [tour]}).cost for tour in tours]
    assert lengths == batching.price(sets).tolist()


def test_only_a_tour_of_whole_clusters_is_taken(four):
    batching = ClusterBatching(four)
    for tour in ([], [1], [2], [2, 3], [1, 2, 2], [1, 9], ["1", "2"]):
        batching.offer_tour(tour)
    assert len(batching.priced()[0]) == 0
    batching.offer_tour([4, 9, 3])
    sets, costs = batching.priced()
    assert (sets[0].tolist(), costs.tolist()) == ([1, 2], [12])


def test_names_last_across_days_unless_a_customer_moves(districts):
    present = np.arange(1, 48, 2)
    whole = ClusterBatching(districts)
    day = ClusterBatching(districts.day(present, np.ones(24)))
    assert isinstance(day, RecurringTasks)
    keys, regions = whole.task_keys(), whole.regions()
    assert day.task_keys() == keys[1::2]
    shared = {name: tasks for name, tasks in day.regions().items() if name in regions}
    assert len(shared) > 24
    for name, tasks in shared.items():
        assert set(present[tasks]) == set(regions[name]) & set(present)
    points = districts.sites.distances.points.copy()
    points[1] += 1
    sites = replace(districts.sites, distances=Computed(points, "rounded"))
    assert set(keys) - set(ClusterBatching(replace(districts, sites=sites)).task_keys()) == {
        keys[0]
    }


def test_another_days_plan_gives_what_still_applies(four):
    owners = ClusterBatching(four).owners_in({"routes": [[9], [2, 1], [4]]})
    assert owners.tolist() == [0, -1, 1]


def test_demands_that_cannot_be_packed_have_no_plan(four):
    tight = replace(four, demands=np.array([5.0, 5, 8]), sites=replace(four.sites, capacity=9.0))
    with pytest.raises(NoPlanError, match="2 vehicles of capacity 9"):
        ClusterBatching(tight).search(None, Steps(100), 0)


@pytest.mark.parametrize("seconds", [0, 0.8])
def test_the_baseline_is_no_worse_than_its_reference(clustered, districts, seconds):
    problem, batching = clustered(), ClusterBatching(districts)
    reference = batching.plan_of(batching.search(None, Steps(2000), 0))
    problem.warm_up(False)
    plan = problem.solve(Request(districts, Deadline.after(seconds), reference=reference)).plan
    assert check(districts, plan).feasible
    assert check(districts, plan).cost <= check(districts, reference).cost
