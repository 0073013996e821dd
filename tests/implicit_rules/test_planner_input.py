from pathlib import Path

import pytest

import planloop
from planloop import InputError
from tests.implicit_rules.porters import RULE, breaches, keys, write_week

pytestmark = pytest.mark.usefixtures("no_history")
SOLVE = ("solve", "next", "--pipeline", "porters")


@pytest.mark.parametrize(
    "written", ["person=Ann, day=Mon,shift=night", "{person: Ann, day: Mon, shift: [night]}"]
)
def test_a_locked_decision_is_taken_and_a_forbidden_one_is_not(cli, written):
    plan = keys(cli(*SOLVE, "--lock", written, "--forbid", "person=Tim,person=Tia", "--json").json)
    assert ("Ann", "Mon", "night") in plan
    assert {person for person, _, _ in plan} <= {"Ann", "Ben", "Cleo"}


def test_rows_of_a_written_plan_add_to_what_the_config_forbids(cli):
    first = keys(planloop.solve("next", pipeline="porters", out="plan.csv"))
    Path("not.csv").write_text("\n".join(Path("plan.csv").read_text().splitlines()[:3]))
    configured = {"problem.forbid": [{"person": "Ann"}]}
    second = keys(
        planloop.solve("next", pipeline="porters", forbid="not.csv", overrides=configured)
    )
    assert not [key for key in second if key in first[:2] or key[0] == "Ann"]
    assert cli("check", "next", "plan.csv", "--pipeline", "porters").code == 0
    assert (
        cli("check", "next", "plan.csv", "--pipeline", "porters", "--forbid", "not.csv").code == 1
    )


@pytest.mark.parametrize(
    ("written", "fault"),
    [
        ("gone.csv", "neither a decision nor a file"),
        ("person=Ann,day", "'day' lacks a feature or its value"),
        ("value=1", "names no feature"),
        ("{day: {from: Mon}}", "a range of numbers"),
    ],
)
def test_a_faulty_lock_is_named(cli, written, fault):
    ran = cli(*SOLVE, "--lock", written)
    assert (ran.code, f"--lock {written}: " in ran.err, fault in ran.err) == (2, True, True)


def test_a_lock_against_a_ban_is_blamed_once_and_not_on_the_rules(cli, edit_method):
    edit_method(pin=[RULE])
    ran = cli(*SOLVE, "--lock", "person=Ann", "--forbid", "person=Ann")
    assert (ran.code, ran.err.count("infeasible"), "model failed" in ran.err) == (1, 1, False)


def test_a_problem_without_locks_refuses_them():
    with pytest.raises(InputError, match="the problem cvrp cannot lock decisions"):
        planloop.solve("day.vrp", problem="cvrp", lock={"customer": 1})


def test_a_pin_needs_no_champion(edit_method):
    assert breaches(planloop.solve("next", pipeline="porters")) > 0
    edit_method(pin=[RULE])
    result = planloop.solve("next", pipeline="porters")
    assert (breaches(result), result["model"]) == (0, None)
    assert "pinned rules apply" in result["fallback"]


@pytest.mark.slow
def test_records_may_be_added_to_a_period_but_not_changed():
    planloop.ingest("porters", write_week(Path("in"), 0, records=()))
    assert planloop.ingest("porters", write_week(Path("in"), 0))["replaced"] == 1
    with pytest.raises(InputError, match="--replace"):
        planloop.ingest("porters", write_week(Path("in"), 0, "none"))


@pytest.mark.slow
def test_too_few_executed_plans_are_counted():
    weeks = [write_week(Path("in"), week, records=("executed",) * (week < 2)) for week in range(7)]
    planloop.ingest("porters", weeks)
    with pytest.raises(InputError, match="executed plan are learned from, and 2 of its 7 have one"):
        planloop.retrain("porters")


@pytest.mark.slow
def test_synthetic_periods_are_a_step_apart():
    Path("base.txt").write_text("10")
    planloop.new("rolls", "bakery", "base.txt", overrides={"simulate.step": 7})
    planloop.simulate("rolls", 2)
    assert planloop.simulate("rolls", 1)["last"] == "2026-01-19"
    with pytest.raises(InputError, match="learns no rules"):
        planloop.rules("rolls")
