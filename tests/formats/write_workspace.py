"""Write an archive of the present format: `python -m tests.formats.write_workspace first|second`.

The two archives together have a synthetic pipeline of every problem and method. An archive of a
released format is never written again, since it stands for what users have.
"""

import sys
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

import planloop
from planloop.config.setup import configure_problem
from planloop.problems.loadplan.synthetic.demo import write_tables
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from planloop.workspace.layout import FORMAT
from tests.implicit_rules import porters
from tests.load_proxy.test_own_model import BAKERY, day

QUICK = {"label.seconds": 0.1, "solve.seconds": 0.3, "split.validation": 2, "split.test": 2}
BRIEF = {"method.training.max_epochs": 3}
FEW_SAMPLES = {"method.samples": 60, "method.period_sets": 60, "method.rivals": []}


def write_first(inputs):
    rivalless = {"method.rivals": [], "method.default_training.max_epochs": 3}
    add_demo("depot", "cvrp", None, 10, rivalless, inputs)
    add_demo("kiosks", "pyomo", "learned_function", 12, {"method.predictors": ["tree"]}, inputs)
    add_demo("logs", "timber", None, 12, {"method.arms": [], "method.tuning_periods": 1}, inputs)
    (model := inputs / "model.py").write_text(porters.MODEL)
    planloop.new("porters", "pyomo", model, overrides=porters.OVERRIDES)
    for weeks in (range(12), [12]):
        planloop.ingest("porters", [porters.write_week(inputs / "weeks", week) for week in weeks])
        planloop.retrain("porters")
    week = porters.write_week(inputs / "weeks", 13, records=())
    planloop.solve(week, pipeline="porters", date=porters.monday(13))


def write_second(inputs):
    add_demo("trolleys", "picking", None, 8, FEW_SAMPLES, inputs)
    add_demo("districts", "clustered", None, 8, FEW_SAMPLES, inputs)
    furniture = {"method.samples": 200, "method.rivals": [], "solve.seconds": 1, **BRIEF}
    add_demo("furniture", "loading", None, 8, furniture, inputs)

    terminal = write_tables(generate_terminal(12, 150, seed=1), inputs / "terminal")
    planloop.new("hub", "loadplan", terminal, overrides={**QUICK, **BRIEF, "method.rivals": []})
    planloop.simulate("hub", 12)
    make_champion("hub")

    (model := inputs / "model.py").write_text(BAKERY)
    planloop.new("cakes", "pyomo", model, "load_proxy", overrides={**QUICK, **BRIEF})
    for number in range(1, 13):
        (folder := inputs / "days" / f"2026-01-{number:02}").mkdir(parents=True)
        for name, table in day(number).tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
    planloop.ingest("cakes", inputs / "days")
    make_champion("cakes")


def add_demo(name, *arguments):
    add_untrained_demo(name, *arguments)
    make_champion(name)


def add_untrained_demo(name, problem, method, periods, settings, inputs):
    generator = configure_problem(problem, None)[1]
    demo = generator.write_demo(inputs / name, *filter(None, [method]))
    planloop.new(name, problem, demo.base, method, overrides=demo.overrides | QUICK | settings)
    planloop.simulate(name, periods)


def make_champion(name):
    planloop.retrain(name)
    planloop.promote(name, 1)


def archive_of(version, part):
    return Path(__file__).with_name(f"format-{version}{'' if part == 'first' else '-2'}.tar.xz")


def stored(entry):
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return None if ".planloop" in entry.name or ".dvc/tmp" in entry.name else entry


if __name__ == "__main__":
    write = {"first": write_first, "second": write_second}[sys.argv[1]]
    if (archive := archive_of(FORMAT, sys.argv[1])).exists():
        sys.exit(f"{archive} exists. Keep it, and raise FORMAT for a new one.")
    with tempfile.TemporaryDirectory() as folder:
        with chdir(planloop.init(Path(folder, "workspace"))["workspace"]):
            write(Path(folder))
        with tarfile.open(archive, "w:xz") as packed:
            packed.add(Path(folder, "workspace"), "workspace", filter=stored)
