"""A synthetic `.dat` file, by noise on the amounts in the base's."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from planloop.problems.pyomo.dat.files import DatFile
from planloop.problems.pyomo.dat.loading import Values
from planloop.problems.pyomo.dat.tables import is_numeric

_NAME = "simulated.dat"


def perturbed_dat(
    model: Any, values: Values, vary: Callable[[pd.Series], pd.Series]
) -> list[DatFile]:
    """One file with the varied amounts, or none where there are none."""
    lines = []
    for name, given in values.items():
        if _is_amount(model.component(name), given):
            varied = vary(pd.Series(list(given.values()), dtype=float)).tolist()
            rows = zip(given, varied, strict=True)
            lines += [f"param {name} :=", *(f"  {_row(*row)}" for row in rows), ";"]
    return [DatFile(_NAME, "\n".join([*lines, ""]), _NAME)] if lines else []


def _is_amount(component: Any, given: Any) -> bool:
    """Single numbers are mostly sizes, and a parameter within one of the sets holds ids."""
    return (
        isinstance(component, pyo.Param)
        and component.is_indexed()
        and is_numeric(given)
        and not set(given.values()) <= {0, 1}
        and component.model().component(component.domain.local_name) is not component.domain
    )


def _row(index: Any, value: float) -> str:
    parts = (*(index if isinstance(index, tuple) else [index]), value if value % 1 else int(value))
    return " ".join(
        '"' + p.replace('"', '""') + '"' if isinstance(p, str) else repr(p) for p in parts
    )
