import json

import pytest

from planloop.core.errors import InputError
from planloop.tables.files.write import write_rows
from tests.picking.floors import LINES, picking, written

PLAN = {
    "batches": [{"orders": [1], "tour": [0, 2, 5, 0]}, {"orders": [2, 3], "tour": [0, 9, 12, 0]}]
}


@pytest.fixture
def day(tmp_path):
    return picking(baskets=3).read_instance(written(tmp_path, LINES))


def with_first(**changes):
    return {"batches": [PLAN["batches"][0] | changes, PLAN["batches"][1]]}


@pytest.mark.parametrize("tour", [[0, 2, 5, 0], [2, 5], [0, 13, 1, 2, 1, 13, 14, 5, 14, 13, 0]])
def test_the_depot_and_the_junctions_may_be_left_out(tour, day):
    """The first tour takes 6 + 4 in its aisles and 10 across, and the second 10 and 20."""
    verdict = picking().check(day, with_first(tour=tour))
    assert (verdict.cost, verdict.violations) == (50, ())


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (with_first(tour=[0, 2, 0]), "Order 1 ('A') has an item at vertex 5"),
        (with_first(orders=[]), "Order 1 ('A') is in no batch"),
        (with_first(orders=[1, 1]), "picked 2 times"),
        (with_first(orders=[1, 4]), "the order '4'"),
        (with_first(tour=[-1]), "the vertex '-1'"),
        (with_first(orders=[True]), "A plan is"),
        ({"batches": [{"orders": [1, 2, 3], "tour": [2, 5, 9, 12]}]}, "needs 4 baskets"),
        ({"batches": []}, "is in no batch"),
        ({}, "A plan is"),
    ],
)
def test_each_fault_is_named(plan, message, day):
    assert message in picking().check(day, plan).violations[0]


def test_the_pick_list_is_in_walking_order(day):
    rows = picking().plan_rows(day, PLAN)
    assert [(row["order"], row["basket"], row["distance_so_far"]) for row in rows] == [
        ("A", 1, 3),
        ("A", 1, 13),
        ("C", 3, 12),
        ("B", 1, 15),
    ]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_a_written_plan_is_read_back(suffix, day, tmp_path):
    path = tmp_path / f"plan{suffix}"
    if suffix == ".json":
        path.write_text(json.dumps({"plan": PLAN}))
    else:
        write_rows(picking().plan_rows(day, PLAN), path)
    assert picking().read_plan(path, day) == PLAN


def test_another_days_pick_list_is_refused(day, tmp_path):
    with pytest.raises(InputError, match="line 2: order 'Z' is not in orders"):
        picking().read_plan(written(tmp_path, "batch,order,vertex\n1,Z,2", "plan.csv"), day)


def test_the_page_has_a_map_for_each_batch_and_escapes_ids(tmp_path):
    day = picking().read_instance(written(tmp_path, LINES.replace("C,", "<i>C,")))
    page = picking().draw(day, PLAN)
    assert page.count("<figure>") == 2
    assert page.count("<tr><td>") == len(picking().plan_rows(day, PLAN))
    assert "<td>&lt;i&gt;C</td>" in page
    assert "<i>" not in page
