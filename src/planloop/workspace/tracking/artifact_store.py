"""Copy a run's files to and from MLflow's artifact store: a folder, S3 or the tracking server."""

from collections.abc import Sequence
from pathlib import Path

from mlflow import MlflowClient

from planloop.workspace.failures import StoreError, store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.compat import list_served, read_served


@store_errors()
def store(workspace: Workspace, run: str, folder: Path) -> None:
    """Upload a run's folder, unless that folder is the artifact store itself."""
    client = open_client(workspace)
    if client.get_run(run).info.artifact_uri != folder.as_uri():
        client.log_artifacts(run, str(folder))


@store_errors()
def download(workspace: Workspace, run: str, parts: Sequence[str], folder: Path) -> None:
    """Add to `folder` what it lacks of these parts. Each arrives whole or not at all."""
    client, server = open_client(workspace), workspace.shared_tracking or ""
    location = client.get_run(run).info.artifact_uri
    if location == folder.as_uri():
        return
    # MLflow's client would look for the server's folder on this machine.
    on_the_server = server.startswith("http") and location.startswith(("file:", "/"))
    source = _Served(server, run) if on_the_server else _Stored(client, run)
    with workspace.scratch() as scratch:
        for name, is_folder in source.entries(""):
            if (parts and name not in parts) or (folder / name).exists():
                continue
            source.copy(name, is_folder, scratch)
            folder.mkdir(parents=True, exist_ok=True)
            with workspace.lock("download"):
                if (scratch / name).exists() and not (folder / name).exists():
                    (scratch / name).rename(folder / name)


class _Stored:
    def __init__(self, client: MlflowClient, run: str) -> None:
        self._client, self._run = client, run

    def entries(self, path: str) -> list[tuple[str, bool]]:
        found = self._client.list_artifacts(self._run, path or None)
        return [(each.path, each.is_dir) for each in found]

    def copy(self, name: str, is_folder: bool, root: Path) -> None:
        self._client.download_artifacts(self._run, name, str(root))


class _Served:
    """The routes through which MLflow's own UI shows a run's files."""

    def __init__(self, server: str, run: str) -> None:
        self._server, self._run = server, run

    def entries(self, path: str) -> list[tuple[str, bool]]:
        return list_served(self._server, self._run, path)

    def copy(self, path: str, is_folder: bool, root: Path) -> None:
        if not (root / path).resolve().is_relative_to(root.resolve()):
            raise StoreError(f"The run {self._run} lists {path}, outside its folder. Remove it.")
        if is_folder:
            (root / path).mkdir()
            for entry in self.entries(path):
                self.copy(*entry, root)
        else:
            (root / path).write_bytes(read_served(self._server, self._run, path))
