"""The demo of each method: a model's file that can simulate its own history."""

from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.problem import Demo
from planloop.problems.pyomo import demo_depots, demo_kiosks, demo_roster
from planloop.problems.pyomo.code import ModelFile

_DEMOS = {
    "implicit_rules": (demo_roster.MODEL, 60, demo_roster.OVERRIDES),
    "learned_function": (demo_kiosks.MODEL, 56, demo_kiosks.OVERRIDES),
    "load_proxy": (demo_depots.MODEL, 36, demo_depots.OVERRIDES),
}


def write_demo(folder: Path, method: str | None) -> Demo:
    if method is not None and method not in _DEMOS:
        raise InputError(f"--method: pyomo has no demo of {method!r}. Use {' or '.join(_DEMOS)}.")
    model, periods, overrides = _DEMOS[method or "implicit_rules"]
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "model.py"
    path.write_bytes(model.encode())
    if (region := ModelFile(str(path), model).function("region")) is not None:
        # These tables are the base instance, so the base is the folder.
        for name, table in region().items():
            table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
        path = folder
    return Demo(path, periods, dict(overrides))
