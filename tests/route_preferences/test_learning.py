"""The learned costs of arcs, their training and the search that minimises them."""

import datetime as dt
import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

from planloop.core.errors import NoPlanError, PlanloopError
from planloop.core.method import Example
from planloop.methods.route_preferences.costs.memory import MAX_DAYS, Memory
from planloop.methods.route_preferences.costs.model import ArcModel
from planloop.methods.route_preferences.costs.scaling import scaled_like
from planloop.methods.route_preferences.costs.training import train
from planloop.methods.route_preferences.search import plan_routes
from planloop.methods.route_preferences.sequencing import resequence
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.arrays import RoutingModel, to_tour
from planloop.optimisation.routing.model.distances import Computed, full_matrix
from planloop.optimisation.routing.model.instance import Instance, Record
from planloop.optimisation.routing.solve import routing_model, to_plan

MONDAY = dt.date(2024, 1, 1)
PLACES = dict(zip("abcdefgh", np.random.default_rng(0).random((8, 2)), strict=True))
USUAL, FRIDAYS = ["abcd", "efgh"], ["ahc", "gbe", "fd"]


def day(number, routes, places=PLACES, **fields):
    """An example whose orders are the stops of its executed routes, unless `customers` is given."""
    customers = fields.pop("customers", tuple(sorted(set().union(*routes))))
    points = np.array([(0.5, 0.5), *(places[customer] for customer in customers)])
    instance = Instance(
        name="day",
        customers=customers,
        demands=np.array([0.0] + [1.0] * len(customers)),
        capacity=100,
        distances=Computed(points, "exact"),
        service_times=np.zeros(len(points)),
        executed=Record(tuple(map(tuple, routes)), 0.0),
        **fields,
    )
    return Example(MONDAY + dt.timedelta(number), instance, {})


def weeks(count):
    return [day(number, FRIDAYS if number % 7 == 4 else USUAL) for number in range(7 * count)]


def zoned_day(number, size=30):
    """New customers in three zones that overlap on the map. The driver finishes each in turn."""
    random = np.random.default_rng(number)
    places = {f"{number}-{index:02}": random.random(2) for index in range(size)}
    zones = dict(zip(places, random.choice(list("XYZ"), size).tolist(), strict=True))
    route = sorted(places, key=lambda stop: (zones[stop], np.arctan2(*(places[stop] - 0.5))))
    features = {
        "zone": (None, *zones.values()),
        "name": (None, *places),
        "kind": (None, *random.choice(["shop", "home"], size).tolist()),
    }
    return day(number, [route], places, features=features)


def plan(model, example, **vetoes):
    instance = example.instance
    costs = model.costs(instance, example.date, **vetoes)
    return to_plan(instance, plan_routes(routing_model(instance), costs, Steps(3000), 0))["routes"]


def spelled(routes):
    return sorted(map("".join, routes))


def total(costs, routes):
    tour = to_tour(routes)
    return costs[tour[:-1], tour[1:]].sum()


@pytest.fixture(scope="module")
def weekly():
    return train(weeks(5), [], 0).model


@pytest.fixture(scope="module")
def zoned():
    return train([zoned_day(number) for number in range(8)], [], 0).model


def test_a_weekday_habit_is_learned(weekly):
    assert spelled(plan(weekly, day(38, USUAL))) == sorted(USUAL)
    assert spelled(plan(weekly, day(39, USUAL))) == sorted(FRIDAYS)


def test_routes_close_over_a_customer_without_an_order(weekly):
    assert spelled(plan(weekly, day(38, ["acd", "efgh"]))) == ["acd", "efgh"]


def test_without_a_date_the_days_with_the_same_customers_serve():
    rare = ["gbe", "fd", "ca"]
    days = [day(number, rare if number % 7 == 4 else USUAL) for number in range(28)]
    model = train(days, [], 0).model
    assert spelled(plan(model, replace(day(0, rare), date=None))) == sorted(rare)


