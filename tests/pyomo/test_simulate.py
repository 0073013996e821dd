import datetime as dt
from pathlib import Path

import pytest

from planloop.core.errors import InputError
from planloop.problems.pyomo.settings import PyomoSimulation
from tests.pyomo.models import KEYED, ROSTER, STAFF, problem_of, solved

DATES = [dt.date(2026, 3, day) for day in (1, 2, 3)]
SHIFTS = "pd.DataFrame({'shift': ['early', 'late'], 'need': random.integers(1, 999, 2)})"


@pytest.fixture
def simulate(write):
    """Simulate with a `simulate` that returns this expression, or without one."""

    def simulate(returned=None, dates=DATES, seed=0, fixed=STAFF, noise=0.1):
        own = f"import pandas as pd\ndef simulate(date, random):\n    return {returned}\n"
        write({"model.py": ROSTER + (own if returned else ""), "staff.csv": fixed})
        problem = problem_of(tables="staff.csv", **KEYED)
        base = problem.read_instance(Path("model.py"))
        periods = problem.simulate(base, dates, PyomoSimulation(noise=noise), seed)
        return [period.instance for period in periods]

    return simulate


@pytest.mark.parametrize("returned", [None, f"{{'shifts': {SHIFTS}}}"], ids=["noise", "own"])
def test_a_period_depends_on_its_date_and_the_seed_alone(simulate, returned):
    def prints(**arguments):
        return [problem_of().fingerprint(each) for each in simulate(returned, **arguments)]

    assert prints(dates=DATES[1:]) == prints()[1:]
    assert len({*prints(), *prints(seed=1)}) == 6


def test_the_models_own_tables_join_the_fixed_ones_with_the_types_of_files(simulate):
    executed = "pd.DataFrame({'person': ['Bob'], 'shift': ['late']})"
    instance = simulate(f"{{'shifts': {SHIFTS}, 'executed': {executed}}}")[0]
    need = instance.tables["shifts"]["need"]
    assert need.dtype == "float64"
    assert solved(problem_of(), instance)[1] == 42.5 + 100 * (need.sum() - 3)
    assert list(instance.executed["value"]) == [1]


def test_noise_varies_amounts_and_leaves_ids_and_flags_alone(simulate):
    rows = "".join(f"{n},{n},{n % 2},100,-2.5\n" for n in range(400))
    staff = simulate(fixed=f"number,team_id,senior,hours,bonus\n{rows}")[0].tables["staff"]
    assert list(staff["number"]) == list(staff["team_id"]) == list(range(400))
    assert list(staff["senior"]) == [0, 1] * 200
    assert (staff["hours"] % 1 == 0).all()
    assert staff["hours"].std() == pytest.approx(10, rel=0.15)
    assert staff["bonus"].std() == pytest.approx(0.25, rel=0.15)


def test_noise_changes_no_sign(simulate):
    rows = "".join(f"p{n},2.5\n" for n in range(100))
    assert simulate(fixed=f"person,wage\n{rows}", noise=1)[0].tables["staff"]["wage"].min() == 0


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "there is nothing to simulate from"),
        ("1 / 0", r"model\.py, line 16, on the period 2026-03-01: ZeroDivisionError"),
        ("[]", "must return a dict of DataFrames"),
        (f"{{'../up': {SHIFTS}}}", "needs a name that a file could have"),
        (
            "{'executed': pd.DataFrame({'person': ['Bob'], 'shift': ['a'], 'value': [1e999]}), "
            "'shifts': pd.DataFrame({'shift': ['a'], 'need': [1]}), "
            "'staff': pd.DataFrame({'person': ['Bob'], 'wage': [1]})}",
            "the value is infinite",
        ),
        (f"{{'executed': {SHIFTS}}}", r"needs the columns that problem\.keys names"),
    ],
)
def test_what_cannot_be_simulated_is_refused(simulate, returned, message):
    with pytest.raises(InputError, match=message):
        simulate(returned, fixed="person\nBob\n")
