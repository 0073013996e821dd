"""The versions of the code and the libraries that make a run."""

import json
import platform
import subprocess
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from planloop.core.packages import ImportsPackages, present_version
from planloop.core.solving import Json
from planloop.workspace.data import git
from planloop.workspace.files import checksums, digest, write_json
from planloop.workspace.layout import MARKER, Workspace

ENVIRONMENT = "environment.json"

_PACKAGES = "packages of the model"
_PACKAGE = Path(__file__).parent.parent
_SHORT = 12
_TAGGED = ["planloop", "code", "commit", "python", "highspy", "lightning", "mlflow", "numba"]
_TAGGED += ["numpy", "pyomo", "pyscipopt", "scikit-learn", "torch"]


def current_versions() -> dict[str, str]:
    """The versions of planloop, of Python and of planloop's direct dependencies."""
    versions = {
        "planloop": metadata.version("planloop"),
        "code": digest(_own_sources())[:_SHORT],
        "python": platform.python_version(),
    }
    if commit := _git_commit():
        versions["commit"] = commit
    return versions | {name: metadata.version(name) for name in _required_by("planloop")}


def version_tags(versions: Mapping[str, str]) -> dict[str, str]:
    """MLflow tags for the versions that affect a result most. More would crowd its UI."""
    return {f"version.{name}": versions[name] for name in _TAGGED if name in versions}


def commit_tags(workspace: Workspace) -> dict[str, str]:
    """MLflow's tags for the workspace's git commit, and for whether its files differ from that."""
    root = workspace.root
    with suppress(git.GitError):
        if git.is_versioned(root) and (commit := git.commit_of(root, "HEAD")):
            dirty = git.has_changes(root, MARKER, "configs", "data.dvc")
            return {
                "mlflow.source.git.commit": commit,
                "mlflow.source.git.dirty": str(dirty).lower(),
            }
    return {}


def current_environment(config: Json) -> dict[str, str]:
    """The version of each library that planloop and its plug-ins need, and each source's hash."""
    sources = {f"planloop/{name}": value for name, value in _own_sources().items()}
    packages = {"planloop"}
    for kind in ("problem", "method"):
        for entry in metadata.entry_points(group=f"planloop.{kind}s", name=config[kind]["name"]):
            if entry.dist and entry.dist.name != "planloop":
                packages.add(entry.dist.name)
                sources |= _sources_of(entry.module.partition(".")[0])
    return _libraries(packages) | {name: value[:_SHORT] for name, value in sources.items()}


def write_environment(folder: Path, config: Json) -> None:
    """Store `current_environment` in a run's folder."""
    write_json(folder / ENVIRONMENT, current_environment(config))


def write_packages(folder: Path, problem: object, base: object) -> None:
    """Add to a run's environment the packages that the user's model imports, if there are any."""
    if isinstance(problem, ImportsPackages) and (packages := problem.packages(base)):
        write_json(folder / ENVIRONMENT, {**(_stored(folder) or {}), _PACKAGES: dict(packages)})


def read_environment(folder: Path) -> dict[str, str] | None:
    """What `write_environment` stored for a run, or None where it cannot be read."""
    stored = _stored(folder)
    return stored and {name: version for name, version in stored.items() if name != _PACKAGES}


def changed_packages(folder: Path) -> dict[str, list[str | None]]:
    """Those of the model's packages that have changed since a run, each as [then, now]."""
    then = (_stored(folder) or {}).get(_PACKAGES, {})
    both = {name: [version, present_version(name, at)] for name, (version, at) in then.items()}
    return {name: pair for name, pair in both.items() if pair[0] != pair[1]}


def _stored(folder: Path) -> Json | None:
    try:
        return dict(json.loads((folder / ENVIRONMENT).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _libraries(packages: Iterable[str]) -> dict[str, str]:
    found, waiting = {}, list(packages)
    while waiting:
        name = waiting.pop()
        if name not in found and (version := _version(name)):
            found[name] = version
            waiting += _required_by(name)
    return dict(sorted(found.items()))


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


@cache
def _required_by(package: str) -> list[str]:
    lines = (line for line in metadata.requires(package) or () if "extra ==" not in line)
    needs = map(Requirement, lines)
    return [
        canonicalize_name(each.name) for each in needs if not each.marker or each.marker.evaluate()
    ]


@cache
def _own_sources() -> dict[str, str]:
    """Tells apart two installs of one version, such as a checkout with edits."""
    # In a checkout these two lie at the top level, and in a wheel inside the package.
    outer = _PACKAGE if (_PACKAGE / "flows").is_dir() else _PACKAGE.parent.parent
    sources = checksums(_PACKAGE, _PACKAGE.rglob("*.py"))
    for part in ("flows", "tasks"):
        sources |= checksums(outer, (outer / part).rglob("*.py"))
    return sources


def _sources_of(module: str) -> dict[str, str]:
    spec = util.find_spec(module)
    if spec is None or spec.origin is None:
        return {}
    path = Path(spec.origin)
    if spec.submodule_search_locations:
        return checksums(path.parent.parent, path.parent.rglob("*.py"))
    return checksums(path.parent, [path])


def _git_commit() -> str | None:
    """The last commit that touched the source, where git tracks it."""
    command = ["git", "log", "-1", "--format=%H", "--", "."]
    try:
        found = subprocess.run(command, cwd=_PACKAGE, capture_output=True, text=True, check=False)
    except OSError:
        return None
    return found.stdout.strip() or None
