"""The method on a user's own weights and prices."""

import time

import pytest

from planloop import InputError
from planloop.methods.set_surrogate import assign

HEATS = [900, 410, 650, 420, 880, 660, 400, 910, 640]


def firing(tasks):
    return 100 + max(HEATS[task] for task in tasks)


@pytest.mark.parametrize(
    "overrides",
    [{}, {"method.solver": "scip"}, {"method.variant": "paper", "method.samples": 150}],
    ids=["default", "scip", "paper"],
)
def test_like_tasks_end_up_together(overrides):
    seconds = 30 if "method.samples" in overrides else 1.5
    found = assign([1] * 9, 3, firing, agents=3, seconds=seconds, overrides=overrides)
    assert found.groups == [[0, 4, 7], [1, 3, 6], [2, 5, 8]]
    assert found.cost == 1010 + 520 + 760


@pytest.mark.parametrize("variant", ["default", "paper"])
@pytest.mark.parametrize("weights", [[2], [0, 0], [3, 3], [1, 1, 1]])
def test_tiny_and_weightless_tasks_are_assigned(weights, variant):
    found = assign(weights, 3, lambda _: 1, seconds=0.1, overrides={"method.variant": variant})
    assert found.cost == len(found.groups) == (2 if sum(weights) > 3 else 1)


def test_an_exact_fleet_uses_every_agent():
    assert len(assign([1] * 9, 9, firing, agents=4, exactly=True, seconds=0.2).groups) == 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weights": [1, 4]}, r"weights\[1\]: 4 is not from 0 to the capacity 3"),
        ({"weights": []}, "one number for each task"),
        ({"capacity": 0}, "capacity: 0 holds nothing"),
        ({"agents": 1}, "1 of capacity 3 cannot hold a total weight of 4"),
        ({"agents": 3, "exactly": True}, "from 1 to 2"),
        ({"price": lambda _: float("nan")}, r"it gave nan for the tasks \("),
        ({"overrides": {"method.sample": 5}}, "method.sample"),
        ({"overrides": {"seed": 5}}, "seed is no key of the method"),
    ],
)
def test_bad_arguments_are_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        assign(**{"weights": [2, 2], "capacity": 3, "price": len, "seconds": 0.1, **changes})


@pytest.mark.parametrize(("agents", "cost"), [(None, 12), (6, 24)])
def test_more_agents_work_where_that_is_cheaper(agents, cost):
    found = assign([1] * 12, 12, lambda tasks: len(tasks) ** 2, agents=agents, seconds=1)
    assert found.cost == cost


def test_slow_prices_are_not_asked_for_every_pair():
    asked = []

    def price(tasks):
        asked.append(tasks)
        time.sleep(0.005)
        return 1.0

    assign([1] * 60, 6, price, seconds=0.3)
    assert len(asked) < 60 * 59 / 2


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"agents": 3.0}, "agents"),
        ({"seed": -1}, "seed"),
        ({"weights": {"a": 1}}, "weights"),
        ({"price": lambda tasks: None}, "price"),
        ({"weights": [1] * 151, "overrides": {"method.variant": "paper"}}, "weights"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(change, place):
    with pytest.raises(InputError, match=f"^{place}:"):
        assign(**{"weights": [1, 1, 1], "capacity": 2, "price": len, "seconds": 0.1} | change)
