import argparse
import runpy
from importlib import import_module

import pytest

from benchmarks import __main__ as program
from benchmarks.catalogue import CATALOGUE, Benchmark
from benchmarks.page import Page, section
from benchmarks.runner import Run
from tests.conftest import ROOT


def page_of(text, **minutes):
    page = Page("short", "2 cores").with_sections_of(text)
    for name, taken in minutes.items():
        run = Run(f"benchmarks.{name}", taken, 0, f"### Gaps\n\n| {name} | {taken} |")
        page = page.with_sections_of(section(name, [run]))
    return page.text("abc")


@pytest.fixture
def out(tmp_path, monkeypatch):
    """The page of a catalogue with one tiny real benchmark, after one that fails."""
    tiny = Benchmark("drift", "--seeds 1", ("--seeds 2",))
    monkeypatch.setattr(program, "CATALOGUE", {"absent": Benchmark("absent"), "drift": tiny})
    monkeypatch.setattr(program, "RESULTS", tmp_path / "results")
    pages = {form: tmp_path / f"{form}.md" for form in program.PAGES}
    monkeypatch.setattr(program, "PAGES", pages)
    return pages["short"]


def test_the_catalogue_has_every_runnable_module():
    files = (ROOT / "benchmarks").glob("[!_]*.py")
    runnable = {file.stem for file in files if '__name__ == "__main__"' in file.read_text()}
    assert {benchmark.module for benchmark in CATALOGUE.values()} == runnable


@pytest.mark.parametrize("module", ["batching", "loading"])
def test_the_catalogue_has_every_suite(module):
    suites = {benchmark.suite for benchmark in CATALOGUE.values() if benchmark.module == module}
    assert suites == set(import_module(f"benchmarks.{module}").SECONDS)


# `embedding` imports the peers, which only `make benchmark` installs.
@pytest.mark.slow
@pytest.mark.usefixtures("benchmark_data")
@pytest.mark.parametrize("name", [name for name in CATALOGUE if name != "embedding"])
def test_each_benchmark_takes_the_arguments_of_both_forms(name, monkeypatch):
    def parse_and_stop(parser):
        assert parser.parse_known_args(arguments)[1] == []
        raise SystemExit(0)

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
    for command in (*CATALOGUE[name].commands("short"), *CATALOGUE[name].commands("full")):
        module, *arguments = command.split()
        if arguments:
            with pytest.raises(SystemExit, match="0"):
                runpy.run_module(module, run_name="__main__")


def test_a_new_run_replaces_only_its_own_section_and_the_total():
    rewritten = page_of(page_of("", a=1, b=2, c=4), b=8)
    assert rewritten == page_of("", a=1, b=8, c=4)
    assert "on 2 cores, in 13.0 minutes" in rewritten


def test_sections_follow_the_catalogue_and_leave_with_it():
    assert page_of(page_of("", c=1) + "\n## gone\n\nOld.\n", a=2) == page_of("", a=2, c=1)


def test_a_failure_is_shown_and_stops_no_other_benchmark(out):
    assert program.main([]) == 1
    failed, drift = out.read_text().split("\n## ")[1:]
    assert "**Failed**" in failed
    assert "python -m benchmarks.drift --seeds 1\n" in drift
    assert "| No drift, weekday habits |" in drift


def test_a_named_benchmark_keeps_the_other_sections_and_no_cache(out):
    program.main(["absent"])
    stale = program.RESULTS / "short" / "benchmarks_drift_seeds_1" / "stale.json"
    stale.parent.mkdir()
    stale.touch()
    assert program.main(["drift"]) == 0
    assert "## absent" in out.read_text()
    assert not stale.exists()


def test_full_forms_have_a_page_of_their_own(out):
    assert program.main(["--full", "drift"]) == 0
    assert "--seeds 2" in program.PAGES["full"].read_text()
    assert not out.exists()


@pytest.mark.parametrize(
    ("name", "complaint"), [("drift", "another machine"), ("drfit", "no benchmark drfit")]
)
def test_a_refused_run_leaves_the_page_alone(out, capsys, name, complaint):
    out.write_text(text := page_of("", a=1))
    with pytest.raises(SystemExit):
        program.main([name])
    assert complaint in capsys.readouterr().err
    assert out.read_text() == text
