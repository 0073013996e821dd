import datetime as dt
import hashlib
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from planloop.optimisation.routing.model.settings import CvrpSimulation
from planloop.optimisation.routing.model.simulate import paper_delta
from planloop.problems.cvrp.problem import Cvrp

DATES = [dt.date(2026, 1, 5) + dt.timedelta(days) for days in range(56)]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return Cvrp().write_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture(scope="module")
def base(demo):
    return Cvrp().read_instance(demo.base)


def demands(base, dates=DATES, seed=0, **keys):
    """A row a day and a column a customer, with 0 for an absent one."""
    table = np.zeros((len(dates), len(base.customers)))
    periods = Cvrp().simulate(base, dates, CvrpSimulation(**keys), seed)
    for row, period in zip(table, periods, strict=True):
        row[np.array(period.instance.customers) - 1] = period.instance.demands[1:]
    return table


def test_the_demo_and_its_days_have_the_same_bytes_on_every_machine(demo, base, tmp_path):
    digest = hashlib.sha256(demo.base.read_bytes())
    for period in Cvrp().simulate(base, DATES, CvrpSimulation(), 0):
        Cvrp().store_period(period.instance, base, tmp_path)
        digest.update((tmp_path / "customers.csv").read_bytes())
    assert digest.hexdigest()[:16] == "ffc099d67ddb3eac"


@pytest.mark.parametrize("scenario", ["weekday", "20M"])
def test_a_day_depends_on_its_date_and_seed_alone(base, scenario):
    day = demands(base, scenario=scenario)[30]
    assert (demands(base, [DATES[30]], scenario=scenario) == day).all()
    assert (demands(base, [DATES[30]], seed=1, scenario=scenario) != day).any()


@pytest.mark.parametrize("share", [10, 20, 30])
@pytest.mark.parametrize(("size", "delta"), [("S", 5), ("M", 10), ("L", 15)])
def test_a_paper_scenario_changes_its_share_of_demands_within_delta(base, share, size, delta):
    base = replace(base, demands=np.append(0.0, np.resize([20, 60, 100], 200)))
    changes = demands(base, scenario=f"{share}{size}") - base.demands[1:]
    assert set(changes.flat) == set(range(-delta, delta + 1))
    # A chosen customer can draw its old demand.
    assert (changes != 0).sum(axis=1).max() <= 2 * share
    assert (changes != 0).mean() == pytest.approx(share / 100 * (1 - 1 / (2 * delta + 1)), rel=0.03)


def test_delta_is_that_of_the_papers_table_on_its_instances(benchmark_data):
    expected = dict.fromkeys(["101-k25", "106-k14", "125-k30", "134-k13", "143-k7"], (5, 10, 15))
    expected |= {"110-k13": (1, 2, 3), "139-k10": (1, 2, 3), "129-k18": (2, 3, 4)}
    for name, deltas in expected.items():
        usual = Cvrp().read_instance(benchmark_data / "cvrp" / f"X-n{name}.vrp").demands[1:]
        assert tuple(paper_delta(usual, size) for size in "SML") == deltas, name


def test_a_day_is_more_like_last_week_than_like_yesterday(base):
    table = demands(base)
    assert np.abs(table[7:] - table[:-7]).mean() < 0.6 * np.abs(table[1:] - table[:-1]).mean()
    assert (table == 0).mean() == pytest.approx(0.15 + 0.85 * 0.03, abs=0.03)


def test_drift_grows_with_time_and_is_all_that_remains_without_the_rest(base):
    still = {"weekday_spread": 0, "off_days": 0, "noise": 0, "absence": 0}
    assert (demands(base, drift=0, **still) == base.demands[1:]).all()
    table = demands(base, **still)
    assert np.abs(table[55] - table[0]).sum() > 3 * np.abs(table[7] - table[0]).sum() > 0


def test_wild_days_still_fit_the_vehicles(four):
    assert demands(four, noise=1).max() == four.capacity
    assert demands(four, noise=1).sum(axis=1).max() > 20
    assert demands(replace(four, vehicles=2), noise=1).sum(axis=1).max() <= 20


def test_demands_keep_the_decimals_of_the_base(four):
    table = demands(replace(four, demands=np.array([0, 0.4, 0.5, 0.3, 1.7])))
    assert (table == table.round(1)).all()
    assert (table != table.round()).any()


def test_delta_is_not_ignored_in_the_weekday_scenario():
    with pytest.raises(ValidationError, match="set `scenario` too"):
        CvrpSimulation(delta=3)
