import datetime as dt
import runpy
from dataclasses import replace

import pytest

from planloop.core.errors import InputError
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.settings import PyomoSimulation
from tests.pyomo.models import problem_of

PROBLEM = problem_of(decision="work", keys="person,day,shift")
DATES = [dt.date(2026, 1, 5) + dt.timedelta(weeks=2 * week) for week in range(7)]


def weeks(base, dates):
    return [period.instance for period in PROBLEM.simulate(base, dates, PyomoSimulation(), 0)]


@pytest.mark.slow
def test_the_rosters_rules_bind_in_most_weeks_and_planners_obey_them(tmp_path):
    path = Pyomo().write_demo(tmp_path).base
    breaches = runpy.run_path(str(path))["breaches"]
    history, broken = weeks(PROBLEM.read_instance(path), DATES), []
    for week in history:
        planned, executed = PROBLEM.planned(week), PROBLEM.executed(week)
        assert not any(breaches(week.tables, executed["decisions"]).values())
        assert PROBLEM.check(week, planned).cost < PROBLEM.check(week, executed).cost
        broken.append([count > 0 for count in breaches(week.tables, planned["decisions"]).values()])
    assert [sum(rule) > len(DATES) / 2 for rule in zip(*broken, strict=True)] == [True] * 4
    first, last = (set(week.tables["staff"]["person"]) for week in (history[0], history[-1]))
    assert len(last - first) == 3


def test_sickness_changes_only_what_was_executed(tmp_path):
    base = PROBLEM.read_instance(Pyomo().write_demo(tmp_path).base)
    ill = replace(base, model_text=base.model_text.replace("SICKNESS = 0.0", "SICKNESS = 0.3"))
    (calm,), (rough,) = (weeks(each, DATES[:1]) for each in (base, ill))
    assert PROBLEM.planned(calm) == PROBLEM.planned(rough)
    assert PROBLEM.executed_cost(calm) < PROBLEM.executed_cost(rough)


def test_each_method_has_its_own_demo(tmp_path):
    for method in ("implicit_rules", "learned_function"):
        assert Pyomo().write_demo(tmp_path, method).overrides["method.name"] == method
    with pytest.raises(InputError, match="Use implicit_rules or learned_function"):
        Pyomo().write_demo(tmp_path, "edge_fixing")
