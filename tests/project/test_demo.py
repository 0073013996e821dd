from pathlib import Path

import pytest
import yaml

import planloop
from tests.conftest import ROOT

COMMITTED = ("data.dvc", "configs/demo-cvrp.yaml", "planloop.yaml", ".dvc/config", ".dvcignore")


@pytest.mark.slow
def test_the_demo_generates_the_committed_files_and_ends_with_its_findings(
    prefect_server, tmp_path, cli
):
    quick = ("split.window=6", "label.seconds=0.05", "solve.seconds=0.05")
    quick += ("method.paper_classifiers=[logistic]", "method.classifier=logistic")
    ran = cli("demo", "--dir", tmp_path, *(f"--set={each}" for each in quick))
    assert ran.code == 0
    for name in COMMITTED:
        assert (tmp_path / name).read_text() == (ROOT / name).read_text()

    (run,) = planloop.runs("demo-cvrp", workspace=tmp_path)["runs"]
    assert run["data_version"] == yaml.safe_load((ROOT / "data.dvc").read_text())["outs"][0]["md5"]
    report = tmp_path / "mlruns" / "reports" / "demo-cvrp-1.html"
    assert Path(report).is_file()
    for expected in ("synthetic", "baseline", run["reason"], str(report), "mlflow ui", "prefect"):
        assert expected in ran.out
