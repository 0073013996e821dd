"""The demo of each method: a model's file that can simulate its own history."""

from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.problem import Demo
from planloop.problems.pyomo.code import ModelFile
from planloop.problems.pyomo.demos import depots, kiosks, roster

# The rules are found anew after each test week, which takes most of the demo's time.
_BRIEF = {"split.test": 4}
_DEMOS = {
    "implicit_rules": (roster.MODEL, 60, roster.OVERRIDES | _BRIEF),
    "learned_function": (kiosks.MODEL, 56, kiosks.OVERRIDES),
    "load_proxy": (depots.MODEL, 36, depots.OVERRIDES),
}


def write_demo(folder: Path, method: str | None) -> Demo:
    """Write a method's demo model into the folder, and return it with the demo's settings."""
    if method is not None and method not in _DEMOS:
        raise InputError(f"--method: pyomo has no demo of {method!r}. Use {' or '.join(_DEMOS)}.")
    model, periods, overrides = _DEMOS[method or "implicit_rules"]
    region = ModelFile("model.py", model).function("region")
    # With tables, the base is a folder. Its name is pinned, so it must not be the caller's.
    folder = folder / "depots" if region else folder
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.py").write_bytes(model.encode())
    for name, table in (region() if region else {}).items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    return Demo(folder if region else folder / "model.py", periods, dict(overrides))
