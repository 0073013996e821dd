"""The commands `dvc` and `git`, as a user runs them."""

import os
import subprocess
import sys
from pathlib import Path


def dvc(*arguments, cwd=None):
    command = [sys.executable, "-m", "dvc", *map(str, arguments)]
    variables = os.environ | {"DVC_SITE_CACHE_DIR": str(Path.cwd().parent / "dvc-site")}
    ran = subprocess.run(
        command, cwd=cwd, env=variables, capture_output=True, text=True, check=False
    )
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def git(*arguments):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"]
    return subprocess.check_output(["git", *author, *map(str, arguments)], text=True).strip()


def commit(tag):
    git("add", ".")
    git("commit", "-m", tag)
    git("tag", tag)


def cached(md5, root=Path()):
    return root / ".dvc/cache/files/md5" / md5[:2] / md5[2:]
