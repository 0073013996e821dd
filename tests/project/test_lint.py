import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "fault", "complaint"),
    [
        ("lint-types", 'COUNT: int = "one"', "planloop/flows/faulty.py:1: error: Incompatible"),
        ("lint-imports", "import planloop.cli", "planloop.flows.faulty -> planloop.cli"),
        ("lint-imports", "import mlflow", "planloop.flows.faulty -> mlflow"),
    ],
)
def test_lint_sees_into_flows(source_copy, target, fault, complaint):
    (source_copy / "flows" / "faulty.py").write_text(f"{fault}\n")
    if (cache := ROOT / "build" / "lint" / ".mypy_cache").exists():
        shutil.copytree(cache, source_copy / cache.relative_to(ROOT))
    command = ["make", "--old-file=install", target, f"VENV={sys.prefix}"]
    ran = subprocess.run(command, cwd=source_copy, capture_output=True, text=True, check=False)
    assert ran.returncode != 0
    assert complaint in ran.stdout
