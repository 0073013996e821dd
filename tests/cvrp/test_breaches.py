import math
from dataclasses import replace

import numpy as np
import pytest

from planloop.core.problem import Known
from planloop.optimisation.routing.model.instance import Record

SOUND = ((1, 2), (3, 4))


def driven(day, routes, **changes):
    return replace(day, executed=Record(routes, 0.0), **changes)


def counts(breaches):
    return {each["kind"]: (each["count"], each["of"]) for each in breaches}


def closing(time):
    """Windows in which customer 2, who is reached at 7, closes at this time."""
    return np.array([(0, time if node == 2 else math.inf) for node in range(5)])


def test_routes_that_just_keep_every_limit_break_nothing(cvrp, four):
    tight = driven(four, SOUND, vehicles=2, max_duration=12, windows=closing(7))
    assert cvrp().breaches([four, tight]) == []


@pytest.mark.parametrize(
    ("routes", "changes", "expected"),
    [
        (SOUND, {"capacity": 9}, {"overloaded_route": (1, 2)}),
        (((1, 2), (3, 4), (1,)), {}, {"repeated_customer": (1, 1)}),
        (((1, 2, 1), (3, 4)), {}, {"repeated_customer": (1, 1)}),
        (((1, 2), (3,)), {}, {"undelivered_order": (1, 4)}),
        (((1, 2, 9), (3, 4)), {}, {"unordered_stop": (1, 5)}),
        (SOUND, {"vehicles": 1}, {"too_many_routes": (1, 1)}),
        (SOUND, {"max_duration": 11}, {"too_long_route": (2, 2)}),
        (SOUND, {"windows": closing(6)}, {"late_route": (1, 2)}),
    ],
)
def test_each_kind_is_counted_alone(cvrp, four, routes, changes, expected):
    assert counts(cvrp().breaches([driven(four, routes, **changes)])) == expected


def test_a_limit_is_suggested_once_a_twentieth_of_the_routes_break_it(cvrp, four):
    sound, heavy = driven(four, SOUND), driven(four, ((1, 2, 3), (4,)))
    (rare,) = cvrp(capacity=10).breaches([heavy, *[sound] * 10])
    assert "suggestion" not in rare
    assert rare["text"] == "The load is above the capacity on 1 of 22 routes."
    (often,) = cvrp(capacity=10).breaches([heavy, *[sound] * 9])
    assert often["suggestion"] == {"problem.capacity": 12}
    assert "problem.capacity=12" in often["text"]
    assert "days table" not in often["text"]


def test_a_limit_that_the_key_did_not_set_points_to_the_days_table(cvrp, four):
    (breach,) = cvrp(capacity=10).breaches([driven(four, SOUND, capacity=9)])
    assert "days table" in breach["text"]


def test_the_firms_records_break_its_stated_model_as_is_known(cvrp, benchmark_data):
    firm, problem = benchmark_data / "firm", cvrp(capacity=25)
    known = Known(problem.read_instance(firm / "customers.csv"))
    paths = [firm / f"{name}.csv" for name in ("executed", "days", "orders")]
    assert counts(problem.breaches([p.instance for p in problem.read_periods(paths, known)])) == {
        "overloaded_route": (319, 1560),
        "repeated_customer": (123, 201),
        "undelivered_order": (2, 6056),
    }
