"""What the user's model is like when a solver reads it, which is later than `embed`.

Whether a point on a split is safe depends on that. Pyomo evaluates a variable's bounds whenever it
hands a model over, so a variable with `DeferredValue` bounds carries the answer into any solver.
"""

import math
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import generate_standard_repn

from planloop.optimisation.solvers.compat import watch_like_a_parameter

MARK = "planloop_embedding"
"""The attribute of a block that holds its `Embedding`."""


class HostModel:
    """What the objective and the constraints outside all embeddings say of the variables."""

    def __init__(self, model: Any) -> None:
        began = time.perf_counter()
        self.linear = True
        self._on_grids: set[int] = set()
        self._limits: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for block in model.block_data_objects(active=True):
            if not hasattr(block, MARK):
                self._read(block)
        # Many bounds ask during one handover. No solve is as quick as this reading was.
        self.expires = 2 * time.perf_counter() - began

    def value_of(self, expression: Any) -> float | None:
        """The expression's value if the model leaves it only one, and otherwise None.

        Each variable in it must be fixed, or held by its bounds or by rows of its own.
        """
        form = generate_standard_repn(expression, quadratic=False)
        total = float(form.constant)
        for weight, variable in zip(form.linear_coefs, form.linear_vars, strict=True):
            limits = [_interval(*variable.bounds), *self._limits.get(id(variable), ())]
            lowers, uppers = zip(*limits, strict=True)
            if max(lowers) < min(uppers):
                return None
            total += weight * max(lowers)
        return total

    def is_on_a_grid(self, expression: Any) -> bool:
        """Whether each variable in it is an integer, or is set equal to a sum of integers."""
        variables = generate_standard_repn(expression, quadratic=False).linear_vars
        return all(each.is_integer() or id(each) in self._on_grids for each in variables)

    def _read(self, block: Any) -> None:
        for objective in block.component_data_objects(pyo.Objective, True, descend_into=False):
            self.linear &= objective.expr.polynomial_degree() in (0, 1)
        for row in block.component_data_objects(pyo.Constraint, True, descend_into=False):
            lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
            form = generate_standard_repn(body, quadratic=False)
            self.linear &= form.is_linear()
            continuous = [each for each in form.linear_vars if not each.is_integer()]
            if form.is_linear() and lower == upper and len(continuous) == 1:
                self._on_grids.add(id(continuous[0]))
            if form.is_linear() and len(form.linear_vars) == 1:
                ends = (
                    (end - form.constant) / form.linear_coefs[0] for end in _interval(lower, upper)
                )
                least, most = sorted(ends)
                self._limits[id(form.linear_vars[0])].append((least, most))


_READ: WeakKeyDictionary[Any, HostModel] = WeakKeyDictionary()


class DeferredValue(NumericValue):  # type: ignore[misc]
    """A number that is worked out from the model each time that it is asked for."""

    def __init__(self, block: Any, evaluator: Callable[[HostModel], float]) -> None:
        self.block, self.evaluator = block, evaluator

    def __call__(self, exception: bool = True) -> float:
        model = self.block.model()
        if model not in _READ or time.perf_counter() > _READ[model].expires:
            _READ[model] = HostModel(model)
        return self.evaluator(_READ[model])

    def __str__(self) -> str:
        return str(self())

    @property
    def value(self) -> float:
        return self()

    def is_fixed(self) -> bool:
        return True

    def is_potentially_variable(self) -> bool:
        return False


watch_like_a_parameter(DeferredValue)


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
