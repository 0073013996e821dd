from pathlib import Path

import pytest

from tests.pyomo.models import ROSTER, SHIFTS, STAFF


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write files below the current folder, which starts empty."""
    monkeypatch.chdir(tmp_path)

    def write(files):
        for name, content in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(content.encode() if isinstance(content, str) else content)

    return write


@pytest.fixture
def day(write):
    """A folder with the roster's model and tables."""
    write({"day/model.py": ROSTER, "day/staff.csv": STAFF, "day/shifts.csv": SHIFTS})
    return Path("day")
