import re
from pathlib import Path

import pyomo.environ as pyo
import pytest
import yaml
from scipy.special import expit

import planloop
from planloop.embedding import embed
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
    for expected in ("synthetic", "baseline", run["reason"], str(report), f"-C {tmp_path} up"):
        assert expected in ran.out

    # The one registered model of `edge_fixing` in these tests, so it serves here too.
    classifier = planloop.load_predictor("demo-cvrp", run["version"], workspace=tmp_path)
    row, model = classifier.mean + 0.1 * classifier.scale, pyo.ConcreteModel()
    (score,) = embed(model, classifier, row.tolist()).outputs
    assert expit(pyo.value(score)) == pytest.approx(classifier.probabilities(row[None, :])[0])


@pytest.mark.slow
def test_the_pyomo_demo_learns_its_demand(prefect_server, tmp_path, cli):
    quick = ("split.window=12", "method.predictors=[linear]", "split.test=4", "workers=1")
    ran = cli(
        "demo",
        "pyomo",
        "--method=learned_function",
        "--dir",
        tmp_path,
        *(f"--set={each}" for each in quick),
    )
    assert ran.code == 0
    assert "synthetic" in ran.out
    assert "Promoted: version 1" in ran.out
    prices = [[2.5, 25, 600], [5.5, 25, 600]]
    predictor = planloop.load_predictor("demo-pyomo-learned_function", workspace=tmp_path)
    cheap, dear = predictor.predict(prices)
    assert cheap > 2 * dear


@pytest.mark.slow
def test_make_demo_promotes_both_pipelines_and_says_what_they_learned(
    prefect_server, tmp_path, cli
):
    recipe = re.search(r"/planloop (demo .*)", (ROOT / "Makefile").read_text())[1]
    ran = cli(*recipe.split(), "--dir", tmp_path)
    assert ran.code == 0
    ending = ran.out[ran.out.index("What demo-pyomo learned") :]
    for name in ("demo-pyomo", "demo-cvrp-route_preferences"):
        assert f"{name}: version 1 was promoted." in ending
        assert str(tmp_path / "mlruns" / "reports" / f"{name}-1.html") in ending
    assert "trainee" in ending
    assert "on Fridays" in ending


@pytest.mark.parametrize("words", [["cvrp", "pyomo", "--method=load_proxy"], ["pyomo", "cvrp:x"]])
def test_a_slip_among_several_demos_is_refused_before_any_runs(words, tmp_path, cli):
    assert cli("demo", *words, "--dir", tmp_path / "demo").code == 2
    assert not (tmp_path / "demo").exists()
