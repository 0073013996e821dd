"""How far predictions lie from what was observed."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from planloop.core.arrays import Floats
from planloop.methods.learned_function.model import Model
from planloop.methods.learned_function.settings import Measure

KeyT = TypeVar("KeyT")

# A gain below this share of the error is not worth a larger MILP.
_NEGLIGIBLE = 0.02


def simplest_of_the_best(errors: Mapping[KeyT, float]) -> KeyT:
    """The first key whose error is within 2% of the least. The simplest is first."""
    good_enough = (1 + _NEGLIGIBLE) * min(errors.values())
    return next(key for key, error in errors.items() if error <= good_enough)


def errors_of(
    predicted: Floats, observed: Floats, constant: Model, measure: Measure
) -> dict[str, float]:
    """The `rmse`, `mae` and `bias`, and the chosen measure as `error`. Empty without rows.

    `error` is in the target's own unit. Several targets each count by their spread.
    """
    if not len(observed):
        return {}
    misses = predicted - observed
    by_target = {
        "rmse": np.sqrt((misses**2).mean(axis=0)),
        "mae": np.abs(misses).mean(axis=0),
        "bias": misses.mean(axis=0),
    }
    if len(constant.targets) == 1:
        own = {name: float(values[0]) for name, values in by_target.items()}
        return {"error": own[measure], **own}
    own = {
        f"{name}_of_{target}": float(value)
        for name, values in by_target.items()
        for target, value in zip(constant.targets, values, strict=True)
    }
    return {"error": float((by_target[measure] / np.array(constant.spreads)).mean()), **own}
