"""The sets and parameters of `.dat` files as tables, for those who compare periods."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from planloop.problems.pyomo.dat.loading import Values


def tables_of(model: Any, values: Values) -> dict[str, pd.DataFrame]:
    """A table for each. A parameter's has a column named after each index set, and its own."""
    tables = {}
    for name, given in values.items():
        component = model.component(name)
        if isinstance(component, pyo.Param) and given:
            frame = _keys(list(given), component.index_set() if component.is_indexed() else None)
            column = pd.Series(list(given.values()))
            tables[name] = frame.assign(
                **{name: column.astype(float if is_numeric(given) else str)}
            )
        elif isinstance(component, pyo.Set) and given.get(None):
            tables[name] = _keys(given[None], component)
    return tables


def is_numeric(given: Mapping[Any, Any]) -> bool:
    """Whether all of a parameter's values are numbers."""
    return all(isinstance(value, int | float) for value in given.values())


def _keys(keys: list[Any], index: Any) -> pd.DataFrame:
    if index is None:
        return pd.DataFrame(index=range(len(keys)))
    frame = pd.DataFrame([key if isinstance(key, tuple) else (key,) for key in keys])
    sets = list(index.subsets(expand_all_set_operators=False))
    if len(sets) == 1 < frame.shape[1]:
        sets = list(index.domain.subsets())  # As in `Set(within=model.I * model.J)`.
    names = [each.local_name if each.parent_block() is not None else "index" for each in sets]
    if len(names) != frame.shape[1]:
        names = ["index"] * frame.shape[1]
    frame.columns = [
        f"{name}_{at + 1}" if name in names[:at] else name for at, name in enumerate(names)
    ]
    return frame
