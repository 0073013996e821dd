import re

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


@pytest.mark.parametrize("problem", ["cvrp", "timber", "clustered", "loading", "picking", "mip"])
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
def test_the_documented_pricing_function_gives_the_documented_answer(capsys):
    (example,) = blocks("set_surrogate", "python")
    exec(example, {})
    assert f"# {capsys.readouterr().out}" in example
