"""Make a workspace: wholly or not at all, and never at the cost of a project that is there."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from planloop.core.errors import InputError
from planloop.workspace.data import git
from planloop.workspace.data.journal import holding_data
from planloop.workspace.data.pointers import pointer_files
from planloop.workspace.data.repository import start_versioning
from planloop.workspace.data.versions import pin_change
from planloop.workspace.files import delete, write_bytes, write_text
from planloop.workspace.layout import FORMAT, MARKER, Workspace
from planloop.workspace.pipeline import has_data

_IGNORED_BY_GIT = {
    ".gitignore": [b"/data", b"/inbox/", b"/.planloop/"],
    ".dvc/.gitignore": [b"/config.local", b"/tmp", b"/cache"],
    "mlruns/.gitignore": [b"*", b"!.gitignore"],
}
_EDITED = (*_IGNORED_BY_GIT, ".dvc/config", ".dvc/config.local")
_MADE = (MARKER, "configs", "data", "data.dvc", "mlruns", ".planloop", ".dvcignore", ".dvc")
_MADE_BY_DVC = (".dvc/cache", ".dvc/tmp")
_REMEDY = "Make the workspace in a new folder, as with `planloop init plans`."


def create(workspace: Workspace) -> None:
    """Add all that the workspace lacks. If that fails, the folder is left as it was."""
    if not (workspace.root / MARKER).exists():
        _require_own_data(workspace)
        _require_no_outer_data(workspace.root)
    with _undone_on_failure(workspace.root):
        start_versioning(workspace)
        lay_out(workspace)
        if not (workspace.root / "data.dvc").exists():
            with holding_data(workspace):
                pin_change(workspace)


def lay_out(workspace: Workspace) -> None:
    """Create the folders and files that are missing. `planloop.yaml` comes last."""
    for folder in (workspace.configs, workspace.data, workspace.mlruns):
        folder.mkdir(exist_ok=True)
    for name, patterns in _IGNORED_BY_GIT.items():
        path = workspace.root / name
        present = path.read_bytes() if path.exists() else b""
        if missing := [pattern for pattern in patterns if pattern not in present.splitlines()]:
            start = present.removesuffix(b"\n") + b"\n" if present else b""
            write_bytes(path, start + b"\n".join([*missing, b""]))
    if not (workspace.root / MARKER).exists():
        write_text(workspace.root / MARKER, f"# A planloop workspace.\nformat: {FORMAT}\n")


def _require_own_data(workspace: Workspace) -> None:
    """planloop pins all of `data/` in `data.dvc`, so no other project may be using either."""
    root, data = workspace.root, workspace.data
    if any(has_data(data / name) for name in workspace.pipelines()):
        return  # A workspace that has lost only its planloop.yaml.
    if (root / "data.dvc").exists():
        fault = f"{root / 'data.dvc'} names another project's data"
    elif (root / ".dvc").is_dir() and any(data.glob("*")):
        fault = f"{data} belongs to the DVC repository that is there"
    elif data.exists() and git.tracks(root, data.name):
        fault = f"git tracks files in {data}"
    else:
        return
    raise InputError(f"{fault}, and a workspace needs data/ and data.dvc for itself. {_REMEDY}")


def _require_no_outer_data(root: Path) -> None:
    """A DVC repository further up no longer sees a folder once that has a `.dvc` of its own."""
    outer = next((folder for folder in root.parents if (folder / ".dvc").is_dir()), None)
    if outer is None or (root / ".dvc").is_dir():
        return
    around = (Path(f"{folder}.dvc") for folder in (root, *root.parents) if outer in folder.parents)
    for pointer in (*filter(Path.is_file, around), *pointer_files(root)):
        raise InputError(
            f"A workspace in {root} would hide data from the DVC repository in {outer}, which "
            f"tracks it with {pointer}. Make the workspace in a new folder directly below {outer}."
        )


@contextmanager
def _undone_on_failure(root: Path) -> Iterator[None]:
    paths = [root, *(root / name for name in (*_MADE, *_MADE_BY_DVC, *_EDITED))]
    absent = [path for path in paths if not path.exists()]
    new_parents = [folder for folder in root.parents if not folder.exists()]
    edited = {path: path.read_bytes() for name in _EDITED if (path := root / name).is_file()}
    try:
        yield
    except BaseException:
        with suppress(OSError):
            delete(filter(Path.exists, absent))
            for path, content in edited.items():
                if path.read_bytes() != content:
                    write_bytes(path, content)
            for folder in new_parents:
                folder.rmdir()
        raise
