import json
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from tests.pyomo.models import KEYED, ROSTER_COST, instance_of, problem_of, solved, source_of

PROBLEM = ("--problem", "pyomo")
KEYS = ("--set", "problem.decision=work", "--set", "problem.keys=[person, shift]")
AWKWARD = """
    import datetime as dt
    index = ["=1+1", "007", "a, b", "NA", 7, 2.5, dt.date(2026, 3, 4), True]
    m.x = Var(index, bounds=(1.234, 9))
    m.pair = Var(["a"], [1], bounds=(-1e-7, 0))
    m.total = Var()
    m.sums = Constraint(expr=m.total == sum(m.x.values()) + m.pair["a", 1])
    m.o = Objective(expr=m.total)
"""


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("keys", [(), KEYS], ids=["all variables", "keyed"])
@pytest.mark.parametrize(("need", "cost"), [(2, ROSTER_COST), (0, 0)])
def test_a_written_plan_checks_at_its_cost(day, write, cli, suffix, keys, need, cost):
    write({"day/shifts.csv": f"shift,need\nearly,{need}\nlate,{need}\n"})
    assert cli("solve", day, *PROBLEM, *keys, "--out", f"plan.{suffix}").code == 0
    checked = cli("check", day, f"plan.{suffix}", *PROBLEM, *keys, "--json").json
    assert (checked["feasible"], checked["cost"]) == (True, cost)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_any_index_and_value_comes_back_from_a_file(write, cli, suffix):
    write({"model.py": source_of(AWKWARD)})
    assert cli("solve", "model.py", *PROBLEM, "--out", f"plan.{suffix}").code == 0
    checked = cli("check", "model.py", f"plan.{suffix}", *PROBLEM, "--json").json
    assert checked["violations"] == []
    assert checked["cost"] == pytest.approx(8 * 1.234)


def test_a_plan_that_a_spreadsheet_saved_again_still_checks(day, write, cli):
    write({"plan.csv": "Shift;Person;Value\r\nearly;7;1,0\r\nlate;Zoë;1\r\n".encode("cp1252")})
    assert cli("check", day, "plan.csv", *PROBLEM, *KEYS, "--json").json["cost"] == 222.5


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("plan.csv", "person,value\nBob,1\n", "plan.csv: there is no column 'shift'"),
        ("plan.csv", "person,shift,value\nBob,late,x\n", "line 2: the value 'x' is not a number"),
        ("plan.csv", "person,shift\nBob,late\n,late\n", "line 3: the person is missing"),
        ("plan.json", '{"decisions":\n[', "plan.json, line 2: this is not JSON"),
        ("plan.json", "[]", "`decisions` is missing"),
        ("plan.html", "<p>", "a plan is a .json, .csv or .xlsx file"),
    ],
)
def test_an_unreadable_plan_is_bad_input(day, write, cli, name, content, message):
    write({name: content})
    ran = cli("check", day, name, *PROBLEM, *KEYS)
    assert ran.code == 2
    assert message in ran.err


def test_a_plan_that_breaks_the_model_exits_with_one(day, write, cli):
    write({"plan.json": json.dumps({"decisions": [{"person": "Bob", "shift": "night"}]})})
    assert cli("check", day, "plan.json", *PROBLEM, *KEYS).code == 1


def test_a_users_text_stays_text_in_pages_and_spreadsheets(day, write, cli):
    write({"day/staff.csv": "person,wage\n=1+1,1\n<script>x</script>,2\n"})
    for suffix in ("html", "csv", "xlsx"):
        assert cli("solve", day, *PROBLEM, *KEYS, "--out", f"plan.{suffix}").code == 0
    page = Path("plan.html").read_text()
    assert "&lt;script&gt;x" in page
    assert "<script>x" not in page
    assert "\n'=1+1," in Path("plan.csv").read_text()
    assert CalamineWorkbook.from_path("plan.xlsx").get_sheet_by_index(0).to_python()[1][0] == "=1+1"


@pytest.mark.parametrize(("sense", "word"), [("minimize", "Cost"), ("maximize", "maximised")])
def test_the_page_does_not_call_a_profit_a_cost(day, write, cli, sense, word):
    model = "def build(tables):\n    m = ConcreteModel()\n    m.n = Var(bounds=(0, 5))\n"
    model += f"    m.goal = Objective(expr=m.n, sense={sense})\n    return m\n"
    write({"day/model.py": f"from pyomo.environ import *\n{model}"})
    assert cli("solve", day, "--problem", "pyomo", "--out", "plan.html").code == 0
    assert f"{word}</dt>" in Path("plan.html").read_text()


def test_a_drawing_says_how_many_rows_it_leaves_out():
    instance = instance_of("m.x = Var(range(2003), bounds=(1, 2))\nm.o = Objective(expr=m.x[0])")
    problem = problem_of()
    assert "3 more rows" in problem.draw(instance, solved(problem, instance)[0].plan)


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [
        ({"a": 1, "b": 1}, {"b": 1, "a": 1}, 0),
        ({"a": 1, "b": 1}, {"a": 1, "c": 1}, 0.5),
        ({"a": 8}, {"a": 10}, 0.2),
        ({"a": -1}, {"a": 1}, 1),
        ({"a": 1}, {}, 0),
    ],
)
def test_plan_change_is_the_share_of_the_decisions_that_is_new(before, after, change):
    plans = [
        {"decisions": [{"person": name, "shift": "late", "value": v} for name, v in each.items()]}
        for each in (before, after)
    ]
    assert problem_of(**KEYED).plan_change(*plans) == pytest.approx(change)
