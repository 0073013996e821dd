"""The retraining flow of `docs/guides/own_flow.md`, for every method."""

import tarfile
from importlib.metadata import distribution

import pytest

import planloop
from tests.formats.write_workspace import add_untrained_demo, archive_of
from tests.manual.pages import blocks

pytestmark = pytest.mark.slow

# The stored workspaces have small histories, with their labels in the cache.
STORED = {
    "edge_fixing": ("first", "depot"),
    "implicit_rules": ("first", "porters"),
    "learned_function": ("first", "kiosks"),
    "load_proxy": ("second", "cakes"),
    "packing_filter": ("second", "furniture"),
    "set_surrogate": ("second", "districts"),
}
METHODS = [e.name for e in distribution("planloop").entry_points.select(group="planloop.methods")]


def pipeline_of(method, folder, monkeypatch):
    part, name = STORED.get(method, ("first", "vans"))
    with tarfile.open(archive_of(1, part)) as archive:
        archive.extractall(folder, filter="data")
    monkeypatch.chdir(folder / "workspace")
    if method not in STORED:
        quick = {"solve.seconds": 0.1, "method.rivals": []}
        add_untrained_demo(name, "cvrp", method, 10, quick, folder)
    return name


@pytest.mark.parametrize("method", METHODS)
def test_it_makes_an_ordinary_retraining(method, prefect_server, tmp_path, monkeypatch):
    name = pipeline_of(method, tmp_path, monkeypatch)
    before = planloop.runs(name)
    exec(blocks("own_flow", "python")[0], names := {})
    result, plan = names["retrain_and_plan"](name)

    after = planloop.runs(name)
    assert (after["runs"][0]["run"], after["runs"][0]["status"]) == (result["run"], "finished")
    assert (result["method"], result["version"]) == (method, len(before["runs"]) + 1)
    assert result["metrics"]["candidate"]["feasible_rate"] == 1
    kept = None if result["withdrawn"] else before["champion"]
    assert after["champion"] == (result["version"] if result["promoted"] else kept)
    assert plan["plan"]
    assert plan["fallback"] is None
    if method == "learned_function":
        assert planloop.reproduce(result["name"])["differences"] == []
