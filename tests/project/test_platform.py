"""The platform knows problems and methods only through their entry points."""

import re
from importlib.metadata import distribution

from planloop.core.metrics import PLATFORM_METRICS
from tests.conftest import ROOT

PLATFORM = ("api", "cli", "config", "core", "pipeline", "report", "runtime", "tables", "workspace")
METHODS, SOURCE = "planloop.methods", (".py", ".html")


def test_no_file_of_the_platform_names_a_problem_or_a_method():
    entries = distribution("planloop").entry_points
    names = {each.name for each in entries if each.group.startswith("planloop.")}
    folders = [ROOT / "flows", ROOT / "tasks", *(ROOT / "src/planloop" / n for n in PLATFORM)]
    sources = [path for folder in folders for path in folder.rglob("*.py")]
    # A word in quotes, since `loading` is also English. `pyomo` is also a library.
    naming = re.compile(rf"[\"'`]({'|'.join(names - {'pyomo'})})[\"'`]")
    found = {path.stem for path in sources if naming.search(path.read_text(encoding="utf-8"))}
    task_sets = {each.name for each in entries.select(group="planloop.methods")}
    assert found == task_sets


def test_no_file_of_the_platform_names_a_methods_own_metric_or_arm():
    methods = [each.load() for each in distribution("planloop").entry_points.select(group=METHODS)]
    names = {each.name for method in methods for each in (*method.metrics, *method.arms)}
    names -= {metric.name for metric in PLATFORM_METRICS}
    names -= {"default", "labels", "error", "on_the_spot"}  # These are also keys of the results.
    naming = re.compile(rf"[\"'`]({'|'.join(names)})[\"'`]")
    folders = [ROOT / "flows", *(ROOT / "src/planloop" / name for name in PLATFORM)]
    sources = [path for folder in folders for path in folder.rglob("*") if path.suffix in SOURCE]
    assert [path.name for path in sources if naming.search(path.read_text("utf-8"))] == []
