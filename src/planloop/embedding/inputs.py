"""The user's inputs: what each one is, and which values it can take."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Real
from typing import Any, Self

import numpy as np
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.repn import generate_standard_repn

from planloop.core.arrays import Floats
from planloop.predictors.errors import EmbeddingError
from planloop.predictors.plain import Predictor

# Solvers read a larger bound as no bound.
_LARGEST_BOUND = 1e19


@dataclass(frozen=True, eq=False)
class Input:
    """One input as the user gave it, with the range of its values."""

    name: str
    expression: Any
    """A float, or anything of Pyomo's."""
    lower: float
    upper: float
    step: float = 0.0
    """Where all its variables are integers, it takes only the values `origin + step * integer`."""
    origin: float = 0.0
    unbounded: str | None = None
    """What lacks a bound, in words."""
    seen: Floats = field(default_factory=lambda: np.empty(0))
    """Its distinct training values in rising order, where a trust region has brought them."""

    @property
    def steps(self) -> int:
        """How many steps lie between its bounds. A continuous input has none."""
        return round((self.upper - self.lower) / self.step) if self.step else 0

    @property
    def reach(self) -> float:
        """How far its variables can move it from its constant."""
        return max(self.origin - self.lower, self.upper - self.origin)

    def within(self, lower: float, upper: float) -> Self:
        """The input kept to this range. Where nothing is left, its `lower` exceeds its `upper`."""
        lower, upper = max(self.lower, lower), min(self.upper, upper)
        if self.step and max(-lower, upper) < _LARGEST_BOUND:
            first = math.ceil((lower - self.origin) / self.step - 1e-7)
            last = math.floor((upper - self.origin) / self.step + 1e-7)
            lower, upper = self.origin + self.step * first, self.origin + self.step * last
        return replace(self, lower=lower, upper=upper)

    def bounded(self) -> Self:
        """The input itself. Raises if it is unbounded."""
        if max(-self.lower, self.upper) >= _LARGEST_BOUND:
            raise EmbeddingError(
                f"{self.name} is unbounded: {self.unbounded}. Give it bounds, as in "
                "Var(bounds=(0, 100)), or keep it to the training data with `trust_region`."
            )
        return self


def read_inputs(given: Any, predictor: Predictor) -> tuple[list[list[Input]], bool]:
    """A list of inputs per row, and whether the user gave rows rather than just one."""
    if hasattr(given, "columns"):
        named = predictor.feature_names is not None
        given = given.to_dict("records") if named else given.to_numpy().tolist()
    items = _items(given, predictor, "inputs")
    if items and all(map(_is_collection, items)):
        rows = [_items(row, predictor, f"row {index}") for index, row in enumerate(items)]
        return [_row(row, predictor, f" of row {index}") for index, row in enumerate(rows)], True
    return [_row(items, predictor, "")], False


def _is_collection(value: Any) -> bool:
    if isinstance(value, IndexedComponent):
        return bool(value.is_indexed())
    return isinstance(value, Iterable) and not isinstance(value, str)


def _items(given: Any, predictor: Predictor, what: str) -> list[Any]:
    if not _is_collection(given) or isinstance(given, set | frozenset):
        raise EmbeddingError(f"{what}: give a list in the order of the features, even of one.")
    names = predictor.feature_names
    keyed = isinstance(given, Mapping | IndexedComponent) or hasattr(given, "iloc")
    if keyed and names and all(name in given for name in names):
        return [given[name] for name in names]
    if isinstance(given, Mapping):
        missing = [name for name in names or () if name not in given]
        raise EmbeddingError(
            f"{what}: {missing[0]!r} is missing. The predictor takes {', '.join(names)}."
            if names
            else f"{what}: the predictor has no feature names. Give a list in feature order."
        )
    return [given[key] for key in given] if isinstance(given, IndexedComponent) else list(given)


def _row(items: list[Any], predictor: Predictor, place: str) -> list[Input]:
    names, count = predictor.feature_names, predictor.n_features_in_
    if len(items) != count:
        listed = f" ({', '.join(names)})" if names else ""
        raise EmbeddingError(
            f"The predictor takes {count} inputs{listed}, but got {len(items)}{place}. "
            "Give one for each feature, in the order of training."
        )
    labels = [f"{name!r}" for name in names] if names else map(str, range(count))
    return [_read(item, f"Input {label}{place}") for item, label in zip(items, labels, strict=True)]


def _read(item: Any, name: str) -> Input:
    if isinstance(item, Real | np.bool_):
        return _constant(name, float(item), float(item))
    if _is_collection(item) or not hasattr(item, "is_numeric_type") or not item.is_numeric_type():
        raise EmbeddingError(
            f"{name} is a {type(item).__name__}. Give one number, variable or linear expression."
        )
    text = str(item)
    name += f" ({text if len(text) < 60 else text[:57] + '...'})"
    try:
        form = generate_standard_repn(item, quadratic=False)
    except (ValueError, TypeError):
        raise EmbeddingError(f"{name} has a parameter without a value. Give it one.") from None
    if not form.is_linear():
        raise EmbeddingError(
            f"{name} is not linear. Set a bounded variable equal to it, and give that variable."
        )
    if not form.linear_vars:
        return _constant(name, item, float(form.constant))
    return _varying(name, item, form)


def _constant(name: str, expression: Any, value: float) -> Input:
    if not math.isfinite(value):
        raise EmbeddingError(f"{name} is {value}. Give a finite number.")
    return Input(name, expression, value, value)


def _varying(name: str, expression: Any, form: Any) -> Input:
    lower = upper = origin = float(form.constant)
    unbounded = "its bounds are too wide for a solver"
    for weight, variable in zip(form.linear_coefs, form.linear_vars, strict=True):
        least = -math.inf if variable.lb is None else variable.lb
        most = math.inf if variable.ub is None else variable.ub
        if math.isinf(least) or math.isinf(most):
            side = "lower" if math.isinf(least) else "upper"
            unbounded = f"{variable.name} has no {side} bound"
        ends = weight * least, weight * most
        lower, upper = lower + min(ends), upper + max(ends)
        if least > most:
            raise EmbeddingError(f"{name}: the bounds of {variable.name} cross. Correct them.")
    whole = all(variable.is_integer() for variable in form.linear_vars)
    step = _common_step(form.linear_coefs) if whole else 0.0
    found = Input(name, expression, lower, upper, step, origin, unbounded).within(lower, upper)
    if found.lower > found.upper:
        raise EmbeddingError(f"{name}: no integer lies within its bounds. Widen them.")
    return found


def _common_step(weights: Iterable[float]) -> float:
    """The largest number of which all are whole multiples, or 0 if there is none to speak of."""
    sizes = [abs(float(weight)) for weight in weights]
    ratios = [size / min(sizes) for size in sizes]
    fractions = [Fraction(ratio).limit_denominator(1000) for ratio in ratios]
    if not np.allclose([float(each) for each in fractions], ratios, rtol=1e-14, atol=0):
        return 0.0
    return min(sizes) / math.lcm(*(each.denominator for each in fractions))
