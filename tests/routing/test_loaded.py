"""The search with items on a floor."""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.packing.features import FEATURES
from planloop.optimisation.packing.network import fit_network
from planloop.optimisation.routing.search.loaded.annealer import search_loaded
from tests.routing.by_hand import checked_cost, optimum, random_model, with_windows

FLOOR = (10, 12)


def random_cargo(seed, customers=7):
    generator = np.random.default_rng(seed)
    counts = generator.integers(1, 3, customers)
    return Cargo.owned(FLOOR, [[], *(generator.integers(2, 7, (count, 2)) for count in counts)])


def stowed_cost(model, checker, routes):
    """Paints every item on the floor."""
    for route in routes:
        floor, items = np.zeros(FLOOR, int), checker.cargo.of(route)
        for (x, y), (width, height) in zip(checker.positions(route), items, strict=True):
            floor[x : x + width, y : y + height] += 1
        assert np.count_nonzero(floor) == items.prod(axis=1).sum()
    return checked_cost(model, routes)


def loaded_optimum(model, cargo):
    checker = Checker(cargo)
    packs = cache(lambda group: checker.check(sorted(group), Deadline.after(60)))
    return optimum(model, lambda route: packs(frozenset(route)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("timed", [with_windows, lambda model: model])
@pytest.mark.parametrize("limits", [{"capacity": 15}, {"capacity": math.inf, "vehicles": 2}])
def test_finds_the_optimum_of_small_models(seed, timed, limits):
    model, checker = timed(random_model(seed, **limits)), Checker(random_cargo(seed))
    if (best := loaded_optimum(model, checker.cargo)) == math.inf:
        with pytest.raises(NoPlanError):
            search_loaded(model, checker, Steps(8_000), 0)
    else:
        routes = search_loaded(model, checker, Steps(8_000), 0)
        assert stowed_cost(model, checker, routes) == pytest.approx(best)


def test_area_alone_does_not_make_a_load_fit():
    model = random_model(0, 3, capacity=math.inf)
    checker = Checker(Cargo.owned(FLOOR, [[], [(6, 7)], [(6, 7)], [(6, 6)]]))
    assert len(search_loaded(model, checker, Steps(500), 0)) == 3
    with pytest.raises(NoPlanError):
        search_loaded(replace(model, vehicles=2), checker, Steps(500), 0)


def test_floors_may_be_filled_completely():
    model = random_model(0, 24, capacity=math.inf, vehicles=6)
    checker = Checker(Cargo.owned(FLOOR, [[], *[[(5, 6)]] * 24]))
    assert stowed_cost(model, checker, search_loaded(model, checker, Steps(3_000), 0)) > 0


def test_a_customer_whose_items_do_not_fit_leaves_no_plan():
    checker = Checker(Cargo.owned(FLOOR, [[], [(6, 7), (6, 7)]]))
    with pytest.raises(NoPlanError, match="do not fit"):
        search_loaded(random_model(0, 1), checker, Steps(100), 0)


def test_no_customers_need_no_routes():
    assert search_loaded(random_model(0, 0), Checker(random_cargo(0, 0)), Steps(100), 0) == []


@pytest.mark.parametrize("start", [None, [[3]], [list(range(1, 41))]])
def test_any_start_is_repaired_even_without_time(start):
    model, checker = random_model(2, 40, capacity=math.inf), Checker(random_cargo(2, 40))
    routes = search_loaded(model, checker, Deadline.after(0), 0, start)
    assert stowed_cost(model, checker, routes) > 0


def test_the_watch_hears_each_better_cost_and_counted_steps_repeat():
    def heard():
        model, checker, costs = random_model(3, 25, capacity=30), Checker(random_cargo(3, 25)), []
        routes = search_loaded(model, checker, Steps(3_000), 1, watch=costs.append)
        assert costs[-1] == pytest.approx(stowed_cost(model, checker, routes))
        return costs

    costs = heard()
    assert len(costs) > 1
    assert all(earlier > later for earlier, later in pairwise(costs))
    assert heard() == costs


@pytest.mark.parametrize("logit", [-50.0, 50.0])
def test_a_wrong_prediction_leaves_the_plan_sound(logit):
    network = fit_network([(np.zeros((1, FEATURES)), np.array([logit]))], threshold=0.5)
    model, checker = random_model(4, 20, capacity=30), Checker(random_cargo(4, 20), network)
    assert stowed_cost(model, checker, search_loaded(model, checker, Steps(2_000), 0)) > 0
