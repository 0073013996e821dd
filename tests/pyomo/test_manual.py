import re
import shlex

from planloop.problems.pyomo.settings import PyomoSettings, PyomoSimulation
from tests.conftest import ROOT

MANUAL = (ROOT / "docs" / "reference" / "pyomo.md").read_text(encoding="utf-8")


def test_the_manuals_example_runs_as_written(write, cli):
    write(dict(re.findall(r"`(monday/\S+)`:\n\n```\w+\n(.*?)```", MANUAL, re.DOTALL)))
    commands = re.search(r"```sh\n(.*?)```", MANUAL, re.DOTALL)[1].splitlines()
    assert [cli(*shlex.split(line)[1:], "--json").json["cost"] for line in commands] == [22.5] * 2
    keys, plan = re.search(r"`(--set .*)`:\n\n```json\n([^`]*)", MANUAL).groups()
    write({"plan.json": plan})
    assert cli("check", "monday", "plan.json", "--problem", "pyomo", *keys.split()).code == 0


def test_the_manual_has_every_key():
    keys = [f"problem.{name}" for name in PyomoSettings.model_fields]
    keys += [f"simulate.{name}" for name in PyomoSimulation.model_fields]
    assert [key for key in keys if f"| `{key}` |" not in MANUAL] == []
