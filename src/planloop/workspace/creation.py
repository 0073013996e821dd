"""The folders and files with which a workspace starts."""

from planloop.tables.files.text import read_text
from planloop.workspace.files import write_text
from planloop.workspace.layout import FORMAT, MARKER, Workspace

_IGNORED_BY_GIT = {
    ".gitignore": ["/data", "/inbox/", "/.planloop/"],
    ".dvc/.gitignore": ["/config.local", "/tmp", "/cache"],
    "mlruns/.gitignore": ["*", "!.gitignore"],
}


def lay_out(workspace: Workspace) -> None:
    """Create the folders and files that are missing. `planloop.yaml` comes last."""
    for folder in (workspace.configs, workspace.data, workspace.mlruns):
        folder.mkdir(exist_ok=True)
    for name, patterns in _IGNORED_BY_GIT.items():
        path = workspace.root / name
        present = read_text(path).splitlines() if path.exists() else []
        if missing := [pattern for pattern in patterns if pattern not in present]:
            write_text(path, "\n".join([*present, *missing, ""]))
    if not (workspace.root / MARKER).exists():
        write_text(workspace.root / MARKER, f"# A planloop workspace.\nformat: {FORMAT}\n")
