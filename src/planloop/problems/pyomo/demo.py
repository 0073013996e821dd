"""The demo of each method: a model's file that can simulate its own history."""

from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.problem import Demo
from planloop.problems.pyomo import demo_kiosks, demo_roster

_DEMOS = {
    "implicit_rules": (demo_roster.MODEL, 60, demo_roster.OVERRIDES),
    "learned_function": (demo_kiosks.MODEL, 56, demo_kiosks.OVERRIDES),
}


def write_demo(folder: Path, method: str | None) -> Demo:
    if method is not None and method not in _DEMOS:
        raise InputError(f"--method: pyomo has no demo of {method!r}. Use {' or '.join(_DEMOS)}.")
    model, periods, overrides = _DEMOS[method or "implicit_rules"]
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "model.py"
    path.write_bytes(model.encode())
    return Demo(path, periods, dict(overrides))
