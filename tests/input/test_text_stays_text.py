import csv
import io
import re
import unicodedata
import zipfile
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from python_calamine import CalamineWorkbook

import planloop
from planloop.pipeline.plan.plan_files import write_plan
from planloop.pipeline.plan.planning import Planner
from planloop.report.style import finish, new_figure, png
from planloop.tables.files.write import write_rows
from planloop.workspace.tracking.lifecycle import safe_key
from tests.input.cases import TABLES

NAME = "=1+1<blink>'onblur='&amp$x^$[/red]{{7*7}}../"
PLAN_PROBLEMS = [name for name in TABLES if name != "packing"]


class Page(HTMLParser):
    """Its tags and attributes' names, and all that a reader can see."""

    def __init__(self, text):
        super().__init__()
        self.markup, self.seen = set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.markup |= {tag, *(name for name, _ in attributes)}
        self.seen += " ".join(value or "" for _, value in attributes)

    def handle_data(self, data):
        self.seen += data


@pytest.fixture
def written(tmp_path):
    """A case's plan as `solve --out` writes it, with `NAME` for an id of every kind."""

    def written(name, suffix):
        files = {
            file: text.replace("Zoë", NAME).replace("Süd", NAME).replace("van", NAME)
            for file, text in TABLES[name].files.items()
        }
        case = replace(TABLES[name], files=files)
        overrides, (base,) = case.write(tmp_path), tmp_path.glob("base*")
        problem = Planner.open(None, case.problem, overrides, None).problem
        instance = problem.read_instance(base)
        plan = problem.read_plan(tmp_path / "plan.csv", instance)
        cost, out = problem.check(instance, plan).cost, tmp_path / f"out{suffix}"
        result = {"problem": case.problem, "cost": cost, "plan": plan, "seconds": 0.1}
        result |= {"bound": None, "optimal": False, "model": None, "fallback": NAME}
        write_plan(out, problem, instance, result, "<blink>.csv")
        if suffix != ".html":
            again = planloop.check(base, out, problem=case.problem, overrides=overrides)
            assert (again["feasible"], again["cost"]) == (True, pytest.approx(cost))
        return out

    return written


@pytest.mark.parametrize("name", PLAN_PROBLEMS)
def test_a_page_shows_an_id_as_it_is(written, name):
    page = Page(written(name, ".html").read_text("utf-8"))
    assert page.markup.isdisjoint({"blink", "onblur"})
    assert page.seen.count(NAME) > 1


@pytest.mark.parametrize("name", PLAN_PROBLEMS)
def test_a_csv_file_has_no_formula_and_reads_back(written, name):
    rows = csv.reader(io.StringIO(written(name, ".csv").read_text("utf-8-sig")))
    cells = {cell for row in rows for cell in row}
    assert f"'{NAME}" in cells
    assert not any(cell.startswith("=") for cell in cells)


@pytest.mark.parametrize("name", PLAN_PROBLEMS)
def test_a_workbook_has_no_formula_and_reads_back(written, name):
    with zipfile.ZipFile(written(name, ".xlsx")) as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(
    "text", ["<r><t>a</t></r>", "<r>&</r>", "{=1+1}", "https://a.b", "_x0041_"]
)
def test_a_workbooks_own_markup_stays_text(tmp_path, text):
    write_rows([{"id": text}], tmp_path / "out.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    assert book.get_sheet_by_index(0).to_python() == [["id"], [text]]


def test_a_plot_takes_no_name_for_a_formula():
    figure, broken = new_figure(1), r"$\price_{$"
    axes = figure.gca()
    axes.plot([0, 1], label=broken)
    axes.set_xlabel(broken)
    finish(axes, broken)
    assert png(figure).startswith(b"\x89PNG")


def test_the_terminal_shows_markup_and_obeys_no_control_character(cli, tmp_path):
    name = "[bold]\x1b[2J[/red]"
    (tmp_path / "plan.sol").write_text("Route #1: a\n")
    (tmp_path / "day.csv").write_text(f"id,x,y,demand\ndepot,0,0,\na,1,1,1\n{name},2,2,1\n")
    options = ("--problem", "cvrp", "--set", "problem.capacity=9")
    for ran in (
        cli("check", tmp_path / "day.csv", tmp_path / "plan.sol", *options),
        cli("solve", tmp_path / "day.csv", "--time", 0.05, *options),
        cli("solve", tmp_path / "[bold]\x1b[2J", *options),
    ):
        assert re.search(r"\[bold]\\(x|u00)1b\[2J", ran.out + ran.err)
        assert "\x1b" not in ran.out + ran.err


def test_a_file_may_have_a_name_that_is_not_unicode(tmp_path):
    path = tmp_path / "Zo\udceb.json"
    path.write_text(TABLES["packing"].files["base.json"])
    planloop.solve(path, problem="packing", out=tmp_path / "out.html")
    assert "Zo" in (tmp_path / "out.html").read_text("utf-8")


@pytest.mark.parametrize(
    "key", [NAME, "../../x", "/x", "a/./b", "a//b", ".", unicodedata.normalize("NFD", "é")]
)
def test_mlflow_takes_any_name_in_a_key(key):
    from mlflow.utils.validation import _validate_metric_name

    assert _validate_metric_name(safe_key(f"drift_p.{key}")) is None


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """Beside it lies what `../../outside` would reach from `configs`."""
    folder = tmp_path_factory.mktemp("names")
    TABLES["cvrp"].write(folder)
    (folder / "outside.yaml").write_text("problem: {name: cvrp}\nbase: base.csv\n")
    planloop.init(folder / "workspace")
    return folder / "workspace"


@pytest.mark.parametrize("name", ["../../outside", "/outside", "a' OR name != '", "a\n", "..", ""])
def test_a_pipelines_name_reaches_no_other_folder_and_no_query(cli, snapshot, workspace, name):
    before, base = snapshot(workspace.parent), workspace.parent / "base.csv"
    for command in (
        ("new", name, "--problem", "cvrp", "--base", base, "--set", "problem.capacity=9999"),
        ("simulate", name, "--periods", 1),
        ("ingest", name, base),
        ("solve", base, "--pipeline", name),
        ("check", base, base, "--pipeline", name),
        ("promote", name, 1),
        *((verb, name) for verb in ("retrain", "runs", "backtest", "rollback", "rules")),
    ):
        ran = cli("-C", workspace, *command)
        assert (ran.code, "cannot name a pipeline" in ran.err) == (2, True), (command, ran.err)
    assert snapshot(workspace.parent) == before
