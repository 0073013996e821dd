"""What a command does for a problem with `problem.solver` before its work starts."""

from collections.abc import Callable
from typing import Any

from planloop.config.setup import Setup
from planloop.core.errors import PlanloopError
from planloop.core.problem import Problem
from planloop.core.solving import Deadline, Request
from planloop.core.warnings import collecting
from planloop.optimisation.solver_choice import ChosenSolver, SolverError, SolverSettings
from planloop.optimisation.solvers.choice.options import is_direct, threads_of


def require_solver(problem: Problem[Any], instance: Callable[[], Any] | None = None) -> None:
    """Raise `InputError` unless the chosen solver works, and takes the model of this instance."""
    if (solver := _chosen(problem)) is None or (is_direct(solver) and not solver.options):
        return
    from planloop.optimisation.solvers.choice.trial import require_usable

    require_usable(solver)
    if instance is None or is_direct(solver):
        return
    try:
        with collecting():
            problem.solve(Request(instance(), Deadline.after(0)))
    except SolverError:
        raise
    except PlanloopError:
        pass  # There is no time for a plan, and a base may lack the tables of a period.


def workers_of(setup: Setup) -> int | None:
    """The config's `workers`, or as many as leave each solve its threads. None is all cores."""
    if setup.config.workers or (solver := _chosen(setup.problem)) is None:
        return setup.config.workers
    if (threads := threads_of(solver)) == 1:
        return None
    import joblib  # type: ignore[import-untyped]

    return 1 if threads is None else max(1, int(joblib.cpu_count()) // threads)


def _chosen(problem: Problem[Any]) -> ChosenSolver | None:
    settings = getattr(problem, "settings", None)
    return settings.chosen if isinstance(settings, SolverSettings) else None
