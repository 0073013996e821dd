"""Atomic writes that survive a power cut, and checksums of files."""

import errno
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, as `write_bytes` does."""
    write_bytes(path, text.encode())


def write_bytes(path: Path, content: bytes) -> None:
    """Write a file as `replacing` does."""
    with replacing(path) as partial:
        partial.write_bytes(content)


def write_json(path: Path, value: Any) -> None:
    """Write a value as JSON, as `write_bytes` does."""
    write_text(path, json.dumps(value) + "\n")


@contextmanager
def replacing(path: Path, suffix: str = "") -> Iterator[Path]:
    """A hidden file to write, which then takes the place of `path`. Makes its folder.

    A reader never sees half of the file, and it is on the disk when the block has ended.
    """
    new_folders = [folder for folder in path.parents if not folder.exists()]
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{suffix}")
    try:
        yield partial
        with suppress(FileNotFoundError, PermissionError):
            shutil.copymode(path, partial)
        sync([partial])
        partial.replace(path)
        sync(each.parent for each in (path, *new_folders))
    finally:
        partial.unlink(missing_ok=True)


def sync(paths: Iterable[Path]) -> None:
    """Wait until these files, and the names in these folders, are on the disk."""
    for path in set(paths):
        try:
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        except OSError as error:
            # Windows and some network disks cannot do this.
            if error.errno not in (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOTSUP):
                raise


def files_under(folder: Path) -> list[Path]:
    """All files but hidden ones, which file managers leave behind."""
    return sorted(p for p in folder.rglob("*") if p.is_file() and not p.name.startswith("."))


def checksums(folder: Path, files: Iterable[Path]) -> dict[str, str]:
    """Each file's SHA-256, by its path below `folder`."""
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def digest(value: Any) -> str:
    """A hash of any JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def size_of(path: Path) -> int:
    """The bytes of a file, or of all files in a folder."""
    return sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file())


def delete(paths: Iterable[Path], dry_run: bool = False) -> int:
    """Delete these files and folders, unless it is a dry run. Returns how many bytes they had."""
    size = 0
    for path in paths:
        size += size_of(path)
        if not dry_run:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    return size
