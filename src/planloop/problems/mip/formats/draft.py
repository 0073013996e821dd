"""What the readers of MPS and LP files share: a model that grows line by line."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.errors import InputError
from planloop.problems.mip.instance import Instance, NameList
from planloop.tables.faults import quoted

INFINITE = 1e20
"""A bound or a side of this size or more is no limit, as in all solvers."""


@dataclass
class Draft:
    """A model that is being read. Variables and rows are in the order of the file."""

    place: str
    maximises: bool = False
    offset: float = 0.0
    variables: dict[str, int] = field(default_factory=dict)
    costs: list[float] = field(default_factory=list)
    lower: dict[int, float] = field(default_factory=dict)
    """Only the bounds that the file gives, and likewise `upper`."""
    upper: dict[int, float] = field(default_factory=dict)
    whole: set[int] = field(default_factory=set)
    rows: list[str] = field(default_factory=list)
    sides: list[tuple[float, float]] = field(default_factory=list)
    entries: list[tuple[int, int, float]] = field(default_factory=list)
    """The row, the column and the coefficient of each term. No two have the same place."""
    copy: list[str] = field(default_factory=list)
    """The file's statements for the second reading, in spellings that HiGHS knows."""
    copied_names: list[str] = field(default_factory=list)
    """The variables' names in `copy`."""

    def add_variable(self, name: str, copied_name: str) -> int:
        """Add a variable without a cost, and return its position."""
        self.variables[name] = len(self.costs)
        self.costs.append(0.0)
        self.copied_names.append(copied_name)
        return self.variables[name]

    def bounds(self, column: int) -> tuple[float, float]:
        """A variable's bounds so far."""
        return self.lower.get(column, 0.0), self.upper.get(column, math.inf)

    def instance(self) -> Instance:
        """The finished model."""
        if not self.variables:
            raise InputError(f"{self.place}: the model has no variable. Export it again.")
        entries = np.array(self.entries, float).reshape(-1, 3)
        entries = entries[entries[:, 2] != 0]
        owners, columns, weights = entries[np.lexsort((entries[:, 1], entries[:, 0]))].T
        lower, upper = _limits(map(self.bounds, self.variables.values()))
        low, high = _limits(self.sides)
        return Instance(
            place=self.place,
            variables=_name_list(self.variables),
            rows=_name_list(self.rows),
            maximises=self.maximises,
            # Adding zero turns -0.0, which has other bytes, into 0.0.
            offset=self.offset + 0.0,
            costs=np.array(self.costs) + 0.0,
            lower=lower,
            upper=upper,
            whole=np.isin(np.arange(len(lower)), list(self.whole)),
            low=low,
            high=high,
            starts=np.searchsorted(owners, np.arange(len(low) + 1)).astype(np.int32),
            columns=columns.astype(np.int32),
            weights=weights.copy(),
        )


class LineError(Exception):
    """A cause and a remedy, to which the reader adds the line that it has reached."""


def unsupported(what: str) -> LineError:
    """The error for a part of a model that is not linear."""
    return LineError(
        f"the model has {what}, but planloop takes only linear rows and one linear objective. "
        "Write that part with linear rows and integer variables."
    )


def number(word: str, limit: float = math.inf) -> float:
    """The number that a word spells. With a `limit`, its size must be below that."""
    try:
        value = float(word.lower().replace("d", "e"))  # Fortran writes 1D+3.
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in word:
        raise LineError(f"{quoted(word)} is not a number. Write it like 1250.5 or 1.2e3.")
    if limit < math.inf and abs(value) >= limit:
        raise LineError(f"the coefficient {word} is not below {limit:g}. Use other units.")
    return value


def _limits(pairs: Iterable[tuple[float, float]]) -> tuple[Floats, Floats]:
    sides = np.array(list(pairs), float).reshape(-1, 2)
    sides = np.where(np.abs(sides) < INFINITE, sides + 0.0, np.copysign(np.inf, sides))
    return sides[:, 0].copy(), sides[:, 1].copy()


def _name_list(names: Iterable[str]) -> NameList:
    """The rows of an LP file may share a name. The second `limit` becomes `limit #2`."""
    seen, lines = Counter[str](), []
    for name in names:
        seen[name] += 1
        lines.append(f"{name}\n" if seen[name] == 1 else f"{name} #{seen[name]}\n")
    return NameList("".join(lines))
