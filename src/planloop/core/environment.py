"""Environment variables, for the libraries that take settings no other way."""

import getpass
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "true",
    "DVC_NO_ANALYTICS": "1",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
}


@contextmanager
def environment(**values: str) -> Iterator[None]:
    """Set these environment variables for the span of a block, and then restore the old values."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def switch_off_telemetry() -> None:
    """Stop Prefect, MLflow and DVC from reporting usage, which they do by default.

    Call this before they are imported. Child processes inherit the setting.
    """
    for name, value in _NO_TELEMETRY.items():
        os.environ.setdefault(name, value)


def do_without_home() -> None:
    """Give numba, matplotlib and Prefect a folder to write in, where the home folder is not one.

    Call this before they are imported. Child processes inherit the setting.
    """
    if os.name != "posix":
        return
    try:
        getpass.getuser()
    except (KeyError, OSError):
        # A container may run under any number. DVC and torch ask for its name.
        os.environ["USER"] = str(os.getuid())
    # Without a temporary folder either, the commands that need none of these still work.
    with suppress(OSError):
        try:
            home = Path.home()
        except RuntimeError:
            os.environ["HOME"] = str(home := _spare_folder())
        if not _is_writable(Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")):
            os.environ["XDG_CACHE_HOME"] = str(_spare_folder() / "cache")
        config = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
        usual = {"MPLCONFIGDIR": config / "matplotlib", "PREFECT_HOME": home / ".prefect"}
        for name, folder in usual.items():
            if name not in os.environ and not _is_writable(folder):
                os.environ[name] = str(_spare_folder() / folder.name)


def _is_writable(folder: Path) -> bool:
    """Whether the folder can be written, or else made."""
    nearest = next(each for each in (folder, *folder.parents) if os.access(each, os.F_OK))
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()


def _spare_folder() -> Path:
    """The same one each time, so that compiled kernels are kept."""
    import tempfile

    folder = Path(tempfile.gettempdir(), f"planloop-{os.getuid()}")
    with suppress(FileExistsError):
        folder.mkdir(0o700)
    found = folder.lstat()
    # Code is loaded from there, so it must not be a folder that someone else has prepared.
    is_own = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
    if is_own and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        folder.chmod(0o700)  # A library may have made it anew, after a cleaning.
        return folder
    return Path(tempfile.mkdtemp(prefix="planloop-"))
