import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import planloop
from planloop.pipeline.reproduction import prediction_differences
from planloop.workspace.tracking import artifacts

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_server")]


def run_file(name):
    (path,) = Path("mlruns/artifacts").glob(f"rolls/*/artifacts/{name}")
    return path


def test_a_run_reproduces_after_history_config_and_label_cache_changed(
    trained, cli, guests, snapshot
):
    planloop.ingest("rolls", guests(40), date="2026-01-13", replace=True)
    planloop.simulate("rolls", 5)
    Path("configs/rolls.yaml").write_text("broken: [")
    shutil.rmtree("mlruns/labels")
    before = snapshot(Path("data"))
    ran = cli("reproduce", trained["run"], "--json")
    assert (ran.code, ran.json["run"]) == (0, trained["run"])
    assert (ran.json["reproduced"], ran.json["differences"]) == (True, [])
    assert ran.json["metrics"]["now"]["baseline"]["mean_cost"] == 111.5
    assert snapshot(Path("data")) == before


def test_training_that_ignores_its_seed_does_not_reproduce(bakery, cli):
    result = planloop.retrain("rolls", overrides={"method.flaw": "unseeded"})
    ran = cli("reproduce", result["name"])
    assert ran.code == 1
    assert "The predictions of mean differ by up to" in ran.out


def test_a_changed_label_does_not_reproduce(trained):
    labels = json.loads(run_file("labels.json").read_text())
    labels["plans"]["2026-01-05"]["loaves"] += 6
    run_file("labels.json").write_text(json.dumps(labels))
    result = planloop.reproduce("rolls-1")
    assert not result["reproduced"]
    # Half a loaf more per guest on one day of six, for 12 guests, in thousandths.
    assert "The predictions of mean differ by up to 1e+03 on 2" in result["differences"][0]


def test_a_changed_model_does_not_reproduce(trained):
    run_file("model/files/ratio.txt").write_text("2.5")
    (difference,) = planloop.reproduce("rolls-1")["differences"]
    assert "a checksum differs" in difference


def test_changed_data_in_the_cache_does_not_reproduce(trained):
    files = (path for path in Path(".dvc/cache").rglob("*") if path.is_file())
    cached = next(path for path in files if path.read_bytes() == b"12")
    cached.chmod(0o644)
    cached.write_text("13")
    result = planloop.reproduce("rolls-1")
    assert not result["reproduced"]
    assert "is damaged in the DVC cache" in result["differences"][0]


def test_an_unknown_run_is_bad_input(trained, cli):
    ran = cli("reproduce", "rolls-7")
    assert ran.code == 2
    assert "matches 'rolls-7'" in ran.err


def test_every_changed_library_and_source_file_is_named(trained):
    (file,) = Path("mlruns").glob(f"artifacts/rolls/{trained['run']}/artifacts/environment.json")
    now = json.loads(file.read_text())
    # A library that planloop does not name itself.
    then = {"contourpy": "0.1", "bakery.py": "older", "planloop/flows/gone.py": "older"}
    file.write_text(json.dumps(now | then))
    result = planloop.reproduce("rolls-1")
    assert result["reproduced"]
    assert result["changed_versions"] == {name: [then[name], now.get(name)] for name in then}
    assert {"contourpy", "bakery.py", "planloop/flows/retrain.py"} <= now.keys()


def test_a_run_keeps_its_newest_predictions_and_is_compared_on_those(tmp_path):
    made = {
        f"{model} on 2026-03-{day}": np.full(1000, 0.5) for model in "ab" for day in range(10, 30)
    }
    np.savez(tmp_path / "predictions.npz", **artifacts.newest_predictions(made))
    kept = artifacts.read_predictions(tmp_path)
    assert sorted(kept) == [f"{model} on 2026-03-{day}" for model in "ab" for day in (27, 28, 29)]
    assert prediction_differences(kept, made) == []
    (found,) = prediction_differences(kept, made | {"b on 2026-03-27": np.ones(1000)})
    assert "of b differ by up to 0.5 on 1 of the test periods" in found
