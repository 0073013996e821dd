"""Find the empty cell that has reached a model.

A NaN has spare bits, which arithmetic passes on. So the model is built once more, from tables in
which each empty cell has its own number in those bits.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from planloop.problems.pyomo.expressions import missing_numbers
from planloop.problems.pyomo.instance import Instance

_NAN, _SPARE_BITS = 0x7FF8 << 48, 2**48 - 1


def empty_cells(instance: Instance) -> Iterator[tuple[str, str, int]]:
    """The table, column and row of each empty cell."""
    for table, frame in instance.tables.items():
        for name, column in frame.items():
            yield from ((table, name, row) for row in np.flatnonzero(column.isna()).tolist())


def empty_cell_fault(instance: Instance, build: Callable[[Instance], Any]) -> str | None:
    """The place, cause and remedy, where an empty cell reaches the model that `build` returns."""
    cells = [
        (table, name, row)
        for table, name, row in empty_cells(instance)
        if instance.tables[table][name].dtype.kind == "f"
    ]
    if not cells:
        return None
    columns = {(t, n): instance.tables[t][n].to_numpy(copy=True) for t, n in {c[:2] for c in cells}}
    for number, (table, name, row) in enumerate(cells, 1):
        columns[table, name].view(np.uint64)[row] = _NAN | number
    tables = {table: frame.copy() for table, frame in instance.tables.items()}
    for (table, name), values in columns.items():
        tables[table][name] = values
    for part, nan in missing_numbers(build(replace(instance, tables=tables))):
        if 0 < (number := int(np.float64(nan).view(np.uint64)) & _SPARE_BITS) <= len(cells):
            table, name, row = cells[number - 1]
            return (
                f"{instance.place_of(table, row)}: the {name} is an empty cell, and reaches {part} "
                f"in {instance.model_name}. Fill it in, or use `fillna` in `build`."
            )
    return None
