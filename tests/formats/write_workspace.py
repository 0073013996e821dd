"""Write the archive of a new format: `python -m tests.formats.write_workspace`.

It has a synthetic pipeline of every problem and method. An archive of a released format is never
written again, since it stands for what users have.
"""

import sys
import tarfile
import tempfile
from pathlib import Path

import planloop
from planloop.core.setup import configure_problem
from planloop.workspace.layout import FORMAT
from tests.implicit_rules import porters

QUICK = {"label.seconds": 0.1, "solve.seconds": 0.3, "split.validation": 2, "split.test": 2}
DEMOS = {
    "depot": ("cvrp", None, 10, {"method.rivals": [], "method.default_training.max_epochs": 3}),
    "kiosks": ("pyomo", "learned_function", 12, {"method.predictors": ["tree"]}),
    "logs": ("timber", None, 12, {"method.arms": [], "method.tuning_periods": 1}),
}


def write(root, inputs):
    planloop.init(root)
    for name, (problem, method, periods, settings) in DEMOS.items():
        generator = configure_problem(problem, None)[1]
        demo = generator.write_demo(inputs / name, *filter(None, [method]))
        overrides = {**demo.overrides, **QUICK, **settings}
        planloop.new(name, problem, demo.base, method, overrides=overrides, workspace=root)
        planloop.simulate(name, periods, workspace=root)
        planloop.retrain(name, workspace=root)
        planloop.promote(name, 1, workspace=root)
    (model := inputs / "model.py").write_text(porters.MODEL)
    planloop.new("porters", "pyomo", model, overrides=porters.OVERRIDES, workspace=root)
    for weeks in (range(12), [12]):
        folders = [porters.write_week(inputs / "weeks", week) for week in weeks]
        planloop.ingest("porters", folders, workspace=root)
        planloop.retrain("porters", workspace=root)
    week = porters.write_week(inputs / "weeks", 13, records=())
    planloop.solve(week, pipeline="porters", date=porters.monday(13), workspace=root)


def stored(entry):
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return None if ".planloop" in entry.name or ".dvc/tmp" in entry.name else entry


if __name__ == "__main__":
    archive = Path(__file__).with_name(f"format-{FORMAT}.tar.xz")
    if archive.exists():
        sys.exit(f"{archive} exists. Keep it, and raise FORMAT for a new one.")
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "workspace"), Path(folder))
        with tarfile.open(archive, "w:xz") as packed:
            packed.add(Path(folder, "workspace"), "workspace", filter=stored)
