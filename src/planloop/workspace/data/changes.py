"""Changes to `data/`. Each is prepared aside, then moved in and pinned: all of it or none."""

import datetime as dt
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from planloop.config.setup import Setup
from planloop.core.console import failure_text
from planloop.core.errors import InputError, PlanloopError
from planloop.core.problem import Period
from planloop.core.solving import Plan
from planloop.core.warnings import warn
from planloop.workspace.data.journal import holding_data, moved, staging
from planloop.workspace.data.versions import pin_change, require_all_data
from planloop.workspace.files import write_text
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import SYNTHETIC_MARK, Pipeline, content_of


def add_pipeline(workspace: Workspace, name: str, setup: Setup, keep_config: bool = False) -> str:
    """Copy in the files that `setup` names, write its config, and return the data version."""
    config_path, folder = workspace.config_path(name), workspace.data / name
    with holding_data(workspace), staging(workspace) as scratch:
        require_all_data(workspace, besides=name)
        moves = {scratch / "data": folder}
        if not (keep_config and config_path.exists()):
            moves[scratch / "config"] = config_path
        for taken in filter(Path.exists, moves.values()):
            raise InputError(f"{taken} exists already. Give the pipeline another name.")
        for key, path in setup.files.items():
            if workspace.root.resolve().is_relative_to(path.resolve()):
                raise InputError(
                    f"{key}: {path} holds the workspace, which cannot be pinned inside itself. "
                    "Move the files to a folder of their own."
                )
        _copy_files(setup.files, scratch / "data" / "base")
        text = yaml.safe_dump(setup.resolved, sort_keys=False, allow_unicode=True)
        write_text(scratch / "config", f"# Files named here lie in data/{name}/base.\n{text}")
        with moved(workspace, moves):
            return pin_change(workspace)


def add_periods(
    workspace: Workspace,
    pipeline: Pipeline,
    periods: Iterable[Period[Any]],
    synthetic_note: str | None = None,
) -> tuple[str, int]:
    """Store periods and pin them. Returns the data version, and how many were replaced.

    Call this inside `holding_data`.
    """
    with staging(workspace) as scratch:
        moves: dict[Path, Path] = {}
        replaced = 0
        for period in periods:
            staged, target = scratch / str(period.date), pipeline.period_folder(period.date)
            staged.mkdir()
            pipeline.setup.problem.store_period(period.instance, pipeline.base, staged)
            if synthetic_note:
                write_text(staged / SYNTHETIC_MARK, synthetic_note + "\n")
            if target.exists():
                if content_of(target) == content_of(staged):
                    continue
                replaced += 1
                moves[target] = scratch / f"{period.date}.replaced"
            moves[staged] = target
        if replaced:
            pin_change(workspace)  # What is replaced may have been edited by hand since.
        with moved(workspace, moves):
            return pin_change(workspace), replaced


def add_proposed(workspace: Workspace, pipeline: Pipeline, date: dt.date, plan: Plan) -> None:
    """Store the plan that was proposed for a date, and pin it.

    It is pinned at once, since `dvc checkout` and `dvc pull` stop at a file that is not. A fault
    is only a warning, because the user needs the plan more than the history does.
    """
    fault = f"The plan is not kept for {date}, so later plans will not stay close to it."
    try:
        with holding_data(workspace):
            pipeline.keep_proposed(date, plan)
            fault = "The plan is kept, and the next ingest or retraining will pin it."
            pin_change(workspace)
    except (PlanloopError, OSError) as error:
        warn(f"--date {date}", f"{fault} {failure_text(error)}")


def _copy_files(files: Mapping[str, Path], folder: Path) -> None:
    folder.mkdir(parents=True)
    for source in sorted({path.resolve() for path in files.values()}):
        target = folder / source.name
        if target.exists():
            raise InputError(f"{source}: another file of this pipeline has that name. Rename one.")
        if source.is_dir():
            junk = shutil.ignore_patterns("__pycache__", ".*", "~$*")
            shutil.copytree(source, target, ignore=junk, copy_function=shutil.copyfile)
        else:
            shutil.copyfile(source, target)
