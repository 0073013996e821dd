"""The numbers that HiGHS and SCIP take, and their failures as errors.

Both go on after they have dropped a coefficient or a row, and call the rest's optimum optimal.
"""

from typing import Any

import highspy
import numpy as np

from planloop.core.arrays import Floats
from planloop.core.errors import PlanloopError
from planloop.optimisation.solvers.highs_threads import own_threads

MIN_SECONDS = 0.05
"""A small model is solved in this time, and a plan that is a moment late beats none."""
SMALLEST = 1e-9
"""Both solvers take a coefficient of this size or less for zero."""
INFINITE = 1e20
"""Both solvers take a cost or a bound of this size or more for infinite."""
LARGEST = {"HiGHS": 1e15, "SCIP": INFINITE}
"""The size from which a solver refuses a row's coefficient."""

_NOISE, _NEGLIGIBLE, _SMALL = 1e-13, 1e-5, 1e-3
# With this size for a variable without bounds, rounding noise such as cos(pi / 2) is negligible.
_UNBOUNDED_SIZE = 1e9
_ENDS = highspy.HighsModelStatus
_FAILURES = (
    *(_ENDS.kLoadError, _ENDS.kModelError, _ENDS.kPresolveError),
    *(_ENDS.kSolveError, _ENDS.kPostsolveError),
)


class UnsupportedModelError(PlanloopError):
    """The model has a term that the solver does not take."""


class NumberError(UnsupportedModelError):
    """The model has a number that the solver would refuse or misread."""


def weight_fault(weights: Floats, sizes: Floats, solver: str) -> str | None:
    """Why a solver cannot take these coefficients of rows, or None.

    `sizes` has the largest absolute value of each one's variable.
    """
    sizes = np.where(sizes < INFINITE, sizes, _UNBOUNDED_SIZE)
    return _too_large(weights, LARGEST.get(solver, INFINITE)) or _lost(weights, sizes)


def cost_fault(costs: Floats, sizes: Floats) -> str | None:
    """As `weight_fault`, for an objective, where a tiny cost is often meant to break ties."""
    return _too_large(costs, INFINITE) or _lost(costs, np.where(sizes < INFINITE, sizes, 0))


def are_all_tiny(costs: Floats) -> bool:
    """Whether even the largest cost is near the solvers' tolerance of 1e-7, but is not zero."""
    return bool(0 < np.abs(costs).max(initial=0) < _NEGLIGIBLE)


def row_factor(largest: float, low: float, high: float) -> float:
    """What to multiply a row by, given its largest absolute coefficient and its sides.

    The solvers' tolerance is absolute, so they would let any plan pass a row of tiny numbers.
    """
    if not _NOISE < largest < _SMALL or any(1 <= abs(side) < INFINITE for side in (low, high)):
        return 1.0
    return 1 / largest


def bound_fault(lower: Floats, upper: Floats) -> str | None:
    """Why no solver can take these bounds, or None. 1e30 for "no limit" is no fault."""
    wrong = np.append(lower[~(lower < INFINITE)], upper[~(upper > -INFINITE)])
    return _too_large(wrong, INFINITE, "bound")


def refuse(fault: str | None, solver: str, name: str = "this model") -> None:
    """Raise a `NumberError` for a fault, if there is one."""
    if fault:
        raise NumberError(f"{solver} cannot take {name} ({fault}).")


def require_taken(status: Any) -> None:
    """Raise where HiGHS has answered a change to its model with an error."""
    if status == highspy.HighsStatus.kError:
        refuse("a number is out of its range; use other units", "HiGHS")


def run_highs(highs: Any, threads: int = 1) -> Any:
    """Solve, and return the model's status. Raises where HiGHS has failed."""
    with own_threads(highs, threads):
        return status_of(highs, has_failed=highs.run() == highspy.HighsStatus.kError)


def is_solved(highs: Any) -> bool:
    """Solve an LP for a bound or a hint. A search can go on without either, so nothing raises."""
    with own_threads(highs):
        highs.run()
    return bool(highs.getModelStatus() == _ENDS.kOptimal)


def status_of(highs: Any, has_failed: bool = False) -> Any:
    """The model's status after a solve. Raises where it is one of HiGHS's errors."""
    ended = highs.getModelStatus()
    if ended == _ENDS.kMemoryLimit:
        raise MemoryError
    if has_failed or ended in _FAILURES:
        cause = highs.modelStatusToString(ended).lower()
        raise PlanloopError(f"HiGHS failed ({cause}). Check the scale of the model.")
    return ended


def run_scip(scip: Any) -> str:
    """Solve, and return the status. Raises where SCIP has failed or was interrupted."""
    try:
        scip.optimize()
    except MemoryError:
        raise
    except Exception as error:  # PySCIPOpt raises nothing narrower.
        raise PlanloopError(f"SCIP failed ({error}). Check the scale of the model.") from None
    ended: str = scip.getStatus()
    if ended == "userinterrupt":
        raise KeyboardInterrupt
    if ended == "memlimit" and not scip.getNSols():
        raise MemoryError
    return ended


def _too_large(numbers: Floats, limit: float, what: str = "coefficient") -> str | None:
    for number in numbers[~(np.abs(numbers) < limit)]:
        if np.isnan(number):
            return f"it has the {what} nan, perhaps from an empty cell"
        return f"it has the {what} {number:g}, and the limit is below {limit:g}"
    return None


def _lost(weights: Floats, sizes: Floats) -> str | None:
    small = np.abs(weights)
    for weight in weights[(small <= SMALLEST) & (small * sizes > _NEGLIGIBLE)]:
        return f"it has the coefficient {weight:g}, which would count as zero"
    return None
