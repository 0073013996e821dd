import re
from pathlib import Path

import pytest
import yaml

import planloop
from planloop.config.document import Document
from planloop.config.sections import GateSettings
from planloop.config.setup import configure
from planloop.core.results.record import flatten
from planloop.methods.edge_fixing.method import EdgeFixing
from planloop.methods.route_preferences.settings import RoutePreferencesSettings
from tests.conftest import ROOT
from tests.manual.pages import PAGES, blocks


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES.values(), ROOT / "CONTRIBUTING.md"], ids=lambda p: p.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_papers_config_is_valid(tmp_path):
    values = yaml.safe_load((ROOT / "configs" / "examples" / "timber-paper.yaml").read_text())
    (tmp_path / values["base"]).touch()
    split = configure(Document(values), tmp_path).config.split
    assert (split.train, split.validation, split.test) == (150, 20, 20)


@pytest.mark.parametrize("problem", ["cvrp", "timber", "clustered", "loading", "picking"])
def test_every_config_key_and_function_is_documented(problem):
    text = "".join(page.read_text() for page in PAGES.values())
    values = {"problem": {"name": problem}, "base": "README.md"}
    resolved = configure(Document(values), ROOT).resolved
    resolved["gate"]["rules"] = []
    resolved["simulate"].pop("rules", None)
    spellings = ((key, key.removeprefix("method.paper.")) for key in flatten(resolved))
    assert [
        key for key, short in spellings if f"`{key}`" not in text and f"`{short}`" not in text
    ] == []
    assert [name for name in planloop.__all__ if f"`{name}" not in text] == []


def test_every_key_of_route_preferences_is_documented():
    text = PAGES["route_preferences"].read_text()
    assert [
        key for key in RoutePreferencesSettings.model_fields if f"`method.{key}`" not in text
    ] == []


def test_the_documented_gate_is_the_default_one():
    (block,) = blocks("retraining", "yaml")
    assert GateSettings(**yaml.safe_load(block)["gate"]).rules == EdgeFixing.gate_rules


@pytest.mark.slow
def test_the_example_flow_plans_with_its_model(prefect_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shops.csv").write_text(
        "id,x,y,demand\ndepot,0,0,\na,3,0,4\nb,3,4,5\nc,-3,0,3\nd,-3,-4,7\n"
    )
    rows = [f"2026-03-0{day},{shop},{day},," for day in range(1, 9) for shop in "abcd"]
    rows.append("2026-03-02,new,1,0,5")
    Path("orders.csv").write_text("\n".join(["date,customer,demand,x,y", *rows]))
    Path("tomorrow.csv").write_text("customer,demand\na,4\nb,5\nc,3\nd,7\nnew,10\n")
    Path("example.py").write_text(blocks("tutorial", "python")[-1])
    monkeypatch.syspath_prepend(tmp_path)
    from example import plan_tomorrow

    overrides = {"problem.capacity": 10, "label.seconds": 0.02, "solve.seconds": 0.1}
    result = plan_tomorrow("shops.csv", "orders.csv", "tomorrow.csv", overrides)
    assert (result["cost"], result["fallback"]) == (34, None)
