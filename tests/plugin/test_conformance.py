"""`check_problem` passes the built-in problems and a plug-in, and catches broken promises."""

import itertools

import numpy as np
import pytest

from planloop.config.setup import configure_problem
from planloop.core.solving import Solution, Verdict
from planloop.testing import check_problem

COUNTER = itertools.count()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["cvrp", "clustered", "loading", "loadplan", "mip", "picking", "pyomo", "timber"]
)
def test_a_built_in_problem_conforms(name, tmp_path):
    demo = configure_problem(name, None)[1].write_demo(tmp_path)
    keys = {key: value for key, value in demo.overrides.items() if key.startswith("problem.")}
    check_problem(name, demo.base, overrides=keys, seconds=3 if name == "pyomo" else 0.5)


@pytest.mark.slow
def test_a_problem_without_a_pipeline_conforms(tmp_path):
    (path := tmp_path / "floor.json").write_text('{"floor": [4, 4], "items": [[2, 3]]}')
    check_problem("packing", path)


@pytest.mark.parametrize(
    ("member", "broken", "message"),
    [
        ("fingerprint", lambda *_: str(next(COUNTER)), "between two readings"),
        ("store_period", lambda *_: None, "writes no file"),
        ("load_period", lambda self, folder, base: base, "does not give back the period"),
        ("read_periods", lambda *_: [], "oldest first"),
        ("solve", lambda *_: Solution({"rows": []}), "`check` refuses the plan"),
        ("solve", lambda *_: Solution({"rows": np.zeros(1)}), "not plain JSON"),
        ("check", lambda *_: Verdict(None), "no cost"),
        ("read_plan", lambda *_: {"rows": []}, "another plan from plan.csv"),
        ("plan_change", lambda *_: 1.0, "is not 0"),
        ("draw", lambda *_: '<img src="https://example.invalid/a.png">', "another site"),
        ("read_instance", lambda *_: None, "accepts absent.csv"),
        ("read_instance", lambda self, path: path.stat(), "raises FileNotFoundError"),
    ],
)
def test_a_broken_promise_is_named(vans, monkeypatch, member, broken, message):
    monkeypatch.setattr(vans, member, broken)
    with pytest.raises(AssertionError, match=message):
        check_problem("vans", "base", "history.csv", seconds=0.01)


def test_a_problem_that_cannot_simulate_is_asked_for_a_history(vans):
    with pytest.raises(AssertionError, match="pass `history`"):
        check_problem("vans", "base", seconds=0.01)
