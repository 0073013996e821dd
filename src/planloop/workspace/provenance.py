"""The versions of the code and the libraries that make a run."""

import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path

from planloop.workspace.files import checksums, digest

_PACKAGE = Path(__file__).parent.parent


def current_versions() -> dict[str, str]:
    versions = {
        "planloop": metadata.version("planloop"),
        "code": _code_hash(),
        "python": platform.python_version(),
    }
    if commit := _git_commit():
        versions["commit"] = commit
    for requirement in metadata.requires("planloop") or ():
        if "extra ==" not in requirement:
            library = re.split(r"[^\w.-]", requirement)[0]
            versions[library] = metadata.version(library)
    return versions


def _code_hash() -> str:
    """Tells apart two installs of one version, such as a checkout with edits."""
    # In a checkout these two lie at the top level, and in a wheel inside the package.
    outer = _PACKAGE if (_PACKAGE / "flows").is_dir() else _PACKAGE.parent.parent
    sources = checksums(_PACKAGE, _PACKAGE.rglob("*.py"))
    for part in ("flows", "tasks"):
        sources |= checksums(outer, (outer / part).rglob("*.py"))
    return digest(sources)[:12]


def _git_commit() -> str | None:
    """The last commit that touched the source, where git tracks it."""
    command = ["git", "log", "-1", "--format=%H", "--", "."]
    try:
        found = subprocess.run(command, cwd=_PACKAGE, capture_output=True, text=True, check=False)
    except OSError:
        return None
    return found.stdout.strip() or None
