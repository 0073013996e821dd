import json

import pytest

from planloop.core.errors import InputError
from planloop.tables.files.write import write_rows


@pytest.fixture
def read(problem, tiny, tmp_path):
    def read(text, name="plan.csv"):
        (tmp_path / name).write_text(text)
        return problem.read_plan(tmp_path / name, tiny)

    return read


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    "change", [{}, {"flows": None}, {"flows": []}, {"trailers": [], "flows": []}]
)
def test_a_plan_survives_a_table(problem, tiny, tiny_plan, tmp_path, suffix, change):
    plan, path = tiny_plan | change, tmp_path / f"plan{suffix}"
    write_rows(problem.plan_rows(tiny, plan), path)
    assert problem.read_plan(path, tiny) == plan


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_what_solve_writes_passes_the_check_with_awkward_ids(cli, tables, tmp_path, suffix):
    folder = tables(
        lanes="terminal,sort,trailer,capacity\n=A1,night,53,100\n007,,28,100\n",
        options="commodity,terminal,sort\n-1,=A1,night\n-1,007,\n01,007,\nZürich,=A1,night\n",
        volumes="commodity,volume\n-1,66.875\n01,80.125\nZürich,52.5\n",
    )
    out = tmp_path / f"plan{suffix}"
    solved = cli("solve", folder, "--problem", "loadplan", "--time", 0.1, "--out", out, "--json")
    assert {each["lane"] for each in solved.json["plan"]["trailers"]} == {"=A1/night", "007"}
    checked = cli("check", folder, out, "--problem", "loadplan", "--json")
    assert (checked.code, checked.json["cost"]) == (0, 200)


def test_json_keeps_null_and_missing_flows_apart(read, tiny_plan):
    alone = {"trailers": tiny_plan["trailers"]}
    for plan in (tiny_plan, alone, alone | {"flows": None}):
        assert read(json.dumps({"plan": plan}), "plan.json") == plan


def test_unknown_ids_and_half_trailers_are_left_to_the_check(read):
    plan = read("lane,trailer,count\nZ,pup,0.5\n")
    assert plan == {"trailers": [{"lane": "Z", "trailer": "pup", "count": 0.5}], "flows": None}


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("lane,trailer,count\nA,pup,\n", "plan.csv", "line 2: there is a trailer but no count"),
        ("lane,trailer,count,commodity,volume\nA,,,,4\n", "p.csv", "a volume but no commodity"),
        ("lane,trailer,count,commodity\nA,pup,1,k1\n", "plan.csv", "both of the columns"),
        ("lane,count\nA,1\n", "plan.csv", "no column 'trailer'"),
        ("[]", "plan.json", "`trailers` is missing"),
        ("", "plan.html", r"a plan is a \.json"),
    ],
)
def test_an_unreadable_plan_is_refused(read, text, name, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_plan_change_is_the_share_of_new_trailers(problem, tiny_plan):
    more = {"trailers": [tiny_plan["trailers"][0] | {"count": 4}], "flows": None}
    assert problem.plan_change(tiny_plan, tiny_plan | {"flows": None}) == 0
    assert problem.plan_change(tiny_plan, more) == 0.75
    assert problem.plan_change(more, tiny_plan) == 0.5
    assert problem.plan_change(more, {"trailers": []}) == 0
