import json
from random import Random
from xml.etree import ElementTree

import pytest

import planloop
from planloop.optimisation.packing.drawing import floor_svg
from planloop.problems.packing.check import check
from planloop.problems.packing.instance import Instance
from tests.packing.by_hand import PINWHEEL, cut_up, is_packing

CASES = {
    True: {"floor": [0.5, 0.5], "items": [[w / 10, h * 0.1] for w, h in PINWHEEL]},
    False: {"floor": [5, 5], "items": [[5, 1], [1, 5]]},
    None: {"floor": [2450, 13600], "items": cut_up(Random(0), (2450, 13600), 150)},
}
TWO = Instance((4, 2), ((2, 2), (2, 1)))
CLAUTIAUX = '{"Objects": [{"Length": 6, "Height": 2}], "Items": [%s]}'


@pytest.fixture
def file(tmp_path):
    def file(content):
        path = tmp_path / "floor.json"
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    return file


def plan_of(path):
    return planloop.solve(path, problem="packing")["plan"]


@pytest.mark.parametrize("fits", CASES)
@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_each_answer_is_a_result_that_can_be_read_back(cli, file, tmp_path, fits, suffix):
    path, out = file(CASES[fits]), tmp_path / f"plan{suffix}"
    solved = cli("solve", path, "--problem", "packing", "--time", 0.05, "--out", out, "--json")
    assert (solved.code, solved.json["plan"]["fits"]) == (0, fits)
    assert solved.json["optimal"] is (fits is not None)
    checked = cli("check", path, out, "--problem", "packing", "--json")
    assert checked.code == 0
    assert ("caveat" in solved.json) is ("caveat" in checked.json) is (not fits)


def test_no_message_gives_a_cost(cli, file, tmp_path):
    path, out = file(CASES[True]), tmp_path / "plan.json"
    solved = cli("solve", path, "--problem", "packing", "--out", out).out
    assert "Answered in" in solved
    assert "Cost" not in solved
    assert cli("check", path, out, "--problem", "packing").out == "The plan is feasible.\n"


@pytest.mark.parametrize(
    ("fits", "words"), [(True, "items fit"), (False, "cannot confirm"), (None, "Undecided")]
)
def test_the_page_gives_the_answer_and_draws_the_floor(file, tmp_path, fits, words):
    planloop.solve(file(CASES[fits]), problem="packing", time=0.05, out=tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text()
    assert words in page
    assert "Cost" not in page
    assert page.count("<rect") == 1 + len(PINWHEEL) * bool(fits)


def test_labels_are_escaped():
    svg = ElementTree.fromstring(floor_svg((4, 2), [(0, 0, 4, 1, "<b>&", 99)]))
    assert svg.find("g/text").text == "<b>&"


def test_an_item_larger_than_the_floor_does_not_fit_and_no_items_do(file):
    assert plan_of(file({"floor": [5, 5], "items": [[1e9, 1e-6]]}))["fits"] is False
    assert plan_of(file({"floor": [5, 5], "items": []})) == {"fits": True, "positions": []}


def test_the_clautiaux_form_has_copies(file):
    plan = plan_of(file(CLAUTIAUX % '{"Length": 3, "Height": 1, "Demand": 4}'))
    assert is_packing((6, 2), [(3, 1)] * 4, plan["positions"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a JSON object"),
        ('{"floor": [5, 5],\n "items": [[1, 1],]}', "line 2: this is not JSON"),
        ('{"items": []}', "floor: this key is missing"),
        ('{"floor": [5, 5], "items": 3}', "items: 3 is not a list"),
        ('{"floor": [5, 5], "items": [[1, 1], [1, 1, 4]]}', "items[1]: [1, 1, 4] is not a size"),
        ('{"floor": [5, "5"], "items": []}', 'floor[1]: "5" is not a number'),
        ('{"floor": [5, true], "items": []}', "floor[1]: true is not a number"),
        ('{"floor": [5, 5], "items": [[0, 1]]}', "items[0][0]: 0 is no size"),
        ('{"floor": [5, NaN], "items": []}', "NaN is no size"),
        ('{"floor": [5, 1000000001], "items": []}', "at most 1,000,000,000"),
        ('{"floor": [5, 5], "items": [[1, 0.1234567]]}', "more than 6 decimals"),
        ('{"floor": [5, 1001], "items": [[1, 0.123456]]}', "at most 1,000."),
        ('{"floor": [5, 5], "items": [], "rotation": true}', "never turned"),
        (CLAUTIAUX % '{"Length": 3}', "Items[0]: this is not a size"),
        (CLAUTIAUX % '{"Length": 3, "Height": 1, "Demand": 1.5}', "Demand: 1.5 is not a count"),
        (CLAUTIAUX % '{"Length": 3, "Height": 1, "Demand": 2001}', "more than 2,000 items"),
    ],
)
def test_bad_input_is_refused_by_place(cli, file, text, words):
    ran = cli("solve", file(text), "--problem", "packing")
    assert ran.code == 2
    assert "floor.json" in ran.err
    assert words in " ".join(ran.err.split())


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ({"fits": True, "positions": [[0, 0], [1.999, 1]]}, "Item 0 overlaps item 1"),
        ({"fits": True, "positions": [[0, 0], [2, 1.001]]}, "Item 1 reaches beyond"),
        ({"fits": True, "positions": [[-0.001, 0], [2, 1]]}, "Item 0 reaches beyond"),
        ({"fits": True, "positions": [[0, 0]]}, "list of 2 positions"),
        ({"fits": True, "positions": [[0, 0], [2, float("nan")]]}, "no position"),
        ({"fits": 1, "positions": [[0, 0], [2, 1]]}, "not true, false or null"),
        ({"fits": None, "positions": [[0, 0], [2, 1]]}, "There are positions"),
        ({"fits": False}, "do fit"),
    ],
)
def test_the_check_names_what_is_wrong(plan, words):
    assert check(TWO, {"fits": True, "positions": [[0, 0], [2, 1]]}).feasible
    (violation,) = check(TWO, plan).violations
    assert words in violation


def test_there_is_no_pipeline(cli, file, tmp_path):
    root = planloop.init(tmp_path / "workspace")["workspace"]
    new = cli("-C", root, "new", "floors", "--problem", "packing", "--base", file(CASES[True]))
    demo = cli("demo", "packing", "--dir", tmp_path / "demo")
    for ran in (new, demo):
        assert ran.code == 2
        assert "has no pipeline" in ran.err
    assert not (tmp_path / "demo").exists()
