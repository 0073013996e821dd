"""Changes to `data/`. Each is prepared aside, then moved in and pinned: all of it or none."""

import datetime as dt
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import yaml

from planloop.config.setup import Setup
from planloop.core.console import failure_text
from planloop.core.errors import InputError, PlanloopError
from planloop.core.problem import Period
from planloop.core.solving import Plan
from planloop.core.warnings import warn
from planloop.tables.files.folders import own_files
from planloop.workspace.data.journal import holding_data, moved, staging
from planloop.workspace.data.versions import pin_change, require_all_data
from planloop.workspace.files import write_json, write_text
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import SYNTHETIC_MARK, Pipeline, content_of


@runtime_checkable
class NeedsFilesBeside(Protocol):
    """The extra member of a `Problem` whose files may need others, as code needs its modules."""

    def files_beside(self, path: Path) -> list[str]:
        """The files to pin with this one, by their paths below its folder."""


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
        _copy_files(setup, scratch / "data" / "base")
        text = yaml.safe_dump(setup.resolved, sort_keys=False, allow_unicode=True)
        write_text(scratch / "config", f"# Files named here lie in data/{name}/base.\n{text}")
        with moved(workspace, moves):
            return pin_change(workspace)


def add_periods(
    workspace: Workspace,
    pipeline: Pipeline,
    periods: Iterable[Period[Any]],
    synthetic_note: str | None = None,
    labels: Mapping[dt.date, Plan] | None = None,
) -> tuple[str, int]:
    """Store and pin periods and labels. Returns the data version, and the periods replaced.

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
        for date, plan in (labels or {}).items():
            staged, target = scratch / f"{date}.json", pipeline.label_path(date)
            write_json(staged, plan)
            if target.exists():
                moves[target] = scratch / f"{date}.json.replaced"
            moves[staged] = target
        if any(target.suffix == ".replaced" for target in moves.values()):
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


def _copy_files(setup: Setup, folder: Path) -> None:
    named = sorted({path.resolve() for path in setup.files.values()})
    copies: dict[Path, Path] = {}
    for source in named:
        if [path.name for path in named].count(source.name) > 1:
            raise InputError(f"{source}: another file of this pipeline has that name. Rename one.")
        files = list(own_files(source)) if source.is_dir() else [source]
        if isinstance(setup.problem, NeedsFilesBeside):
            files += [source.parent / name for name in setup.problem.files_beside(source)]
        for file in files:
            if copies.setdefault(folder / file.relative_to(source.parent), file) != file:
                raise InputError(
                    f"{file}: another file of this pipeline has that name. Rename one."
                )
        (folder / source.name if source.is_dir() else folder).mkdir(parents=True, exist_ok=True)
    for target, file in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
