"""The user's own files in a folder, without what tools leave there."""

from collections.abc import Callable, Iterator
from pathlib import Path

from planloop.tables.files.text import is_junk

_OF_TOOLS = (".pyc", ".pyo", ".egg-info")
# A virtual environment and a conda environment may have any name.
_MARKS = ("pyvenv.cfg", "conda-meta")


def own_files(folder: Path, is_wanted: Callable[[Path], bool] = lambda _: True) -> Iterator[Path]:
    """The files in and below a folder. A subfolder that is not wanted is not entered."""

    def below(here: Path, above: set[Path]) -> Iterator[Path]:
        for path in sorted(here.iterdir()):
            if not is_wanted(path) or _is_left_by_a_tool(path):
                continue
            if path.is_file():
                yield path
            elif path.is_dir() and path.resolve() not in above:  # A link may lead in a circle.
                yield from below(path, {*above, path.resolve()})

    return below(folder, {folder.resolve()})


def _is_left_by_a_tool(path: Path) -> bool:
    return (
        is_junk(path.name)
        or path.name == "node_modules"
        or path.suffix in _OF_TOOLS
        or (path.is_dir() and any((path / mark).exists() for mark in _MARKS))
    )
