import copy
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from planloop.core.errors import InputError
from planloop.problems.loading.formats.plans import to_plan
from planloop.tables.files.write import write_rows
from tests.loading.samples import PLAN


@pytest.fixture
def shop_plan(known):
    corners = [[[0, 0], [12, 0], [0, 8]], [[0, 0], [12, 0], [18, 0]]]
    return to_plan(known.base, [[1, 2], [4, 3]], corners)


def test_positions_in_the_cargos_order_become_placements(loading, four):
    positions = [np.array([[0, 0], [1, 0], [1, 2]]), np.empty((0, 2)), np.array([[0, 0]])]
    assert json.dumps(to_plan(four, [[1, 2], [], [4, 3]], positions)) == json.dumps(PLAN)
    verdict = loading().check(four, PLAN)
    assert (verdict.cost, verdict.violations) == (24, ())


def test_decimal_items_may_touch_but_not_overlap(loading, known, shop_plan):
    assert shop_plan["placements"][1] == {"customer": "007", "item": 1, "x": 1.2, "y": 0}
    assert loading().check(known.base, shop_plan).feasible
    shop_plan["placements"][1]["x"] = 1.199999
    assert not loading().check(known.base, shop_plan).feasible


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"y": 1}, "On route 1, item 0 of customer 2 overlaps item 1 of customer 1."),
        ({"x": 1.5}, "covers x from 1.5 to 4.5, beyond the floor's 0 to 4."),
        ({"y": -5}, "covers y from -5 to -1"),
        ({"item": 1}, "Placement 3 is for item 1 of customer 2, who has 1 item, counted from 0."),
        ({"item": -1}, "who has 1 item"),
        ({"customer": 1}, "Placement 3 places item 0 of customer 1 a second time."),
        ({"customer": 9}, "unknown customer 9"),
        *(({"x": x}, "Placement 3 is not an object") for x in (math.nan, "1", None, True, 10**400)),
        ({"customer": [2]}, "Placement 3 is not an object"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_placement_is_named(loading, four, change, violation):
    plan = copy.deepcopy(PLAN)
    plan["placements"][2] |= change
    assert violation in loading().check(four, plan).violations[0]


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"placements": PLAN["placements"][:3]}, "without a placement: item 0 of customer 3."),
        ({"placements": 3}, "needs `placements`"),
        ({"routes": [[1, 2, 4], [3]]}, "carries 16, above the capacity 10"),
        ({"routes": [[1], [2], [3], [4]]}, "the fleet has 3"),
        ({"routes": [[1, 3], [2], [4]]}, "overlaps"),
    ],
)
def test_the_plan_as_a_whole_is_checked(loading, four, change, violation):
    assert violation in loading().check(four, PLAN | change).violations[0]


def test_windows_are_checked(loading, four):
    windows = np.array([[0, 99], [0, 99], [0, 6.9], [0, 99], [0, 99]])
    timed = replace(four, sites=replace(four.sites, windows=windows))
    assert "reaches customer 2 at 7" in loading().check(timed, PLAN).violations[0]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_a_written_plan_reads_back(loading, four, known, shop_plan, tmp_path, suffix):
    path = tmp_path / f"plan{suffix}"
    for instance, plan in ((four, PLAN), (known.base, shop_plan)):
        rows = loading().plan_rows(instance, plan)
        assert sum(row["demand"] or 0 for row in rows) == pytest.approx(
            instance.sites.demands.sum()
        )
        if suffix == ".json":
            path.write_text(json.dumps({"plan": plan}))
        else:
            write_rows(rows, path)
        assert loading().read_plan(path, instance) == plan


def test_routes_alone_cannot_be_checked(loading, four, file):
    path = file("plan.sol", loading().plan_writers()[".sol"](four, PLAN, 24))
    with pytest.raises(InputError, match="routes but no placements"):
        loading().read_plan(path, four)


def test_the_page_has_a_floor_for_each_route_and_keeps_text_as_text(loading, known, shop_plan):
    page = loading().draw(known.base, shop_plan)
    assert page.count("<svg") == 3
    assert "3 items on 100% of the floor" in page
    assert "<b>é" not in page
    assert "&lt;b&gt;é" in page
