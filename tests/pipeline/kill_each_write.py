"""Run one ingest again and again, each time in a new copy, killed at its next write to disk.

Usage: kill_each_write.py WORKSPACE COPIES FILE...
"""

import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import planloop


def die_at(write, root):
    writes = itertools.count(1)

    def watch(event, arguments):
        opens = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        changes = opens or event in ("os.rename", "os.remove")
        path = str(arguments[0]) if changes else ""
        if path.startswith(root) and "/locks/" not in path and next(writes) == write:
            if opens and arguments[2] & os.O_TRUNC:
                os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC))
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)


if __name__ == "__main__":
    workspace, copies, *files = sys.argv[1:]
    # Once to the end, which also imports all that the children need.
    whole = shutil.copytree(workspace, Path(copies, "whole"))
    planloop.ingest("rolls", files, replace=True, workspace=whole)
    for write in itertools.count(1):
        root = shutil.copytree(workspace, Path(copies, f"killed-{write:03}"))
        if (child := os.fork()) == 0:
            die_at(write, str(root))
            planloop.ingest("rolls", files, replace=True, workspace=root)
            os._exit(0)
        if (status := os.waitpid(child, 0)[1]) != signal.SIGKILL:
            sys.exit(os.waitstatus_to_exitcode(status))
