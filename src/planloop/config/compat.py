"""Prefect's own cron parser, which is private. `tests/services/test_compat.py` compares with it."""

from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any


@cache
def cron_parser() -> Any:
    """The class `croniter`, loaded from its file, since importing Prefect takes seconds."""
    package = find_spec("prefect")
    assert package
    assert package.origin
    path = Path(package.origin).parent / "_vendor" / "croniter" / "croniter.py"
    spec = spec_from_file_location("croniter", path)
    assert spec
    assert spec.loader
    spec.loader.exec_module(module := module_from_spec(spec))
    return module.croniter
