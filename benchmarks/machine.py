"""The hardware that a page of figures names."""

import os
import platform
import re
from pathlib import Path


def hardware() -> str:
    # A container may be allowed fewer cores than its host has.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = "1 core" if cores == 1 else f"{cores} cores"
    return f"{count} of {_processor()} with Python {platform.python_version()}"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.+)", info.read_text() if info.exists() else "", re.M)
    return named[1].strip() if named else platform.processor() or platform.machine()
