"""Which dropped files belong together.

A period that lacks one of its tables may still be read, with the base's in its place, and would
be wrong. So files that hold parts of one period go in together or not at all.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from planloop.core.settings import TableSettings
from planloop.tables.cells.dates import date_in_name
from planloop.tables.history.day_files import folder_as_file
from planloop.tables.history.file_dates import days_in_rows, days_of
from planloop.workspace.files import files_under
from planloop.workspace.inbox_files import contents, is_unfinished
from planloop.workspace.pipeline import Pipeline

Group = tuple[Path, ...]

_RECORDS = {"executed", "planned"}


def companions(pipeline: Pipeline, entries: Sequence[Path]) -> list[Group]:
    """The inbox's entries in groups that share a date or a name. Unreadable files get one too."""
    settings, tables = pipeline.setup.config.tables, _table_names(pipeline)
    ties = {entry: set(_dates(entry, settings)) for entry in entries}
    for entry in entries:
        stem = _finished(entry).stem
        if stem.casefold() in tables:
            ties[entry].add("a table of every period")
        elif not ties[entry]:
            # As north-executed.csv belongs to north.json.
            for other in (each for each in entries if _extends(stem, _finished(each).stem)):
                ties[entry].add(f"named after {other.name}")
                ties[other].add(f"named after {other.name}")
    return _connected(ties)


def _connected(ties: dict[Path, set[str]]) -> list[Group]:
    holders = defaultdict(list)
    for entry, own in ties.items():
        for tie in own:
            holders[tie].append(entry)
    groups = []
    while ties:
        group, reached = [], [next(iter(ties))]
        for entry in reached:
            if entry in ties:
                group.append(entry)
                reached += (other for tie in ties.pop(entry) for other in holders.pop(tie, ()))
        groups.append(tuple(sorted(group)))
    return groups


def _dates(entry: Path, settings: TableSettings) -> Iterator[str]:
    spelt = date_in_name(folder_as_file(entry) if entry.is_dir() else _finished(entry))
    named = days_of([spelt] if spelt else [], settings)
    # An export may be named by the day on which it was made, so its rows count first.
    yield from (f"named {day}" for day in named)
    if entry.is_dir() and not named:
        for inner in {entry / file.relative_to(entry).parts[0] for file in contents(entry)}:
            yield from _dates(inner, settings)
    else:
        yield from days_in_rows(entry, settings) or named


def _table_names(pipeline: Pipeline) -> set[str]:
    """Those in the base's folders and in the newest period, and the plans that go with them."""
    base = pipeline.folder / "base"
    files = [path for path in files_under(base) if path.parent != base]
    for newest in pipeline.dates()[-1:]:
        files += files_under(pipeline.period_folder(newest))
    return {path.stem.casefold() for path in files} | _RECORDS


def _finished(path: Path) -> Path:
    return path.with_suffix("") if is_unfinished(path) else path


def _extends(stem: str, other: str) -> bool:
    rest = stem.removeprefix(other)
    return stem.startswith(other) and not rest[:1].isalnum() and not rest.strip(" ()-_").isdigit()
