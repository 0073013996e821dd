"""Copy a workspace that is in use into a folder, which is then a workspace itself.

MLflow's database comes first. Files are stored before the database names them, and are not
changed afterwards, so the files that are copied later hold all that it names.
"""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.secrecy.text import scrub
from planloop.workspace.data.compat import cache_folder
from planloop.workspace.data.journal import holding_data
from planloop.workspace.data.remote import remote_of
from planloop.workspace.data.repository import repository
from planloop.workspace.layout import MARKER, Workspace
from planloop.workspace.models.storage import REGISTERED, damage_of
from planloop.workspace.privacy import PRIVATE_FOLDER
from planloop.workspace.tracking.database import find_champion
from planloop.workspace.tracking.local import own_database
from planloop.workspace.tracking.local.copies import keep_copy, snapshot
from planloop.workspace.tracking.local.health import require_runs
from planloop.workspace.tracking.local.restoring import settle

# What an ingest or `new` changes, and so is copied under the data lock.
_HISTORY = ("configs", "data", "data.dvc")
# A link in these may lead to another disk, and is followed.
_STORES = (*_HISTORY, ".dvc", "inbox", "mlruns", MARKER)


def back_up(workspace: Workspace, target: Path) -> None:
    """Write the backup into a new or empty folder. If that fails, nothing is left of it."""
    _require_free(workspace, target)
    if not workspace.shared_tracking:
        require_runs(workspace)
    existed = target.exists()
    target.mkdir(parents=True, exist_ok=True)
    try:
        target.chmod(PRIVATE_FOLDER)
        _fill(workspace, Workspace(target))
    except BaseException:
        for entry in target.iterdir():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry, ignore_errors=True)
            else:
                entry.unlink()
        if not existed:
            target.rmdir()
        raise


def left_out(workspace: Workspace) -> Iterator[str]:
    """A sentence for each store of the workspace that lies outside its folder."""
    if shared := workspace.shared_tracking:
        yield f"The runs and the model registry are in {scrub(shared)}. Back that up too."
    files = workspace.address("mlflow.artifacts")
    if files and ("://" in files or _is_outside(workspace, workspace.root / files)):
        yield f"MLflow keeps runs' files in {scrub(files)}. Back that up too."
    with repository(workspace) as repo:
        if _is_outside(workspace, cache := cache_folder(repo)):
            yield f"DVC's cache, with the old data versions, is in {cache}. Back that up too."
        if remote := remote_of(repo):
            yield f"Data versions that only the DVC remote {remote} has are not in the backup."


def damaged_champions(workspace: Workspace) -> Iterator[str]:
    """A sentence for each champion whose files a backup would hold damaged, or not at all."""
    for name in () if workspace.shared_tracking else workspace.pipelines():
        champion = find_champion(workspace, name)
        if champion and (
            damage := damage_of(workspace.run_folder(name, champion.run) / REGISTERED)
        ):
            yield f"The champion of {name} cannot plan: {damage}. Keep an earlier backup."


def add_runs(backup: Workspace, workspace: Workspace) -> None:
    """Copy those files of the backup's runs that the workspace lacks."""
    for part in ("artifacts", "reports", "references"):
        _copy(backup.mlruns / part, workspace.mlruns / part, (), follow=True)


def _is_outside(workspace: Workspace, path: Path) -> bool:
    return not Path(os.path.normpath(path)).is_relative_to(workspace.root)


def _require_free(workspace: Workspace, target: Path) -> None:
    if any(target.is_relative_to((workspace.root / part).resolve()) for part in ("", *_STORES)):
        raise InputError(f"{target} lies inside the workspace. Name a folder outside it.")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists already. Name a new or an empty folder.")


def _fill(workspace: Workspace, backup: Workspace) -> None:
    root, is_own = workspace.root, not workspace.shared_tracking
    skipped = {workspace.local, workspace.backups, root / ".dvc" / "tmp", root / MARKER}
    skipped |= {Path(f"{workspace.database}{end}") for end in ("", "-journal", "-wal", "-shm")}
    backup.mlruns.mkdir()
    if own_database.revision(workspace):
        # SQLite's error would not say which of the two disks is full.
        if shutil.disk_usage(backup.root).free < workspace.database.stat().st_size:
            raise InputError(f"The disk of {backup.root} has no room for the backup.")
        snapshot(workspace, backup.database)
    if is_own and not own_database.has_runs(backup):
        skipped.add(workspace.artifacts)  # A first run has begun since, and would look lost.
    for name in sorted({entry.name for entry in root.iterdir()} - {*_HISTORY, ".dvc"}):
        _copy(root / name, backup.root / name, skipped, follow=name in _STORES)
    with workspace.lock("cache"):  # `gc` moves listings into a pack.
        _copy(root / ".dvc", backup.root / ".dvc", skipped, follow=True)
    with holding_data(workspace):
        # Of the cache and the inbox, only what has arrived in the meantime is left to copy.
        for name in (*_HISTORY, ".dvc", "inbox"):
            _copy(root / name, backup.root / name, skipped, follow=True)
    os.sync()
    # Last, so that a backup which was cut short is no workspace.
    shutil.copyfile(root / MARKER, backup.root / MARKER)
    if is_own:
        settle(backup)
        keep_copy(backup)
    os.sync()


def _copy(source: Path, target: Path, skipped: Collection[Path], follow: bool) -> None:
    """Add what `target` lacks. A file may vanish meanwhile, as one that is half written does."""
    if source in skipped:
        return
    with suppress(FileNotFoundError):
        if source.is_symlink() and not follow:
            target.symlink_to(source.readlink())
        elif source.is_dir() and not (source / "pyvenv.cfg").exists():
            target.mkdir(exist_ok=True)
            for entry in sorted(source.iterdir()):
                _copy(entry, target / entry.name, skipped, follow)
        elif source.is_file() and not target.exists():
            shutil.copy2(source, target)
