"""Every command in the manual runs as it is written, but with small budgets and few periods."""

import shutil
from pathlib import Path

import pytest
import typer

import planloop
from planloop.cli.commands import app
from planloop.problems.pyomo.demos import writing as demo
from tests.manual.pages import PAGES, blocks, commands, files, follow, write
from tests.manual.stages import KEYS, QUICK, STAGES

# These run at their full size in `tests/pyomo` and `tests/learned_function`.
TUTORIALS = {"roster", "learned_function"}
# These need servers, which `tests/services` and `tests/pipeline` start.
SERVED = {"machines"}
# This needs its plug-in installed, which `tests/plugin` sees to.
PLUG_IN = {"add_a_problem"}
MAX = {"--time": 0.5, "--periods": 6, "--retrainings": 2}


def shortened(line, page):
    pairs = zip(["", *line], line, strict=False)
    line = [f"{min(float(word), MAX[flag]):g}" if flag in MAX else word for flag, word in pairs]
    keys = [*QUICK, *KEYS.get(page, ())]
    if line[1] in ("new", "demo") or (line[1] == "retrain" and page in KEYS):
        return [*line, *(f"--set={key}" for key in keys)]
    return line


def runnable(page):
    return [line for line in commands(page) if line[1] not in ("up", "-m")]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_the_flags_exist(page):
    known = typer.main.get_command(app).commands
    for _, name, *words in (line for line in commands(page) if line[0] == "planloop"):
        flags = {flag for each in known[name].params for flag in each.opts}
        assert {word for word in words if word.startswith("--")} <= flags


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted({*filter(runnable, PAGES)} - TUTORIALS - SERVED - PLUG_IN))
def test_the_commands_succeed(page, prefect_server, benchmark_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, *rest = demo._DEMOS["load_proxy"]
    monkeypatch.setitem(demo._DEMOS, "load_proxy", (model.replace("400, 800", "20, 40"), *rest))
    lines, public = runnable(page), {path.name: path for path in benchmark_data.rglob("*")}
    if ["planloop", "init"] not in lines:
        planloop.init()
    for name in {word.rpartition("=")[2] for line in lines for word in line} & public.keys():
        if public[name].is_file() and public[name].parents[1].name != "loadplan":
            shutil.copy(public[name], name)
    write(files(page))
    STAGES.get(page, str)(page)
    follow(shortened(line, page) for line in lines)
    for line in (line for line in lines if "--out" in line):
        assert any(tmp_path.rglob(line[line.index("--out") + 1]))
    if page == "tutorial":
        exec(blocks(page, "python")[1], {})
        assert "Bäckerei 001" in Path("routes.html").read_text(encoding="utf-8")