def test_new_customers_are_served_zone_by_zone(zoned):
    example = zoned_day(20)
    zones, node_of = example.instance.features["zone"], example.instance.node_of
    (route,) = plan(zoned, example)
    assert len(list(itertools.groupby(zones[node_of[stop]] for stop in route))) == 3


def test_only_columns_that_form_groups_are_used(zoned):
    assert zoned.columns == ("kind", "zone")
    assert zoned.block_columns == ("zone",)


def test_an_ignored_column_counts_as_absent_and_the_routes_get_shorter(zoned):
    example = zoned_day(20)
    instance = example.instance
    without = replace(instance, features={"kind": instance.features["kind"]})
    assert np.array_equal(zoned.costs(instance, None, ignored=["zone"]), zoned.costs(without, None))
    free, kept = (
        total(full_matrix(instance.distances), [[instance.node_of[s] for s in r] for r in routes])
        for routes in (plan(zoned, example, ignored=["zone"]), plan(zoned, example))
    )
    assert free < 0.8 * kept


def test_a_forgotten_customers_history_has_no_effect(weekly):
    never = [
        day(number, [route.replace("b", "") for route in (FRIDAYS if number % 7 == 4 else USUAL)])
        for number in range(35)
    ]
    today = day(38, USUAL)
    forgetting = weekly.costs(today.instance, today.date, forgotten=["b"])
    other = replace(weekly, memory=Memory().adding(never))
    assert np.array_equal(forgetting, other.costs(today.instance, today.date, forgotten=["b"]))
    assert not np.allclose(forgetting, weekly.costs(today.instance, today.date))


def test_a_day_sees_neither_itself_nor_later_days(weekly):
    today = day(35, FRIDAYS)
    later = weekly.remembering([today, day(36, FRIDAYS)])
    before = weekly.costs(today.instance, today.date)
    assert np.array_equal(later.costs(today.instance, today.date), before)
    tomorrow = today.date + dt.timedelta(1)
    assert not np.allclose(*(each.costs(today.instance, tomorrow) for each in (later, weekly)))


def test_the_memory_keeps_the_newest_days_in_order_and_each_date_once():
    memory = Memory().adding(day(number, USUAL) for number in reversed(range(MAX_DAYS + 5)))
    dates = [MONDAY + dt.timedelta(number) for number in range(5, MAX_DAYS + 5)]
    assert [each.date for each in memory.days] == dates
    assert memory.adding([day(10, FRIDAYS)]) == memory


def test_training_is_repeatable_and_remembers_the_validation_days():
    days, today = [zoned_day(number, 12) for number in range(4)], zoned_day(9).instance
    first = train(days[:3], days[3:], 1)
    again = train(days[:3], days[3:], 1)
    assert np.array_equal(first.model.costs(today, None), again.model.costs(today, None))
    assert len(first.model.memory.days) == 4
    assert first.metrics.keys() == {"train_log_loss", "validation_log_loss"}


def test_a_saved_or_pickled_model_gives_the_same_costs(weekly, zoned, tmp_path):
    for model, today in (weekly, day(39, USUAL)), (zoned, zoned_day(20)):
        model.save(tmp_path)
        costs = model.costs(today.instance, today.date)
        for copy in ArcModel.load(tmp_path), pickle.loads(pickle.dumps(model)):
            assert copy.memory == model.memory
            assert np.array_equal(copy.costs(today.instance, today.date), costs)


def test_a_damaged_model_is_reported(weekly, tmp_path):
    weekly.save(tmp_path)
    (tmp_path / "preferences.json").write_text("{}")
    with pytest.raises(PlanloopError, match="not a saved model"):
        ArcModel.load(tmp_path)


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("routes", [USUAL, ["a"], ["ba"], ["a", "b"]])
def test_a_few_days_are_enough_to_repeat_their_routes(count, routes):
    model = train([day(number, routes) for number in range(count)], [], 0).model
    assert spelled(plan(model, day(count, routes))) == sorted(routes)


