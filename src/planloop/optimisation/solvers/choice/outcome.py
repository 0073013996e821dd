"""How a solve of a Pyomo model ended."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

Status: TypeAlias = Literal[
    "optimal", "limit", "infeasible", "unbounded", "infeasible or unbounded"
]


@dataclass(frozen=True)
class PyomoResult:
    """How a solve ended. The solution itself is in the model's variables."""

    status: Status
    bound: float | None = None
    """What is proven about the objective, in its own sense."""
    has_solution: bool = False
    is_within_gap: bool = False
    """The limit was the gap in the user's options, so more time would change nothing."""


def meets(bound: float | None, cost: float) -> bool:
    """Whether a bound proves a cost optimal. A solver also says so of one within the user's gap."""
    return bound is not None and math.isclose(bound, cost, rel_tol=1e-8, abs_tol=1e-6)


def finished(bound: float | None, cost: float) -> PyomoResult:
    """The result of a solve that the solver calls optimal."""
    if meets(bound, cost):
        return PyomoResult("optimal", bound, has_solution=True)
    return PyomoResult("limit", bound, has_solution=True, is_within_gap=True)
