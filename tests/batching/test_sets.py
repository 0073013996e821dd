"""Sets, fleets and set partitioning, against plain Python and brute force."""

from itertools import combinations, product

import numpy as np
import pytest

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.recombine import partition, promising
from planloop.optimisation.batching.sets import Sets


def lists(sets):
    return [members.tolist() for members in sets]


def test_an_assignment_and_its_sets_say_the_same():
    held = Sets.held(np.array([[3, 0, 3, -1], [1, 1, 0, 2]]))
    assert lists(held) == [[1], [0, 2], [2], [0, 1], [3]]
    assert held.take(np.array([1, 0])).owners(4).tolist() == [0, 1, 0, -1]


def test_renaming_drops_absent_tasks_and_keeps_each_set_in_order():
    renamed = Sets.of([[0, 1, 2], [1], []]).renamed(np.array([7, -1, 3]))
    assert lists(renamed) == [[3, 7], [], []]


def test_of_equal_sets_the_cheapest_stays():
    sets = Sets.of([[0, 1], [2], [1, 0], [0, 2]])
    assert sets.cheapest_of_each(np.array([5.0, 1, 4, 9])).tolist() == [1, 2, 3]


def test_a_packing_is_found_where_first_fit_needs_an_agent_more():
    fleet = Fleet(np.array([3.0, 3, 2, 2, 2, 2]), 7, agents=2)
    assert np.bincount(fleet.packed(), fleet.weights).tolist() == [7, 7]


def test_no_agent_of_an_exact_fleet_is_idle():
    assert len(set(Fleet(np.ones(5), 9, agents=4, exactly=True).packed())) == 4


def test_weights_that_add_up_but_do_not_pack_have_no_plan():
    with pytest.raises(NoPlanError, match="among 2 vehicles of capacity 6"):
        Fleet(np.array([4.0, 4, 4]), 6, agents=2).packed()


@pytest.mark.parametrize(("agents", "exactly"), [(None, False), (3, False), (4, True)])
@pytest.mark.parametrize("seed", range(3))
def test_the_partition_is_the_cheapest(agents, exactly, seed):
    groups = [each for size in (1, 2, 3) for each in combinations(range(6), size)]
    sets, costs = Sets.of(groups), np.random.default_rng(seed).uniform(1, 9, len(groups))
    fleet, price = Fleet(np.ones(6), 3, agents, exactly), dict(zip(groups, costs, strict=True))
    allowed = filter(fleet.allows, map(np.array, product(*(range(i + 1) for i in range(6)))))
    least = min(sum(price[tuple(s)] for s in Sets.held(owners)) for owners in allowed)
    chosen = partition(fleet, sets, costs, Deadline.after(30))
    assert fleet.allows(sets.take(chosen).owners(6))
    assert costs[chosen].sum() == pytest.approx(least)
    assert partition(fleet, sets, costs, Deadline.after(30), chosen) is None
    assert sorted(promising(fleet, sets, costs)) == list(range(len(sets)))


def test_sets_that_make_no_partition_give_none():
    sets = Sets.of([[0, 1], [1, 2]])
    assert partition(Fleet(np.ones(3), 2), sets, np.ones(2), Deadline.after(30)) is None