def test_a_record_that_breaks_the_model_is_learned_from():
    # "a" is on two routes and twice in a row, "h" has no order, and "e" is never served.
    days = [day(n, ["abhc", "daa", "h"], customers=tuple("abcde")) for n in range(10)]
    routes = spelled(plan(train(days, [], 0).model, day(10, ["abcde"])))
    assert any("bc" in route.replace("e", "") for route in routes)


def test_a_history_without_a_served_order_is_refused():
    with pytest.raises(PlanloopError, match="No training day"):
        train([day(0, ["h"], customers=("a",))], [], 0)


@pytest.mark.parametrize("size", [0, 1, 2, 60])
@pytest.mark.parametrize("extent", [0, 1])
def test_costs_are_finite_and_not_negative_on_any_day(weekly, zoned, size, extent):
    random = np.random.default_rng(0)
    names = [*PLACES, *(f"new-{index}" for index in range(size))][:size]
    places = {name: 0.5 + extent * random.random(2) for name in names}
    zones = (None, *(["X", "Y", None, "X", "Y"] * size)[:size])
    today = day(40, [names], places, features={"zone": zones})
    for model in weekly, zoned:
        costs = model.costs(today.instance, today.date)
        assert costs.shape == (size + 1, size + 1)
        assert np.isfinite(costs).all()
        assert costs.min() >= 0
        assert sorted(itertools.chain(*plan(model, today))) == sorted(names)


def test_customers_at_one_place_can_be_trained_on():
    places = dict.fromkeys(PLACES, (0.5, 0.5))
    model = train([day(number, USUAL, places) for number in range(5)], [], 0).model
    assert spelled(plan(model, day(5, USUAL, places))) == sorted(USUAL)


def test_scaling_follows_the_distances_and_keeps_the_order_of_plans():
    costs, distances = (
        np.random.default_rng(0).normal(size=(5, 5)),
        1 + np.arange(25.0).reshape(5, 5),
    )
    scaled = scaled_like(costs, distances)
    assert np.allclose(scaled_like(7 * costs, 1000 * distances), 1000 * scaled)
    plans = [
        [order[:cut], order[cut:]] for order in ([1, 2, 3, 4], [3, 1, 4, 2]) for cut in range(4)
    ]
    before, after = ([total(each, routes) for routes in plans] for each in (costs, scaled))
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("size", [1, 2, 3, 7])
@pytest.mark.parametrize("seed", range(3))
def test_resequencing_matches_brute_force(size, seed):
    costs, route = np.random.default_rng(seed).random((9, 9)), list(range(8, 8 - size, -1))
    best = min(itertools.permutations(route), key=lambda order: total(costs, [order]))
    assert resequence(costs, route, Steps(4000), seed) == list(best)


@pytest.mark.parametrize("limit", ["capacity", "max_duration", "windows"])
def test_the_limits_stay_those_of_the_real_distances(limit):
    random = np.random.default_rng(0)
    distances, ones = full_matrix(Computed(random.random((61, 2)), "exact")), np.ones(61)
    limits = {"capacity": 100, limit: np.tile([0.0, 16], (61, 1)) if limit == "windows" else 16}
    model = RoutingModel(distances, ones, service_times=0 * ones, symmetric=True, **limits)
    costs = random.random((61, 61))
    costs[0] += 10
    routes = plan_routes(model, costs, Steps(3000), 0)
    assert sorted(itertools.chain(*routes)) == list(range(1, 61))
    used = [len(each) if limit == "capacity" else total(distances, [each]) for each in routes]
    assert max(used) <= 16


def test_limits_that_no_plan_meets_raise():
    model = RoutingModel(1 - np.eye(4), np.array([0.0, 1, 1, 1]), 1, np.zeros(4), vehicles=2)
    with pytest.raises(NoPlanError):
        plan_routes(model, model.distances, Steps(100), 0)
