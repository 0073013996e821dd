"""The commands and files of a page, and a reader who follows them."""

import io
import os
import re
import runpy
import shlex
import shutil
from contextlib import redirect_stdout
from pathlib import Path

from planloop.cli.main import run
from tests.conftest import ROOT

PAGES = {path.stem: path for path in sorted((ROOT / "docs").glob("*/*.md"))} | {
    "README": ROOT / "README.md",
    "index": ROOT / "docs" / "README.md",
    "solvers": ROOT / "docs" / "background" / "solvers.md",
    "own_solver": ROOT / "docs" / "reference" / "solvers.md",
    "reference": ROOT / "docs" / "reference.md",
}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def files(page):
    """The blocks that a comment on their first line names, or the paragraph before them."""
    scripts = re.findall(r"```python\n# (\w+\.py)\n(.*?)```", text(page), re.DOTALL)
    named = re.findall(r"\n\n`([\w/]+\.\w+)`(?:,[^`]*)?:\n\n```\w+\n(.*?)```", text(page), re.S)
    return dict([*scripts, *named])


def commands(page):
    """The lines of its `sh` blocks and indented blocks that `follow` knows, split into words."""
    prose = re.sub(r"```(?!sh\n)\w*\n.*?```|```sh\n(.*?)```", _indented, text(page), flags=re.S)
    lines = re.findall(r"^    ((?:planloop|python|cd|cp) .*)", prose.replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]


def _indented(block):
    return re.sub(r"(?m)^", "    ", block[1] or "")


def write(named):
    for name, content in named.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content, encoding="utf-8")


def follow(lines):
    """Run these in the current folder, and return what each printed last, by its name."""
    printed = {}
    for program, *arguments in lines:
        with redirect_stdout(io.StringIO()) as out:
            if program == "python":
                runpy.run_path(arguments[0], run_name="__main__")
            elif program == "cd":
                os.chdir(*arguments)
            elif program == "cp":
                shutil.copy(arguments[0].replace("PLANLOOP", str(ROOT)), arguments[1])
            else:
                assert run(arguments) == 0, arguments
        printed[arguments[0]] = out.getvalue()
    return printed
