"""Where things lie in a workspace."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Self

from planloop.config.document import Document
from planloop.config.site import TRACKING_VARIABLE, Site, tracking_address
from planloop.core.errors import InputError
from planloop.core.secrecy.text import expand
from planloop.tables.files.text import read_text
from planloop.workspace.locks import holding
from planloop.workspace.privacy import PRIVATE_FOLDER, WRITING, deny_others

FORMAT = 1
MARKER = "planloop.yaml"

_PIPELINE_NAME = re.compile(r"[^\W_][\w-]{0,63}")


@dataclass(frozen=True)
class Workspace:
    """A folder with `planloop.yaml`, and the paths and locks inside it."""

    root: Path

    @classmethod
    def find(cls, folder: Path | str | None = None) -> Self:
        """The workspace in `folder`, or else the nearest one at or above the current folder."""
        start = Path(folder or ".").resolve()
        for root in [start] if folder else [start, *start.parents]:
            if (root / MARKER).is_file():
                _require_known_format(root / MARKER)
                (found := cls(root)).keep_private()
                return found
        raise InputError(
            f"{start} is not {'' if folder else 'in '}a workspace. "
            "Make one with `planloop init`, or name one with `-C DIR`."
        )

    def keep_private(self) -> None:
        """Close `.planloop`, MLflow's database and its copies to other users."""
        with suppress(OSError):  # A read-only workspace can still plan.
            self.local.mkdir(PRIVATE_FOLDER, exist_ok=True)
        for path in (self.local, self.database, self.backups):
            deny_others(path)
        # Whoever may write in this folder can swap the database for another.
        deny_others(self.mlruns, WRITING)

    @property
    def site(self) -> Site:
        return self._marker.validate(Site, self._marker.values)

    def address(self, key: str) -> str | None:
        """The value of a key of `planloop.yaml`, such as `mlflow.uri`, with variables filled in."""
        written = attrgetter(key)(self.site)
        return (expand(written, self.place(key)) or None) if written else None

    def place(self, key: str) -> str:
        """Where a key of `planloop.yaml` is written, for messages."""
        return self._marker.place(tuple(key.split(".")))

    @cached_property
    def _marker(self) -> Document:
        return Document.parse(read_text(self.root / MARKER), str(self.root / MARKER))

    @property
    def configs(self) -> Path:
        return self.root / "configs"

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def mlruns(self) -> Path:
        return self.root / "mlruns"

    @property
    def database(self) -> Path:
        return self.mlruns / "mlflow.db"

    @property
    def backups(self) -> Path:
        """The folder of the database's copies, and of the notes of its champions."""
        return self.mlruns / "backups"

    @property
    def database_copy(self) -> Path:
        return self.backups / "latest.db.gz"

    @property
    def shared_champions(self) -> Path:
        """The folder of the notes of a shared store's champions."""
        return self.mlruns / "champions"

    @property
    def tracking_uri(self) -> str:
        """The address of MLflow's store. It may hold a password."""
        return self.shared_tracking or sqlite_address(self.database)

    @property
    def shared_tracking(self) -> str | None:
        """The tracking server or database, unless the workspace keeps its own runs."""
        if named := self.address("mlflow.uri"):
            return tracking_address(named, self.place("mlflow.uri"))
        # Set for some other project, it must not hide the runs that are here.
        named = os.environ.get(TRACKING_VARIABLE, "")
        has_own = self.database.exists() or self.database_copy.exists()
        if named.startswith(("http", "postgres")) and not has_own:
            return tracking_address(named, TRACKING_VARIABLE)
        return None

    @property
    def artifacts(self) -> Path:
        return self.mlruns / "artifacts"

    @property
    def local(self) -> Path:
        """The folder of locks, scratch files and Prefect's log. No result depends on it."""
        return self.root / ".planloop"

    @property
    def prefect_home(self) -> Path:
        return self.local / "prefect"

    def inbox(self, pipeline: str) -> Path:
        """The folder from which scheduled runs ingest a pipeline's new files."""
        return self.root / "inbox" / pipeline

    def run_folder(self, pipeline: str, run: str) -> Path:
        """The folder of a run's files in this workspace, by the run's id."""
        return self.artifacts / pipeline / run / "artifacts"

    def report_path(self, run_name: str) -> Path:
        """The path of a run's HTML report, by the run's name."""
        return self.mlruns / "reports" / f"{run_name}.html"

    def config_path(self, pipeline: str) -> Path:
        """The path of a pipeline's config. Raises `InputError` for a name that is not valid."""
        if not _PIPELINE_NAME.fullmatch(pipeline):
            raise InputError(
                f"{pipeline!r} cannot name a pipeline. Use up to 64 letters, digits, `-` and `_`, "
                "and start with a letter or digit."
            )
        return self.configs / f"{pipeline}.yaml"

    def pipelines(self) -> list[str]:
        """The names of the pipelines, sorted."""
        names = (path.stem for path in self.configs.glob("*.yaml"))
        return sorted(filter(_PIPELINE_NAME.fullmatch, names))

    def require_pipeline(self, pipeline: str) -> Path:
        """The path of a config that must exist."""
        path = self.config_path(pipeline)
        if not path.is_file():
            others = ", ".join(self.pipelines())
            raise InputError(
                f"{self.root} has no pipeline named {pipeline!r}. "
                + (f"Choose one of: {others}." if others else "Make it with `planloop new`.")
            )
        return path

    @contextmanager
    def lock(self, name: str, keep: bool = True) -> Iterator[None]:
        """Hold a lock between processes, which ends with its holder. A wait says who has it.

        Without `keep` its file is deleted afterwards, for a name that is used only once.
        """
        self.keep_private()
        with holding(path := self.local / "locks" / name):
            try:
                yield
            finally:
                if not keep:
                    path.unlink(missing_ok=True)

    @contextmanager
    def try_lock(self, name: str) -> Iterator[bool]:
        """Take a lock if it is free, and yield whether it was. Its file is deleted afterwards."""
        from filelock import FileLock, Timeout

        self.keep_private()
        lock = FileLock(path := self.local / "locks" / name)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            yield False
            return
        try:
            yield True
        finally:
            path.unlink(missing_ok=True)
            lock.release()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder on the workspace's disk, so that moving out of it is atomic."""
        for left in self.local.glob("scratch-*"):
            with self.try_lock(left.name) as abandoned:
                if abandoned:
                    shutil.rmtree(left, ignore_errors=True)
        folder = self.local / f"scratch-{uuid.uuid4().hex[:12]}"
        with self.lock(folder.name, keep=False):
            folder.mkdir(PRIVATE_FOLDER)
            try:
                yield folder
            finally:
                shutil.rmtree(folder, ignore_errors=True)


def sqlite_address(file: Path) -> str:
    """A file's address for SQLAlchemy, which decodes `%20` and ends the path at a `?`."""
    return "sqlite:///" + re.sub("[%?#]", lambda sign: f"%{ord(sign[0]):X}", file.as_posix())


def _require_known_format(marker: Path) -> None:
    found = Document.parse(read_text(marker), str(marker)).values.get("format")
    if found != FORMAT:
        raise InputError(
            f"{marker}: the workspace has format {found}, and this planloop reads format {FORMAT}. "
            "Upgrade planloop."
        )
