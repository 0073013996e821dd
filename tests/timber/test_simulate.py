"""Synthetic weeks: what was proposed breaks the hidden rules, and what was done keeps them."""

import datetime as dt
from dataclasses import replace

import pytest

from planloop.core.errors import InputError
from planloop.problems.timber.synthetic.settings import TimberSimulation
from planloop.problems.timber.synthetic.simulate import Company
from tests.timber.tiny import timber

pytestmark = pytest.mark.slow

PROBLEM = timber()
DATES = [dt.date(2026, 1, 5) + dt.timedelta(weeks=week) for week in range(4)]


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return PROBLEM.read_instance(PROBLEM.write_demo(tmp_path_factory.mktemp("demo")).base)


def weeks(base, seed=0, dates=DATES, **keys):
    periods = PROBLEM.simulate(base, dates, TimberSimulation(effort=30, **keys), seed)
    return [period.instance for period in periods]


def breaks(habit, week, plan):
    return habit.is_broken_by(PROBLEM.decisions(week, plan))


@pytest.fixture(scope="module")
def habits(base):
    return Company(base, PROBLEM.settings, TimberSimulation()).habits


def test_all_five_rules_bind_and_are_kept_and_that_is_reported(base, habits, capsys):
    history = weeks(base)
    said = capsys.readouterr().err
    assert list(habits) == ["R1", "R2", "R3", "R4", "R5"]
    for name, habit in habits.items():
        broken = sum(breaks(habit, week, week.planned) for week in history)
        assert broken > 0
        assert f"{name}: {habit.text}. The unlearned plan breaks it in {broken} of 4 weeks." in said
        assert not any(breaks(habit, week, week.executed) for week in history)
    assert all(PROBLEM.check(week, week.executed).feasible for week in history)


def test_planners_change_a_plan_and_do_not_make_a_new_one(base):
    for week in weeks(base, rules="R4"):
        assert 0 < PROBLEM.plan_change(week.planned, week.executed) < 0.5


def test_a_rule_holds_from_its_start_to_its_stop(base, habits):
    history = weeks(base, rules={"name": "R4", "start": DATES[1], "stop": DATES[3]})
    assert [breaks(habits["R4"], w, w.executed) for w in history] == [True, False, False, True]


def test_without_rules_only_disruptions_change_the_plan(base):
    assert all(week.planned == week.executed for week in weeks(base, rules=[]))
    history = weeks(base, rules=[], disruptions=0.2)
    assert all(week.planned != week.executed for week in history)
    assert all(PROBLEM.check(week, week.executed).feasible for week in history)


def test_a_week_depends_on_the_seed_and_its_date_alone(base):
    def last(**keys):
        return PROBLEM.fingerprint(weeks(base, rules="R1", **keys)[-1])

    assert last(dates=DATES[2:]) == last(dates=DATES[3:]) != last(dates=DATES[3:], seed=1)


def test_a_base_that_is_too_small_for_a_rule_is_refused(tiny):
    with pytest.raises(InputError, match="too few trucks or places for R3"):
        weeks(replace(tiny, demand=0 * tiny.demand), rules="R3")
