"""The files and commands of docs/learned_function.md, read from the page itself."""

import io
import re
import runpy
import shlex
from contextlib import redirect_stdout

from planloop.cli.main import run
from tests.conftest import ROOT

PAGE = (ROOT / "docs" / "learned_function.md").read_text()
FILES = dict(re.findall(r"```python\n# (\w+\.py)\n(.*?)```", PAGE, re.DOTALL))
COMMANDS = [
    shlex.split(line)
    for block in re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
    for line in block.replace("\\\n", "").splitlines()
]
FIRST_RETRAINING = COMMANDS.index(["planloop", "retrain", "dock"])


def follow(commands):
    """Run these in the current folder, and return what each printed last, by its name."""
    printed = {}
    for program, *arguments in commands:
        with redirect_stdout(io.StringIO()) as out:
            if program == "python":
                runpy.run_path(arguments[0], run_name="__main__")
            else:
                assert (program, run(arguments)) == ("planloop", 0), arguments
        printed[arguments[0]] = out.getvalue()
    return printed
