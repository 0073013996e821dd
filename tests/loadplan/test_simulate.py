import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from planloop.core.problem import Profiling
from planloop.problems.loadplan.problem import Loadplan
from planloop.problems.loadplan.settings import LoadplanSimulation
from planloop.problems.loadplan.solver.assembly import plan_of
from planloop.problems.loadplan.synthetic.demo import write_tables
from planloop.problems.loadplan.synthetic.generate import generate_terminal

BASE = generate_terminal(30, 900, seed=0)
DATES = [dt.date(2026, 1, 5) + dt.timedelta(day) for day in range(350)]
CALM = dict.fromkeys(["weekday", "lane_weekday", "drift", "day_noise", "noise", "turnover"], 0)


def simulated(dates=DATES, seed=0, base=BASE, **settings):
    periods = list(Loadplan().simulate(base, dates, LoadplanSimulation(**settings), seed))
    assert all(period.instance.terminal is base.terminal for period in periods)
    return np.array([period.instance.volumes for period in periods])


@pytest.mark.parametrize("kind", ["calendar", "paper"])
def test_a_day_depends_on_its_date_and_the_seed_alone(kind):
    day = simulated(DATES[:9], kind=kind)[7]
    assert np.array_equal(day, simulated(DATES[7:8], kind=kind)[0])
    assert not np.array_equal(day, simulated(DATES[7:8], seed=1, kind=kind)[0])


def test_the_papers_perturbation_has_its_published_spread():
    ratios = simulated(kind="paper") / BASE.volumes
    scales = ratios.mean(axis=1)
    assert np.quantile(scales, [0, 0.5, 1]) == pytest.approx([0.8, 1, 1.2], abs=0.025)
    assert (ratios / scales[:, None]).std() == pytest.approx(0.05, abs=0.001)


def test_with_every_key_at_zero_a_day_is_the_base():
    assert np.array_equal(simulated(DATES[:1], **CALM)[0], BASE.volumes)


def test_mondays_are_heavier_than_sundays():
    weekdays = simulated().sum(axis=1).reshape(-1, 7).mean(axis=0)
    assert weekdays[0] / weekdays[6] == pytest.approx(1.12 / 0.88, rel=0.06)


def test_each_lane_has_a_weekday_pattern_that_repeats():
    days = simulated(DATES[:8], **CALM | {"lane_weekday": 0.1})
    assert np.array_equal(days[0], days[7])
    assert (days[0] / days[1]).std() > 0.05


def test_drift_is_slow():
    ratios = simulated(**CALM | {"drift": 0.04}) / BASE.volumes
    assert np.abs(np.diff(ratios, axis=0)).max() < 0.01 < np.abs(ratios[0] - ratios[-1]).mean()


def test_commodities_come_and_go_for_weeks_even_those_that_the_base_lacks():
    base = replace(BASE, volumes=np.where(np.arange(900) < 300, 0, BASE.volumes))
    present = simulated(base=base, turnover=0.1) > 0
    changes = (present[1:] != present[:-1]).sum(axis=0)
    assert (changes > 0).mean() == pytest.approx(0.1, abs=0.03)
    assert changes.max() <= 13
    assert present[:, :300].any()


def test_the_widest_settings_give_no_negative_volume():
    assert simulated(**dict.fromkeys(CALM, 0.3) | {"weekday": 0.5}).min() == 0


@pytest.mark.parametrize(("lanes", "commodities"), [(1, 1), (2, 50), (40, 7), (200, 3000)])
def test_a_generated_terminal_reads_back_and_its_reference_carries_it(
    problem, tmp_path, lanes, commodities
):
    instance = generate_terminal(lanes, commodities, seed=3)
    terminal = instance.terminal
    assert (len(terminal.lanes), len(terminal.commodities)) == (lanes, commodities)
    read = problem.read_instance(write_tables(instance, tmp_path))
    assert problem.fingerprint(read) == problem.fingerprint(instance)
    assert problem.check(instance, plan_of(terminal, terminal.slots.reference, None)).feasible


def test_the_demo_is_the_same_on_every_machine(problem, tmp_path):
    demo = problem.write_demo(tmp_path)
    assert problem.fingerprint(problem.read_instance(demo.base))[:16] == "844bbaf651c4b26b"


def test_the_profile_counts_what_is_present(problem, tiny):
    profile = problem.profile(replace(tiny, volumes=np.array([170.0, 50, 0, 0])))
    assert isinstance(problem, Profiling)
    assert profile.amounts["total volume"] == 220
    assert profile.amounts["volume without an alternate"] == 170
    assert profile.amounts["primary volume beyond the reference plan"] == 20
    assert profile.ids["commodities"] == ["k1", "k2"]
