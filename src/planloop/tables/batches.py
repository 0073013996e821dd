"""Validate the tables of many periods in one call of pandera, which costs milliseconds a call."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

from planloop.tables.declaration import Table

ResultT = TypeVar("ResultT")
_Columns: TypeAlias = Mapping[str, Sequence[Any]]
_Batch: TypeAlias = dict[tuple[Table, tuple[str, ...]], list[_Columns]]
"""The files that wait to be validated, by their table and the columns that they have."""

_BATCH: ContextVar[_Batch | None] = ContextVar("batch", default=None)


def validated_together(load: Callable[[], ResultT]) -> ResultT:
    """The result of `load`, whose tables are all validated once it has ended.

    After any fault, `load` runs again and validates file by file, so that its error has a place.
    """
    batch: _Batch = defaultdict(list)
    token = _BATCH.set(batch)
    try:
        result = load()
        for (table, _), files in batch.items():
            from planloop.tables.schema import validate_stacked

            validate_stacked(files, table)
        return result
    except Exception:
        pass
    finally:
        _BATCH.reset(token)
    return load()


def postpone(table: Table, columns: _Columns) -> bool:
    """Leave a file's validation to `validated_together`. False where that is not running."""
    if (batch := _BATCH.get()) is not None:
        batch[table, tuple(columns)].append(columns)
    return batch is not None
