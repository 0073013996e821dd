"""DVC's pointer files, such as `data.dvc`, which name data by its hash."""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

import yaml

WHOLE_HASH = re.compile(r"[0-9a-f]{32}(?:\.dir)?")


def version_in(text: str | bytes) -> str | None:
    """The data version that this text of a `data.dvc` names, or None if it is damaged."""
    try:
        version = str(yaml.safe_load(text)["outs"][0]["md5"])
    except (yaml.YAMLError, LookupError, TypeError):
        return None
    return version if WHOLE_HASH.fullmatch(version) and version.endswith(".dir") else None


def pinned_version(root: Path) -> str | None:
    """The data version in the workspace's `data.dvc`, or None if that is missing or damaged."""
    pointer = root / "data.dvc"
    return version_in(pointer.read_bytes()) if pointer.is_file() else None


def pointer_files(root: Path, skipped: Collection[Path] = ()) -> Iterator[Path]:
    """The `.dvc` files and pipeline files of DVC at or below `root`."""
    for folder, folders, names in os.walk(root):
        folders[:] = (
            name
            for name in folders
            if name not in (".git", ".dvc") and Path(folder, name) not in skipped
        )
        wanted = (name for name in names if name.endswith((".dvc", "dvc.lock", "dvc.yaml")))
        yield from filter(Path.is_file, (Path(folder, name) for name in wanted))
