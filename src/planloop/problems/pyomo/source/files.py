"""Find what a model's file needs: the modules and files beside it, and installed packages."""

import ast
import hashlib
import io
import json
import re
import tokenize
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from planloop.core.packages import Package, imported_packages
from planloop.tables.files.folders import own_files
from planloop.tables.files.text import decode, read_bytes
from planloop.tables.history.day_files import TABLE_SUFFIXES

_FINDS_FILES = re.compile(r"\b(__file__|__path__|__import__|importlib|pkgutil)\b")
_NOTES = (".md", ".rst")


@dataclass(frozen=True, eq=False)
class Beside:
    """All that a model's file needs. It holds the files' content, since a worker may lack them."""

    modules: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The text of each Python file, by its path below the model's folder."""
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    """The other files, where the code looks for any."""
    packages: Mapping[str, Package] = field(default_factory=dict)
    folder: str | None = None
    """The folder's absolute path, where the code looks for files."""
    stamps: Mapping[str, tuple[int, int] | None] = field(default_factory=dict, repr=False)
    """The size and time that each file had there."""

    @cached_property
    def digest(self) -> str:
        """A hash of the content. It is empty for a model that stands alone."""
        return self.digest_without(())

    def digest_without(self, tables: Collection[str]) -> str:
        """As `digest`, without the files that hold these tables."""
        names = {f"{table}{suffix}" for table in tables for suffix in TABLE_SUFFIXES}
        files = {name: each for name, each in self._hashes.items() if name not in names}
        parts = [self.modules, files, {name: each.version for name, each in self.packages.items()}]
        text = json.dumps(parts, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest() if any(parts) else ""

    @cached_property
    def _hashes(self) -> dict[str, str]:
        return {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()}

    def is_in_place(self) -> bool:
        """Whether the folder still has these files, unchanged."""
        folder = Path(self.folder or "")
        return all(_stamp(folder / name) == stamp for name, stamp in self.stamps.items())


def read_source(path: Path) -> str:
    """A Python file's text, in the encoding that it declares or seems to have."""
    data, declared = read_bytes(path), None
    with suppress(SyntaxError):
        declared = tokenize.detect_encoding(io.BytesIO(data).readline)[0]
    return decode(data, path, None if declared == "utf-8" else declared) if data else ""


def find_beside(model: Path, text: str, owns_folder: bool) -> Beside:
    """What the model's file imports, directly or not, and the files that it may open.

    Code that uses `__file__` or the like may open any file of a folder that it owns. In another
    folder, which may be a home folder, only the files that its strings name are taken.
    """
    folder, texts, files = model.parent, {model.name: text}, {}
    outside = _add_imported(folder, texts)
    if not any(map(_FINDS_FILES.search, texts.values())):
        del texts[model.name]
        return Beside(texts, packages=imported_packages(outside))
    for path in own_files(folder) if owns_folder else _named_files(folder, texts):
        name = path.relative_to(folder).as_posix()
        if path.suffix == ".py" and name not in texts:
            texts[name] = read_source(path)
        elif name not in texts and path.suffix.lower() not in _NOTES:
            files[name] = read_bytes(path)
    # A subfolder that the code puts on `sys.path` has modules of its own, too.
    stems = {PurePosixPath(name).stem for name in texts if "sys.path" in "".join(texts.values())}
    packages = imported_packages(_add_imported(folder, texts) - stems)
    stamps = {name: _stamp(folder / name) for name in (*texts, *files)}
    del texts[model.name]
    return Beside(texts, files, packages, str(folder.absolute()), stamps)


def _add_imported(folder: Path, texts: dict[str, str]) -> set[str]:
    """Add the folder's modules that these import. Returns the top-level names that it lacks."""
    outside, own, waiting = set(), set(), list(texts)
    for importer in waiting:
        for parts in _imported(importer, texts[importer]):
            outside.add(parts[0])
            stems = ["/".join(parts[:length]) for length in range(1, len(parts) + 1)]
            for name in (f"{stem}{end}" for stem in stems for end in (".py", "/__init__.py")):
                if name != importer and (folder / name).is_file():
                    own.add(parts[0])
                    if name not in texts:
                        texts[name] = read_source(folder / name)
                        waiting.append(name)
    return outside - own


def _imported(name: str, text: str) -> Iterator[tuple[str, ...]]:
    """The parts of each dotted name that the file may import, at its top or in a function."""
    for node in _nodes(text):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = PurePosixPath(name).parts[: -node.level] if node.level else ()
            module = (*above, *(node.module.split(".") if node.module else ()))
            yield from ((*module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            parts = tuple(str(node.args[0].value).split("."))
            if called in ("import_module", "__import__") and all(map(str.isidentifier, parts)):
                yield parts
        elif isinstance(node, ast.Assign) and getattr(node.targets[0], "id", None) == "__all__":
            # `from package import *` imports the modules that this lists.
            above = PurePosixPath(name).parts[:-1]
            yield from ((*above, each) for each in _strings(node) if above and each.isidentifier())


def _named_files(folder: Path, texts: Mapping[str, str]) -> Iterator[Path]:
    trees = [tree for text in texts.values() for tree in _nodes(text)[:1]]
    named = {part for tree in trees for each in _strings(tree) for part in each.split("/")}
    packages = {part for name in texts for part in PurePosixPath(name).parts[:-1]}
    edits_path = any("sys.path" in text for text in texts.values())

    def is_wanted(path: Path) -> bool:
        is_on_path = edits_path and path.suffix == ".py" and path.parent != folder
        return is_on_path or path.name in named or path.name in packages

    return own_files(folder, is_wanted)


def _strings(tree: ast.AST) -> Iterator[str]:
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return (value for value in constants if isinstance(value, str))


def _nodes(text: str) -> list[ast.AST]:
    """The whole tree first. A fault in the text is reported when the file is run."""
    try:
        return list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return []


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        found = path.stat()
        return found.st_size, found.st_mtime_ns
    return None
