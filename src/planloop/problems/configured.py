"""What the built-in problems share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar, cast

from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Plan
from planloop.tables.declaration import Table
from planloop.tables.header import check_column_names

SettingsT = TypeVar("SettingsT", bound=Settings)


class Configured(Generic[SettingsT]):
    """A problem with its keys. numba, Pyomo and pandas are imported only where they are used."""

    settings_type: ClassVar[type[Settings]]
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
