"""No kernel is compiled or loaded within a solve's time."""

import subprocess
import sys

import pytest

SCRIPT = """
import gc, importlib, pathlib, sys
from numba.core.dispatcher import Dispatcher
from planloop.core.solving import Deadline, Request

def compiled():
    kernels = (each for each in gc.get_objects() if issubclass(type(each), Dispatcher))
    return {(each.__name__, types) for each in kernels for types in each.overloads}

name, exact, folder = sys.argv[1], sys.argv[2] == "True", pathlib.Path(sys.argv[3])
kind = getattr(importlib.import_module(f"planloop.problems.{name}.problem"), name.title())
demo = kind().write_demo(folder)
keys = {key[8:]: value for key, value in demo.overrides.items() if key.startswith("problem.")}
problem = kind(kind.settings_type(**keys))
instance = problem.read_instance(demo.base)
problem.warm_up(exact)
before = compiled()
problem.solve(Request(instance, Deadline.after(1.5), exact=exact))
print(bool(before), sorted(kernel for kernel, _ in compiled() - before))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "exact"),
    [
        *((name, False) for name in ("cvrp", "clustered", "picking", "timber", "loadplan")),
        *(("cvrp", True), ("loading", False), ("loading", True)),
    ],
)
def test_the_warm_up_covers_the_solve(problem, exact, tmp_path):
    command = [sys.executable, "-c", SCRIPT, problem, str(exact), tmp_path]
    assert subprocess.check_output(command, text=True).strip() == "True []"


def test_only_a_first_compilation_is_announced(tmp_path):
    (script := tmp_path / "kernels.py").write_text(
        "from planloop.optimisation.kernels.compiled import compiled\n"
        "@compiled\ndef one(): return 1\n@compiled\ndef two(): return 2\none(), two()\n"
    )
    runs = [subprocess.run([sys.executable, script], capture_output=True, text=True) for _ in "12"]
    assert [(run.returncode, run.stderr.count("Compiling")) for run in runs] == [(0, 1), (0, 0)]
