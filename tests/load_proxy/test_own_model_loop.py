from pathlib import Path

import pytest

import planloop
from planloop.pipeline.weekly.due import check_due
from planloop.workspace.layout import Workspace
from tests.load_proxy.test_own_model import BAKERY, day

QUICK = {"label.seconds": 1, "solve.seconds": 1, "method.training.max_epochs": 3, "workers": 1}


def write_day(number):
    folder = Path(f"days/2026-01-{number:02}")
    folder.mkdir(parents=True)
    for name, table in day(number).tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.mark.slow
def test_a_base_of_code_alone_is_retrained_and_reproduced(tmp_path, monkeypatch, prefect_server):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text("from cakes import build")
    Path("cakes.py").write_text(f"{BAKERY}\nimport flour")
    Path("lib").mkdir()
    Path("lib/flour.py").write_text("")
    monkeypatch.syspath_prepend("lib")
    planloop.init()
    planloop.new("cakes", "pyomo", "model.py", method="load_proxy", overrides=QUICK)
    planloop.ingest("cakes", [write_day(number) for number in range(1, 13)])
    result = planloop.retrain("cakes")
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
