"""Sort dropped files into those that can be ingested together, and those at fault."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from planloop.core.console import failure_text
from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.processes.user_code import RunsUserCode
from planloop.core.solving import Plan
from planloop.core.warnings import Warnings, collecting
from planloop.pipeline.ingest.companions import Group
from planloop.pipeline.ingest.conflicts import conflicts
from planloop.pipeline.ingest.ingestion import read_files
from planloop.workspace.inbox_files import contents
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline

# What a reader may raise on a file that it did not foresee. Any other error is not the file's.
_READER_ERRORS = (ValueError, LookupError, ArithmeticError, RecursionError, IsADirectoryError)


@dataclass
class Sorter:
    """Finds the files that can be ingested, without storing any."""

    workspace: Workspace
    pipeline: Pipeline
    accepted: list[Path] = field(default_factory=list)
    periods: list[Period[Any]] = field(default_factory=list)
    """Those of all accepted files, read together."""
    labels: dict[dt.date, Plan] = field(default_factory=dict)
    warnings: Warnings = field(default_factory=Warnings)
    _damage: InputError | None = None

    def accept(self, entries: Sequence[Path]) -> str | None:
        """Add these to the accepted files, or return what is wrong with them."""
        files = sorted([*self.accepted, *entries])
        known, self._damage = Known(self.pipeline.base, self._history, self._stored), None
        try:
            with collecting() as warnings:
                periods, labels = read_files(self.pipeline, files, known)
            warnings.refuse_if(self.pipeline.setup.config.tables.strict)
            self._require_no_conflict(periods)
        except (InputError, *_READER_ERRORS) as error:
            if self._damage:
                raise self._damage from None
            return failure_text(error)
        self.accepted, self.periods, self.labels, self.warnings = files, periods, labels, warnings
        return None

    def sort(self, groups: Sequence[Group]) -> dict[Path, str]:
        """Accept what can be, and return the reason for each file that cannot."""
        self._require_sound_setup([entry for group in groups for entry in group])
        while True:
            faults = dict(self._faults(groups))
            # An executed plan that failed may pass, now that its week is accepted.
            if len(faults) in (0, len(groups)):
                self._require_sound_code(faults.values())
                return {e: _reason(e, group, faults[group]) for group in faults for e in group}
            groups = list(faults)

    def _faults(self, groups: Sequence[Group]) -> Iterator[tuple[Group, str]]:
        """By halves, so that a few bad files among many cost a few readings."""
        if not groups or (fault := self.accept([e for group in groups for e in group])) is None:
            return
        if len(groups) == 1:
            yield groups[0], fault
        else:
            yield from self._faults(groups[: len(groups) // 2])
            yield from self._faults(groups[len(groups) // 2 :])

    def _require_sound_setup(self, entries: Sequence[Path]) -> None:
        """Readers report a failing disk, or a config that fits no period, as a file's fault."""
        self.pipeline.admitted([self.pipeline.period(d) for d in self.pipeline.dates()[-1:]])
        for file in (file for entry in entries for file in contents(entry)):
            try:
                with file.open("rb") as opened:
                    opened.read(1)
            except (PermissionError, FileNotFoundError):
                continue

    def _require_sound_code(self, faults: Iterable[str]) -> None:
        """A model that is broken would make every file look faulty."""
        problem, base = self.pipeline.setup.problem, self.pipeline.base
        if not isinstance(problem, RunsUserCode):
            return
        sound = self.periods[-1].instance if self.periods else next(self._history(), None)
        for fault in faults:
            if problem.is_code_at_fault(fault, base, sound):
                raise InputError(
                    f"{fault}\nThe model's code may be at fault, so the files stay in the inbox."
                )

    def _history(self) -> Iterator[Any]:
        with self._noting_damage():
            yield from self.pipeline.known.history()

    def _stored(self, date: dt.date) -> Any:
        with self._noting_damage():
            return self.pipeline.known.stored(date)

    @contextmanager
    def _noting_damage(self) -> Iterator[None]:
        """A stored period that cannot be read is no fault of the dropped files."""
        try:
            yield
        except InputError as error:
            self._damage = error
            raise

    def _require_no_conflict(self, periods: Sequence[Period[Any]]) -> None:
        name = self.pipeline.name
        for date, lost in conflicts(self.workspace, self.pipeline, periods).items():
            raise InputError(
                f"{name} already has other data for {date}, and the inbox overwrites nothing. "
                f"What differs: {lost}. To replace it, run `planloop ingest {name} PATH --replace`."
            )


def _reason(entry: Path, group: Group, fault: str) -> str:
    others = [other.name for other in group if other != entry]
    if not others:
        return fault
    listed = ", ".join(others[:5]) + (f" and {len(others) - 5} more" if others[5:] else "")
    return f"It belongs with {listed}, and they go in together or not at all. {fault}"
