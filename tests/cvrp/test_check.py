from dataclasses import replace

import numpy as np
import pytest

from planloop.core.solving import Verdict
from planloop.optimisation.routing.model.check import check, plan_change
from planloop.optimisation.routing.model.distances import Tabulated

PLAN = {"routes": [[1, 2], [3, 4]]}


def test_a_plan_on_every_limit_passes_and_service_costs_nothing(four):
    tight = replace(four, vehicles=2, max_duration=14, service_times=np.array([0, 1, 1, 1, 1.0]))
    assert check(tight, {"routes": [[1, 2], [], [3, 4]]}) == Verdict(24)


@pytest.mark.parametrize(
    ("limits", "violation"),
    [
        ({"capacity": 9.99}, "Route 2 carries 10, above the capacity 9.99."),
        ({"vehicles": 1}, "The plan has 2 routes, but the fleet has 1."),
        (
            {"max_duration": 12, "service_times": np.array([0, 0.5, 0, 0, 0])},
            "Route 1 takes 12.5, above the limit 12.",
        ),
    ],
)
def test_a_plan_past_a_limit_is_priced_and_refused(four, limits, violation):
    assert check(replace(four, **limits), PLAN) == Verdict(24, (violation,))


def test_every_customer_is_visited_exactly_once(four):
    assert check(four, {"routes": [[1, 2], [3, 1]]}).violations == (
        "Customers not visited: 4.",
        "Customers visited more than once: 1.",
    )


@pytest.mark.parametrize("routes", [None, [1, 2], [[0, 1]], [[9]], [[True]], [["1"]], [[[1]]]])
def test_a_plan_that_cannot_be_followed_has_no_cost(four, routes):
    verdict = check(four, {"routes": routes})
    assert (verdict.cost, verdict.feasible) == (None, False)


def test_the_direction_of_a_route_counts(four):
    uphill = replace(four, distances=Tabulated(1 + 9 * np.tri(5), np.arange(5)))
    assert check(uphill, PLAN).cost == 24
    assert check(uphill, {"routes": [[2, 1], [3, 4]]}).cost == 33


def test_plan_change_is_the_share_of_new_edges_in_either_direction():
    assert plan_change(PLAN, {"routes": [[4, 3], [2, 1]]}) == 0
    assert plan_change(PLAN, {"routes": [[1, 3], [2, 4]]}) == 2 / 6
