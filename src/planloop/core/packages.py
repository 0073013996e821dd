"""The installed packages that a user's code imports, directly or not, and their versions.

Nothing is imported to find them. Python's own modules and planloop's direct dependencies are left
out, because their upgrades are not changes to the user's model.
"""

import hashlib
import importlib
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata, util
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

# Nearly every model imports these, so their distributions are not looked up.
_IGNORED = {*sys.stdlib_module_names, "__main__", "numpy", "pandas", "planloop", "pyomo"}
_COMPILED = (".so", ".pyd")
_DATA = (".csv", ".dat", ".ini", ".json", ".toml", ".tsv", ".txt", ".xlsx", ".yaml", ".yml")
_NOT_RUN = {"__pycache__", "conftest.py", "test", "tests"}
# Parsing a large library would take seconds.
_IMPORT = re.compile(
    r"^([ \t]*)(?:from +(\w+)[\w.]* +import\b|import +([\w., ]+))"
    r"|(?:import_module|__import__)\(\s*[\"'](\w+)",
    re.MULTILINE,
)


class Package(NamedTuple):
    """An installed package, or a single module."""

    version: str
    """Its distribution's version, if it has one, and a hash of its files: `1.2+0f3a9c41d2b7`."""
    folder: str
    """The folder from which it is imported."""


@runtime_checkable
class ImportsPackages(Protocol):
    """The extra member of a `Problem` whose base holds code that may import packages."""

    def packages(self, base: Any) -> Mapping[str, Package]:
        """What `imported_packages` found for this base, by the name that is imported."""


def imported_packages(names: Iterable[str]) -> dict[str, Package]:
    """The installed ones among these top-level names, and all that they import in turn."""
    found: dict[str, Package] = {}
    seen, waiting = set(_IGNORED), list(names)
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        if not _places(spec := _find(name)) or spec is None:
            continue
        distribution = _distribution(name, folder := _folder(spec))
        if (distribution and _plain(distribution.name) in _own_needs()) or not (
            files := _files(spec)
        ):
            continue
        found[name] = Package(_version(distribution, files), str(folder))
        waiting += _imports(files.values(), distribution if _is_library(folder) else None)
    return dict(sorted(found.items()))


def present_version(name: str, folder: str) -> str | None:
    """The version of a package that was found in `folder` before. None if it is gone."""
    importlib.invalidate_caches()
    # The user's code may have put that folder on the path itself.
    spec = _find(name) or PathFinder.find_spec(name, [folder])
    if not (files := _files(spec)) or spec is None:
        return None
    return _version(_distribution(name, _folder(spec)), files)


_imported: dict[str, str] = {}
_shared: set[str] = set()
"""The libraries that others had imported first, and that stay unless they have changed."""


def forget_outdated(packages: Mapping[str, Package]) -> None:
    """Have these packages imported anew, if one has changed since this process last used it."""
    versions = {name: package.version for name, package in packages.items()}
    new = (name for name in packages if name not in _imported and name in sys.modules)
    _shared.update(name for name in new if _is_library(Path(packages[name].folder)))
    if any(_imported.get(name, version) != version for name, version in versions.items()):
        importlib.invalidate_caches()
        for name in (n for n in packages if n not in _shared or _imported.get(n) != versions[n]):
            loaded = [each for each in list(sys.modules) if each.partition(".")[0] == name]
            files = [str(getattr(sys.modules[each], "__file__", "")) for each in loaded]
            # Compiled code cannot be loaded twice.
            if not any(file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files):
                for each in loaded:
                    del sys.modules[each]
    _imported.update(versions)


def _find(name: str) -> ModuleSpec | None:
    with suppress(ImportError, ValueError):
        return PathFinder.find_spec(name) or util.find_spec(name)
    return None


def _places(spec: ModuleSpec | None) -> list[Path]:
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return [Path(place).absolute() for place in places if place and Path(place).exists()]


def _folder(spec: ModuleSpec) -> Path:
    return _places(spec)[0].parent


def _files(spec: ModuleSpec | None) -> dict[str, Path]:
    """Its code and data by relative path. A folder without code is no package."""
    files = {
        path.relative_to(place.parent).as_posix(): path
        for place in _places(spec)
        for path in (place.rglob("*") if place.is_dir() else [place])
        if path.suffix in (".py", *_COMPILED, *_DATA) and path.is_file()
        if not any(part in _NOT_RUN or part[0] == "." for part in path.relative_to(place).parts)
    }
    return files if any(path.suffix not in _DATA for path in files.values()) else {}


def _version(distribution: metadata.Distribution | None, files: Mapping[str, Path]) -> str:
    hashed = hashlib.sha256()
    for name, path in sorted(files.items()):
        # A library's compiled code may have gigabytes, and nobody edits it.
        if not (distribution and path.suffix in _COMPILED and _is_library(path)):
            hashed.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return (f"{distribution.version}+" if distribution else "") + hashed.hexdigest()[:12]


def _imports(files: Iterable[Path], library: metadata.Distribution | None) -> Iterator[str]:
    """Of a library's indented imports, which are mostly optional, only those that it requires."""
    needed = _needs(library) if library else set()
    required = {t for n in needed for d in metadata.distributions(name=n) for t in _top_levels(d)}
    for path in (path for path in files if path.suffix == ".py"):
        for indent, source, listed, called in _IMPORT.findall(path.read_text("utf-8", "replace")):
            for name in re.findall(r"(?:^|,) *(\w+)", source or listed or called):
                if library is None or not (indent or called) or name in required:
                    yield name


def _is_library(path: Path) -> bool:
    """Whether an installer has copied it there. An editable install stays where it was written."""
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _distribution(name: str, folder: Path) -> metadata.Distribution | None:
    """Mostly it has the module's name, and then no other's list of files need be read."""
    named = metadata.distributions(name=name, path=[str(folder)])
    others = (d for d in metadata.distributions(path=[str(folder)]) if name in _top_levels(d))
    return next(chain(named, others), None)


def _top_levels(distribution: metadata.Distribution) -> set[str]:
    listed = distribution.read_text("top_level.txt") or distribution.read_text("RECORD") or ""
    return set(re.findall(r"^\w+", listed, re.MULTILINE))


@cache
def _own_needs() -> set[str]:
    return _needs(metadata.distribution("planloop"))


def _needs(distribution: metadata.Distribution) -> set[str]:
    lines = (line for line in distribution.requires or () if "extra ==" not in line)
    return {_plain(re.split(r"[^\w.-]", line)[0]) for line in lines}


def _plain(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()
