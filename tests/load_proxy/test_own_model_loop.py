from pathlib import Path

import pytest

import planloop
from planloop.methods.load_proxy.own_model import planning
from planloop.pipeline.train.labelling import label_period
from planloop.pipeline.weekly.due import check_due
from planloop.tasks import common
from planloop.workspace.labels import chosen_baseline
from planloop.workspace.layout import Workspace
from tests.load_proxy.test_own_model import BAKERY, day

QUICK = {"label.seconds": 1, "solve.seconds": 1, "method.training.max_epochs": 3, "workers": 1}


def write_day(number):
    folder = Path(f"days/2026-01-{number:02}")
    folder.mkdir(parents=True)
    for name, table in day(number).tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def require_the_chosen_baseline_plans(result, monkeypatch):
    """Every arm is optimal here, so the candidate is refused."""
    file, asked = chosen_baseline(Workspace.find(), "cakes"), []
    chosen, metrics = file.read(), result["metrics"]
    assert (result["promoted"], metrics[chosen["arm"]]) == (False, metrics["baseline"])
    assert {"solver", "warm_start", "no_history"} < metrics.keys()

    def broken(problem, planner, request, settings):
        asked.append((planner, request.previous))
        raise RuntimeError("It broke.")

    file.write(chosen | {"arm": "warm_start"})
    with monkeypatch.context() as patch:
        patch.setattr(planning, "plan_untrained", broken)
        assert planloop.solve(write_day(14), pipeline="cakes")["optimal"]
    assert asked == [("warm_start", chosen["previous"])]


@pytest.mark.slow
def test_a_base_of_code_alone_is_retrained_and_reproduced(
    tmp_path, monkeypatch, prefect_server, capfd
):
    """`capfd` gets it workers of its own, which have its `sys.path`."""
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text("from cakes import build")
    Path("cakes.py").write_text(f"{BAKERY}\nimport flour")
    Path("lib").mkdir()
    Path("lib/flour.py").write_text("")
    monkeypatch.syspath_prepend("lib")
    planloop.init()
    planloop.new("cakes", "pyomo", "model.py", method="load_proxy", overrides=QUICK)
    planloop.ingest("cakes", [write_day(number) for number in range(1, 13)])
    works, in_worker = [], common.in_worker
    monkeypatch.setattr(common, "in_worker", lambda w, s: works.append(w) or in_worker(w, s))
    result = planloop.retrain("cakes")
    assert [len(work.args[2]) for work in works if work.func is label_period] == [*range(12)]
    require_the_chosen_baseline_plans(result, monkeypatch)
    assert result["metrics"]["candidate"]["mean_gap"] == pytest.approx(0, abs=1e-6)
    assert not check_due(Workspace.find(None), "cakes").due
    Path("lib/flour.py").write_text("# edited")
    Path("data/cakes/base/cakes.py").write_text(BAKERY)
    reason = check_due(Workspace.find(None), "cakes").reason
    assert reason.endswith("a changed base (cakes.py), a changed package (flour).")
    again = planloop.reproduce(result["run"])
    assert (again["reproduced"], list(again["changed_versions"])) == (True, ["flour"])
    planloop.promote("cakes", 1)
    solved = planloop.solve(write_day(13), pipeline="cakes")
    assert (solved["fallback"], solved["optimal"]) == (None, True)
