import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planloop.problems.loadplan.check import check
from planloop.problems.loadplan.problem import Loadplan
from planloop.problems.loadplan.settings import LoadplanSettings
from planloop.problems.loadplan.solver.assembly import plan_of
from planloop.problems.loadplan.synthetic.generate import generate_terminal

SMALL = generate_terminal(3, 4, seed=0)
WORDS = ["L1", "L2", "K1", "pup", "lane", "trailer", "count", "commodity", "volume"]
ATOMS = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*WORDS, 10**400])
VALUES = ATOMS | st.lists(ATOMS, max_size=1) | st.just({})
ENTRIES = VALUES | st.lists(
    VALUES | st.dictionaries(st.sampled_from(WORDS[4:]), VALUES), max_size=4
)


def test_a_plan_that_is_exactly_full_passes(tiny, tiny_plan):
    for plan in (tiny_plan, tiny_plan | {"flows": None}):
        verdict = check(tiny, plan)
        assert (verdict.cost, verdict.violations) == (200, ())


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("trailers", {"count": 0}, "lane 'A' carries 100, but its trailers hold 0"),
        ("trailers", {"count": 1.5}, "not a whole number"),
        ("trailers", {"count": -1}, "not a whole number"),
        ("trailers", {"count": True}, "not a whole number"),
        ("trailers", {"count": "1"}, "not a whole number"),
        ("trailers", {"count": math.inf}, "not a whole number"),
        ("trailers", {"lane": "Z"}, "lane 'Z' is unknown"),
        ("trailers", {"lane": "B"}, "lists the trailer 'pup' twice"),
        ("trailers", {"lane": "C", "trailer": "van"}, "takes no trailer 'van'"),
        ("flows", {"volume": 69.99999}, "has a volume of 70, but 69.99999 is carried"),
        ("flows", {"volume": 70.00001}, "lane 'A' carries 100.00001"),
        ("flows", {"volume": math.nan}, "is not a number"),
        ("flows", {"volume": -1}, "is not a number, 0 or more"),
        ("flows", {"lane": "B"}, "'k1' may not take lane 'B'"),
        ("flows", {"lane": "Z"}, "lane 'Z' is unknown"),
        ("flows", {"commodity": "k9"}, "commodity 'k9' is unknown"),
        ("flows", {"commodity": ["k1"]}, "is not text"),
        ("flows", {"commodity": "k2"}, "'k2' lists lane 'A' twice"),
    ],
)
def test_each_fault_is_named(tiny, tiny_plan, part, change, message):
    tiny_plan[part][0] |= change
    assert any(message in text for text in check(tiny, tiny_plan).violations)


def test_rounding_errors_pass(tiny, tiny_plan):
    tiny_plan["flows"][0]["volume"] += 1e-7
    tiny_plan["trailers"][0]["count"] = 1.0
    assert check(tiny, tiny_plan).feasible


def test_empty_or_missing_flows_are_not_trailers_alone(tiny, tiny_plan):
    assert not check(tiny, tiny_plan | {"flows": []}).feasible
    assert not check(tiny, {"trailers": tiny_plan["trailers"]}).feasible


@pytest.mark.parametrize("flows", [[], None])
def test_a_day_without_volume_needs_nothing(tiny, flows):
    verdict = check(replace(tiny, volumes=0 * tiny.volumes), {"trailers": [], "flows": flows})
    assert (verdict.cost, verdict.feasible) == (0, True)


def test_the_limit_on_alternates_is_enforced(tables, tiny_plan):
    primary_only = Loadplan(LoadplanSettings(alternates=0)).read_instance(tables())
    assert "'k2' may not take lane 'B'" in check(primary_only, tiny_plan).violations[0]


@given(ENTRIES, ENTRIES)
def test_malformed_plans_get_a_verdict(trailers, flows):
    assert not check(SMALL, {"trailers": trailers, "flows": flows or []}).feasible
    assert not check(SMALL, {"trailers": [], "flows": flows}).feasible
    assert not check(SMALL, flows).feasible


def test_trailers_alone_name_the_lanes_that_are_short_together(tiny, tiny_plan):
    heavier = replace(tiny, volumes=tiny.volumes + np.array([0, 1e-5, 0, 0]))
    (violation,) = check(heavier, tiny_plan | {"flows": None}).violations
    assert violation.startswith("lanes 'A', 'B', 'C' are short by 1e-05")


@pytest.mark.parametrize("seed", range(25))
def test_trailers_alone_pass_just_where_no_set_of_lanes_is_overfull(seed):
    """Hall's condition, by brute force, on volumes scaled to within a hair of the limit."""
    instance = generate_terminal(6, 30, seed)
    terminal, options = instance.terminal, instance.terminal.options
    trailers = np.random.default_rng(seed).integers(1, 300, len(terminal.slots))
    room = np.bincount(terminal.slots.lane, trailers * terminal.slots.capacity)
    fills = []
    for chosen in map(np.array, itertools.product([True, False], repeat=6)):
        trapped = np.bincount(options.commodity, ~chosen[options.lane]) == 0
        fills.append(instance.volumes[trapped].sum() / max(room[chosen].sum(), 1))
    plan = plan_of(terminal, trailers, None)
    full = instance.volumes / max(fills)
    assert check(replace(instance, volumes=full), plan).feasible
    assert not check(replace(instance, volumes=full * (1 + 1e-9)), plan).feasible


def test_many_faults_of_a_kind_are_counted():
    violations = check(generate_terminal(5, 100, 0), {"trailers": [], "flows": []}).violations
    assert (len(violations), violations[-1]) == (21, "... and 80 more like the last.")
