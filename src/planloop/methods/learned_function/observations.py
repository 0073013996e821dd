"""The rows that a period has observed, and whether the config's columns are there."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.errors import InputError
from planloop.methods.learned_function.settings import LearnedFunctionSettings
from planloop.problems.pyomo.instance import Instance

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows of features, and the targets that were observed with them."""

    features: Floats
    targets: Floats

    def __len__(self) -> int:
        return len(self.targets)

    @classmethod
    def of(cls, instances: Iterable[Instance], settings: LearnedFunctionSettings) -> Self:
        """The complete rows of all these periods."""
        names = [*settings.features, *settings.target]
        parts = [columns(observed_rows(instance, settings), names) for instance in instances]
        rows = np.vstack([np.empty((0, len(names))), *parts])
        return cls(*np.hsplit(rows, [len(settings.features)]))

    @property
    def distinct(self) -> Floats:
        """The distinct rows of features, for a trust region."""
        return np.unique(self.features, axis=0)

    def required(self, periods: str) -> Self:
        """These rows. Without any, an `InputError` names the `periods`."""
        if not len(self):
            raise InputError(
                f"{periods} have no row in which method.target and all of method.features are "
                "filled in. Add periods that have, or change the split."
            )
        return self


def observed_rows(instance: Instance, settings: LearnedFunctionSettings) -> "DataFrame | None":
    """The rows that have every feature and target. None for a period without the table."""
    name = _table_name(instance, settings)
    if name is None:
        return None
    frame = instance.tables[name]
    for key, names in (("target", settings.target), ("features", settings.features)):
        for column in names:
            if fault := column_fault(frame, column):
                raise InputError(f"method.{key}: the table {name}{_of(instance)} {fault}")
    return frame.dropna(subset=[*settings.features, *settings.target])


def columns(frame: "DataFrame | None", names: Sequence[str]) -> Floats:
    """These columns of a table as numbers, or no rows without a table."""
    if frame is None:
        return np.empty((0, len(names)))
    values: Floats = frame[list(names)].to_numpy(dtype=np.float64, na_value=np.nan)
    return values


def column_fault(frame: "DataFrame", name: str) -> str | None:
    """Why a column cannot be learned from, as the end of a sentence, or None."""
    if name not in frame.columns:
        return f"has no column {name!r}. {_choices(name, frame.columns, 'columns')}"
    values = frame[name].dropna()
    if len(values) and values.dtype.kind not in "fiub":
        return (
            f"has text in the column {name!r}, such as {values.iloc[0]!r}. A predictor needs "
            "numbers, so give a category one column of 0 and 1 for each of its values."
        )
    if values.dtype.kind == "f" and np.isinf(values).any():
        return f"has inf in the column {name!r}, which a predictor cannot take. Empty that cell."
    return None


def validate(
    base: Instance, instances: Sequence[Instance], settings: LearnedFunctionSettings
) -> None:
    """Raise `InputError` unless `build` takes a predictor and periods have rows of their own."""
    if not base.takes_predictor:
        raise InputError(
            f"{base.code.place(line=base.code.line_of('build'))}: `build` takes no predictor, so "
            "nothing would use what is learned. Write `build(tables, predictor)`."
        )
    found = [observed_rows(instance, settings) is not None for instance in instances or [base]]
    if instances and not any(found):
        raise InputError(_no_table(instances[-1], settings))
    # A period without a table of its own gets the base's, whose rows would both train and test.
    name = _table_name(base, settings)
    if name is not None and len(base.tables[name]) > 1:
        heirs = [each for each in instances if each.tables.get(name) is base.tables[name]]
        if len(heirs) > 1:
            raise InputError(
                f"method.table: {heirs[0].origin} and {len(heirs) - 1} more have only the base's "
                f"table {name}, so the same rows would train and test. Give each period its own; "
                "a header alone says that nothing was observed."
            )


def _table_name(instance: Instance, settings: LearnedFunctionSettings) -> str | None:
    if settings.table is not None:
        return settings.table if settings.table in instance.tables else None
    names = [name for name, frame in instance.tables.items() if settings.target[0] in frame]
    if len(names) > 1:
        raise InputError(
            f"method.table: the tables {', '.join(names)}{_of(instance)} all have the column "
            f"{settings.target[0]!r}. Name the one to learn from."
        )
    return names[0] if names else None


def _no_table(instance: Instance, settings: LearnedFunctionSettings) -> str:
    if settings.table is not None:
        choices = _choices(settings.table, instance.tables, "tables")
        return f"method.table: {instance.origin} has no table {settings.table!r}. {choices}"
    known = dict.fromkeys(column for frame in instance.tables.values() for column in frame)
    choices = _choices(settings.target[0], known, "columns")
    return f"method.target: no table{_of(instance)} has a column {settings.target[0]!r}. {choices}"


def _choices(name: str, known: Iterable[str], what: str) -> str:
    names = list(known)
    by_spelling = {each.casefold(): each for each in names}
    if close := difflib.get_close_matches(name.casefold(), by_spelling, n=1):
        return f"Did you mean {by_spelling[close[0]]}?"
    return f"Add it, or choose from its {what}: {', '.join(names)}."


def _of(instance: Instance) -> str:
    return f" of {instance.origin}" if instance.origin else ""
