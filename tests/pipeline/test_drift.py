import datetime as dt
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from planloop.core.problem import Period, Profile
from planloop.core.results.record import DriftSamples
from planloop.core.split import SplitSettings, split_by_date
from planloop.optimisation.routing.model.settings import CvrpSimulation
from planloop.pipeline.train.drift import find_drift, measure_drift, samples_of
from planloop.problems.cvrp.problem import Cvrp
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.settings import PyomoSettings, PyomoSimulation
from planloop.problems.timber.problem import Timber
from planloop.report.figures import drift_sentence

DATES = [dt.date(2026, 1, 5) + dt.timedelta(day) for day in range(56)]
SPLIT = split_by_date(DATES, SplitSettings())


def drifted(record):
    return {each.name: each.drifted for each in record.drifted}


def noise(seed, quantities=6, correlation=0.0):
    values = np.random.default_rng(seed).standard_normal((quantities, 56))
    for day in range(1, 56):
        values[:, day] = (
            correlation * values[:, day - 1] + (1 - correlation**2) ** 0.5 * values[:, day]
        )
    return {f"q{index}": DriftSamples(row[:34], row[-11:]) for index, row in enumerate(values)}


def drift_of(problem, instances):
    periods = {date: Period(date, each) for date, each in zip(DATES, instances, strict=True)}
    setup = SimpleNamespace(problem=problem)
    return find_drift(SimpleNamespace(setup=setup, split=SPLIT, periods=periods))


def base_of(problem, folder):
    return problem.read_instance(problem.write_demo(folder).base)


@pytest.mark.parametrize(
    ("quantities", "correlation", "most"), [(6, 0.0, 0.03), (30, 0.0, 0.03), (6, 0.5, 0.08)]
)
def test_a_stationary_history_rarely_raises_an_alarm(quantities, correlation, most):
    records = [measure_drift(noise(seed, quantities, correlation)) for seed in range(100)]
    assert all(record.testable for record in records)
    assert np.mean([bool(record.drifted) for record in records]) <= most


@pytest.mark.parametrize(
    ("shift", "scale", "direction"), [(3, 1, "higher"), (-3, 1, "lower"), (0, 30, "more variable")]
)
def test_a_real_change_is_nearly_always_found(shift, scale, direction):
    found = 0
    for seed in range(50):
        samples = noise(seed)
        samples["q3"] = replace(samples["q3"], test=shift + scale * samples["q3"].test)
        found += drifted(measure_drift(samples)).get("q3") == direction
    assert found >= 45


def test_a_constant_that_changes_has_drifted_but_a_freak_period_has_not():
    record = measure_drift(
        {
            "trucks": DriftSamples([12] * 34, [10] * 11),
            "freak": DriftSamples([1] * 400, [1, 1, 1, 1, 900]),
            "rounding": DriftSamples([0.1 + 0.2] * 34, [0.3] * 11),
        }
    )
    assert (drifted(record), record.constant) == ({"trucks": "lower"}, ["rounding"])
    assert "in trucks (lower: typically 10, was 12)." in drift_sentence(record)


def test_a_slight_shift_in_a_long_history_is_no_drift():
    random = np.random.default_rng(0)
    record = measure_drift(
        {"q": DriftSamples(random.normal(0, 1, 1200), random.normal(0.3, 1, 400))}
    )
    assert record.quantities[0].p < 0.001
    assert not record.drifted


def test_a_short_history_is_not_declared_free_of_drift():
    record = measure_drift({"q": DriftSamples([1, 2, 3, 1, 2, 3], [50, 60])})
    assert "too few periods" in drift_sentence(record)


def test_a_steady_turnover_of_ids_is_no_drift_but_an_influx_is():
    def record(influx):
        profiles = {
            date: Profile({}, {"staff": [*range(day, day + 40), *(influx * (date in SPLIT.test))]})
            for day, date in enumerate(DATES)
        }
        return measure_drift(samples_of(profiles, SPLIT))

    assert drifted(record([])) == {}
    assert drifted(record(["Ann", "Ben"])) == {"unseen staff": "higher"}


def test_a_problem_without_a_profile_has_no_drift():
    assert drift_of(object(), range(56)) is None


def test_cvrp_notices_larger_orders_among_its_weekday_habits(tmp_path):
    problem = Cvrp()
    days = [
        p.instance
        for p in problem.simulate(base_of(problem, tmp_path), DATES, CvrpSimulation(drift=0), 0)
    ]
    assert drifted(drift_of(problem, days).record) == {}
    days[-11:] = [replace(day, demands=1.4 * day.demands) for day in days[-11:]]
    found = drifted(drift_of(problem, days).record)
    assert (found["total demand"], found["demand per customer"]) == ("higher", "higher")
    assert "customers" not in found


def test_timber_notices_a_smaller_fleet(tmp_path):
    week = base_of(Timber(), tmp_path)
    assert Timber().profile(week).amounts["tonnes demanded"] == 380 + 330 + 290 + 380 + 280
    record = drift_of(Timber(), [week] * 45 + [replace(week, trucks=week.trucks[:9])] * 11).record
    assert drifted(record) == {"trucks": "lower", "tonnes that the fleet holds": "lower"}


@pytest.mark.slow
def test_a_users_model_is_profiled_by_its_tables(tmp_path):
    problem = Pyomo(PyomoSettings())
    base = problem.read_instance(problem.write_demo(tmp_path, "learned_function").base)
    days = [p.instance for p in problem.simulate(base, DATES, PyomoSimulation(), 0)]
    for index in range(45, 56):
        tables = days[index].tables
        changed = {
            "sales": tables["sales"].assign(price=tables["sales"].price + 2),
            "kiosks": tables["kiosks"].replace("park", "pier"),
        }
        days[index] = replace(days[index], tables={**tables, **changed})
    record = drift_of(problem, days).record
    assert drifted(record) == {"mean sales.price": "higher", "unseen kiosks.kiosk": "higher"}
    assert {"rows of sales", "mean kiosks.visitors"} <= set(record.constant)
