"""Run planloop's command line as a process, and find what it leaves behind."""

import os
import subprocess
import sys
import uuid
from contextlib import contextmanager, suppress

import psutil

from tests.conftest import ROOT
from tests.shared_services import wait_until

_MARK = "PLANLOOP_TEST_FAMILY"
_MAIN = "from planloop.cli.main import main; main()"


def variables(**extra):
    paths = filter(None, [str(ROOT / "tests" / "plugin"), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)} | extra


def command(*arguments, prelude=""):
    return [sys.executable, "-c", f"{prelude}\n{_MAIN}", *map(str, arguments)]


@contextmanager
def started(*arguments, prelude="", **extra):
    """Afterwards, waits until the command and all that it started have ended by themselves."""
    mark = uuid.uuid4().hex
    process = subprocess.Popen(
        command(*arguments, prelude=prelude),
        env=variables(**{_MARK: mark}, **extra),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        yield process
        wait_until(lambda: not _family(mark))
    finally:
        for left in _family(mark):
            with suppress(psutil.Error):
                left.kill()
        process.kill()
        process.wait()
        process.stdout.close()
        process.stderr.close()


def _family(mark):
    everyone = psutil.process_iter(["environ"], ad_value={})
    return [each for each in everyone if (each.info["environ"] or {}).get(_MARK) == mark]
