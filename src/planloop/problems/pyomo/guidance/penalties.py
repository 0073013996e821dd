"""Guidance, and the distance from a plan, as linear terms in the user's model."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.contrib.fbbt.fbbt import fbbt

from planloop.core.arrays import Floats
from planloop.core.errors import InputError
from planloop.optimisation.decisions.boxes import inside
from planloop.optimisation.decisions.guidance import Exclusion, Guidance
from planloop.problems.pyomo.guidance.catalogue import Catalogue
from planloop.problems.pyomo.model import BuiltModel, each


class Penalties:
    """Builds penalty terms, with helper variables in `block`. They are exact when minimised."""

    def __init__(self, built: BuiltModel, catalogue: Catalogue, block: Any) -> None:
        self._built, self._catalogue, self._block = built, catalogue, block
        self._table, self._variables = catalogue.table(), list(each(built.decisions))
        self._gaps: dict[tuple[int, float], Any] = {}
        block.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        block.sides = pyo.VarList(domain=pyo.Binary)
        block.rows = pyo.ConstraintList()

    def of(self, guidance: Guidance) -> list[Any]:
        """Terms that add up to `guidance.penalty`. There are none where no rule applies."""
        terms = [
            avoid.penalty * self._gap(row)
            for avoid in guidance.avoid
            for row in np.flatnonzero(inside(avoid.region, self._table)).tolist()
        ]
        for exclusion in guidance.exclusions:
            terms += [exclusion.penalty * amount for amount in self._smaller_sides(exclusion)]
        return terms

    def distance(self, values: Floats) -> Any:
        """The L1 distance of the decisions from these values, as an expression."""
        return pyo.quicksum(self._gap(row, value) for row, value in enumerate(values.tolist()))

    def _smaller_sides(self, exclusion: Exclusion) -> Iterator[Any]:
        """A binary per group keeps one side, and each decision of the other side pays.

        With a row per decision, not per side, this is the convex hull over the decisions' bounds.
        """
        if not all(name in self._table.columns for name in exclusion.within):
            return
        group = self._table.groups(exclusion.within).tolist()
        members: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, region in enumerate((exclusion.either, exclusion.other)):
            for row in np.flatnonzero(inside(region, self._table)).tolist():
                members[group[row]][side].append(row)
        for either, other in filter(all, members.values()):
            keeps_either = self._block.sides.add()
            for rows, kept in ((either, keeps_either), (other, 1 - keeps_either)):
                for row in rows:
                    paid = self._block.amounts.add()
                    self._block.rows.add(paid >= self._gap(row) - self._largest(row) * kept)
                    yield paid

    def _gap(self, row: int, target: float = 0.0) -> Any:
        """The decision's distance from the target."""
        variable = self._variables[row]
        lower, upper = bounds_of(variable)
        if target <= lower:
            return variable - target
        if target >= upper:
            return target - variable
        if (row, target) not in self._gaps:
            gap = self._gaps[row, target] = self._block.amounts.add()
            self._block.rows.add(gap >= variable - target)
            self._block.rows.add(gap >= target - variable)
        return self._gaps[row, target]

    def _largest(self, row: int) -> float:
        variable = self._variables[row]
        if np.isinf(bounds_of(variable)).any():
            derive_bounds(self._built)
        largest = max(map(abs, bounds_of(variable)))
        if largest == np.inf:
            raise InputError(
                f"{self._catalogue.place}: {variable.name} is unbounded, and a rule by which "
                "decisions exclude each other needs a bound. Give the variable one, as in "
                "Var(..., bounds=(0, 100))."
            )
        return largest


def bounds_of(variable: Any) -> tuple[float, float]:
    """A variable's bounds: infinite where it has none, and its value where it is fixed."""
    lower, upper = (variable.value, variable.value) if variable.fixed else variable.bounds
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def derive_bounds(built: BuiltModel) -> None:
    """Give the variables the bounds that the constraints imply."""
    # The solver is the one to report an infeasible model.
    with suppress(InfeasibleConstraintException):
        fbbt(built.model)
