"""The MIP solver that a user chooses."""

from typing import Literal, TypeAlias

from planloop.core.settings import Settings

Solver: TypeAlias = Literal["scip", "highs"]


class SolverSettings(Settings):
    """The `problem.*` keys of a problem whose periods go to a general MIP solver."""

    solver: Literal["scip", "highs"] = "scip"

    @property
    def chosen(self) -> Solver:
        """What the solving functions take as their `solver`."""
        return self.solver
