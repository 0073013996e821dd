"""`solve --out`: a plan in the format that the file's suffix names."""

import errno
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.core.problem import Problem
from planloop.core.results.commands import SolveResult
from planloop.core.warnings import warn
from planloop.tables.files.write import write_rows
from planloop.workspace.files import replacing, write_text
from planloop.workspace.inbox_files import printable

_TABLES = (".csv", ".xlsx")


def require_writable(out: Path, source: Path, problem: Problem[Any]) -> None:
    """Raise `InputError` if no plan can be written to `out`, before a long solve is wasted."""
    suffixes = [".json", *_TABLES, ".html", *problem.plan_writers()]
    if out.suffix.lower() not in suffixes:
        raise InputError(f"--out {out}: the suffix names the format. Use {', '.join(suffixes)}.")
    if out.is_dir():
        raise InputError(f"--out {out}: this is a folder. Name a file.")
    if out.exists() and source.exists() and out.samefile(source):
        raise InputError(f"--out {out}: this would overwrite the instance. Name another file.")
    folder = next(parent for parent in out.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"--out {out}: {folder} is no folder that you can write in. Name another.")


def write_plan(
    out: Path,
    problem: Problem[Any],
    instance: Any,
    result: SolveResult,
    title: str,
    drawing: str | None = None,
) -> None:
    """Write a solve's plan in the format of the suffix of `out`.

    A page has the heading `title`, and shows `drawing`, if given, in place of the plain plan.
    A full disk is only a warning, so that the user still gets the plan.
    """
    suffix, plan = out.suffix.lower(), result["plan"]
    try:
        if suffix in _TABLES:
            with replacing(out, suffix) as partial:
                _write_table(problem.plan_rows(instance, plan), partial)
        elif suffix == ".json":
            write_text(out, json.dumps(result, ensure_ascii=False) + "\n")
        elif suffix == ".html":
            from planloop.report.pages import plan_page

            maximises = problem.maximises(instance, plan)
            drawing = drawing or problem.draw(instance, plan)
            page = plan_page(title, result, drawing, maximises, problem.has_cost)
            write_text(out, printable(page))
        else:
            write_text(out, problem.plan_writers()[suffix](instance, plan, result["cost"]))
    except OSError as error:
        fault = f"it cannot be written ({error.strerror})."
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise InputError(f"--out {out}: {fault}") from None
        stale = " The file that is there is an older one." if out.exists() else ""
        warn(f"--out {out}", f"{fault}{stale} Make room, and solve again.")


def _write_table(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """As `write_rows`, but a fault of the disk stays an `OSError`."""
    try:
        write_rows(rows, path)
    except InputError as error:
        raise error.__context__ or error from None
