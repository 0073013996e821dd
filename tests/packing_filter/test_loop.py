"""`packing_filter` through the platform."""

import pytest

import planloop
from planloop.problems.loading.problem import Loading

pytestmark = pytest.mark.slow

QUICK = {"label.seconds": 0.05, "method.samples": 200, "method.training.max_epochs": 3}
QUICK |= {"split.test": 2}


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demo = Loading().write_demo(tmp_path / "base")
    return demo.base, {**demo.overrides, **QUICK, "solve.seconds": 1}


def test_a_retraining_compares_the_time_to_the_same_proof(demo, prefect_server):
    planloop.init()
    # No solve saves more than all of the baseline's time, so the load cannot change the decision.
    rule = {"metric": "matching_seconds", "relative": True, "tolerance": 1}
    planloop.new("north", "loading", demo[0], overrides={**demo[1], "gate.rules": [rule]})
    planloop.simulate("north", 8)
    run = planloop.retrain("north")
    assert {*run["metrics"]} == {"candidate", "baseline", "paper", "approximate", "logistic"}
    assert {arm["feasible_rate"] for arm in run["metrics"].values()} == {1}
    for arm in (run["metrics"][name] for name in ("candidate", "baseline")):
        assert 0 < arm["mean_matching_seconds"] <= arm["mean_seconds"]
        assert arm["mean_checker_calls"] > 0
    assert run["metrics"]["candidate"]["mean_true_positives"] > 0
    assert not run["promoted"]
    assert run["reason"].startswith("It does not beat the baseline (mean matching seconds")
    assert planloop.reproduce(run["run"])["reproduced"]
    planloop.promote("north", 1)
    result = planloop.solve(demo[1]["problem.items"], pipeline="north", time=60)
    assert (result["model"]["version"], result["optimal"]) == (1, True)
    keys = {"problem.pricing": "approximate"}
    result = planloop.solve(demo[1]["problem.items"], pipeline="north", overrides=keys)
    assert (result["fallback"], result["optimal"], result["bound"]) == (None, False, None)
