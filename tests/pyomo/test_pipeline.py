import shutil
from pathlib import Path

import pytest

import planloop
from planloop.core.errors import InputError
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from tests.pyomo.models import ROSTER, STAFF

pytestmark = pytest.mark.slow

METHOD = {"method.target": "need", "method.features": "rain"}
SHIFTS = "date,shift,need,rain\n2026-03-23,early,2,0\n2026-03-24,early,1,1\n"


@pytest.fixture
def new(write):
    model = ROSTER.replace("build(tables)", "build(tables, predictor)")
    write(
        {
            "model.py": model,
            "fixed/staff.csv": STAFF,
            "fixed/~$staff.xlsx": "",
            "shifts.csv": SHIFTS,
        }
    )
    planloop.init()

    def new(tables):
        overrides = {"problem.tables": tables, **METHOD}
        planloop.new("roster", "pyomo", "model.py", "learned_function", overrides=overrides)

    return new


def test_a_pipeline_pins_the_model_and_the_fixed_tables_and_needs_no_original(new, write):
    new("fixed")
    shutil.rmtree("fixed")
    Path("model.py").unlink()
    assert planloop.ingest("roster", "shifts.csv")["added"] == 2
    assert planloop.ingest("roster", "shifts.csv")["added"] == 0
    write({"tomorrow/shifts.csv": "shift,need,rain\nlate,2,0\n"})
    assert planloop.solve("tomorrow", pipeline="roster")["cost"] == 22.5
    base = Pipeline.open(Workspace.find(None), "roster").folder / "base"
    pinned = sorted(path.relative_to(base).as_posix() for path in base.rglob("*"))
    assert pinned == ["fixed", "fixed/staff.csv", "model.py"]


def test_a_folder_that_holds_the_workspace_is_not_pinned(new):
    with pytest.raises(InputError, match=r"problem\.tables: \. holds the workspace"):
        new(".")
