"""What the built-in problems share."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, TypeVar, cast

from planloop.core.problem import Known, Period, ProblemDefaults
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Plan
from planloop.tables.declaration import Table
from planloop.tables.header import check_column_names

SettingsT = TypeVar("SettingsT", bound=Settings)
InstanceT = TypeVar("InstanceT")


class Configured(ProblemDefaults, Generic[SettingsT]):
    """A problem with its keys. numba, Pyomo and pandas are imported only where they are used."""

    settings_type: ClassVar[type[Settings]]
    simulation_type: ClassVar[type[Settings]]
    declared: ClassVar[Sequence[Table]] = ()
    """The tables whose columns `tables.columns` may name. Without any, it may name all."""

    def __init__(
        self, settings: SettingsT | None = None, tables: TableSettings | None = None
    ) -> None:
        self.settings = settings or cast(SettingsT, self.settings_type())
        self.tables = tables or TableSettings()
        if self.declared:
            check_column_names(self.tables, self.declared)

    def plan_writers(self) -> Mapping[str, Callable[[Any, Plan, float], str]]:
        return {}


class Inputs(Protocol[InstanceT]):
    """A problem's reader of the user's files."""

    def __init__(self, settings: Any, tables: TableSettings) -> None: ...

    def instance(self, path: Path, known: Known[InstanceT] | None) -> InstanceT:
        """Read one period, as `Problem.read_instance` does."""

    def periods(
        self, paths: Sequence[Path], known: Known[InstanceT], date: dt.date | None
    ) -> list[Period[InstanceT]]:
        """Read a history, as `Problem.read_periods` does."""


class WithInputs(Configured[SettingsT], Generic[SettingsT, InstanceT]):
    """A problem with one reader, so that the tables that its keys name are read only once."""

    inputs_type: ClassVar[type[Inputs[Any]]]

    @cached_property
    def _inputs(self) -> Inputs[InstanceT]:
        return self.inputs_type(self.settings, self.tables)

    def read_instance(self, path: Path, known: Known[InstanceT] | None = None) -> InstanceT:
        return self._inputs.instance(path, known)

    def read_periods(
        self, paths: Sequence[Path], known: Known[InstanceT], date: dt.date | None = None
    ) -> list[Period[InstanceT]]:
        return self._inputs.periods(paths, known, date)
