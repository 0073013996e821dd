import json
from dataclasses import replace

import numpy as np
import pytest

from planloop.optimisation.kernels.budget import Steps
from planloop.problems.loadplan.comparison import compare
from planloop.problems.loadplan.solver.assembly import plan_of
from planloop.problems.loadplan.solver.merged import merge
from planloop.problems.loadplan.solver.solve import choose_trailers
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from tests.loadplan.tiny import instance_of, three_lanes


def columns(instance, trailers, carried=None):
    rows = compare(instance, plan_of(instance.terminal, np.array(trailers), carried))
    return {key: [row[key] for row in rows] for key in rows[0]}


def test_each_further_alternate_saves_a_trailer():
    table = columns(three_lanes(), [1, 0, 0])
    assert table["name"] == ["primary only", "reference plan", "one alternate", "all alternates"]
    assert table["capacity"] == [30, 30, 20, 10]
    assert table["cost"] == [21, 21, 14, 7]
    assert table["capacity_saved"] == [0, 0, 10, 20]
    assert table["capacity_saved_share"] == pytest.approx([0, 0, 1 / 3, 2 / 3])
    assert table["volume_diverted"] in ([0, 0, 2, 5], [0, 0, 3, 5])
    assert table["trailers_added"] == [0, 0, 0, 0]


def test_a_reference_plan_that_is_short_is_topped_up_and_says_by_how_much():
    table = columns(three_lanes(reference=(0, 1, 0)), [1, 0, 0])
    assert table["trailers_added"] == [0, 1, 0, 0]
    assert table["capacity_added"] == [0, 10, 0, 0]
    assert table["capacity_saved"] == [-10, 0, 0, 10]


def test_the_last_row_has_the_plans_own_flows():
    table = columns(three_lanes(), [1, 1, 1], np.array([4, 2, 1, 2, 0, 0.0]))
    assert table["volume_diverted"][-1] == 1
    assert table["volume_diverted_share"][-1] == pytest.approx(1 / 9)


def test_the_one_alternate_is_the_cheapest():
    lanes = {name: [("pup", 10, 7, 0)] for name in "ABC"}
    instance = instance_of(lanes, {"x": (4, {"A": 0}), "y": (3, {"B": 0, "C": 5, "A": 1})})
    assert columns(instance, [1, 0, 0])["trailers"][2] == 1


def test_a_day_without_volume_or_reference_divides_by_nothing():
    table = columns(replace(three_lanes(reference=(0, 0, 0)), volumes=np.zeros(3)), [0, 0, 0])
    assert table["capacity_saved_share"] == table["volume_diverted_share"] == [0, 0, 0, 0]


def test_it_repeats_and_is_plain_json():
    instance = generate_terminal(60, 900, 0)
    plan = plan_of(instance.terminal, choose_trailers(merge(instance), Steps(20_000), 0), None)
    rows = compare(instance, plan)
    assert json.loads(json.dumps(rows)) == compare(instance, plan)
    assert rows[0]["cost"] > rows[2]["cost"] >= rows[3]["cost"]
