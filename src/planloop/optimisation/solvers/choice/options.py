"""What each solver calls its limits, and how planloop's limits combine with the user's options."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from planloop.core.secrecy.text import expand, keep_secret
from planloop.optimisation.solver_choice import ChosenSolver, Option, SolverError, is_secret

STRICT_TOLERANCE = 1e-9
# Every solver takes this as a time limit, and GLPK can still count it in milliseconds.
_MAX_SECONDS = 2e6
_DIRECT = {
    **dict.fromkeys(("scip", "scip_direct", "scip_persistent"), "scip"),
    **dict.fromkeys(("highs", "appsi_highs"), "highs"),
}


@dataclass(frozen=True)
class Dialect:
    """A solver's names for the options that planloop sets, each empty where it has none."""

    time: str = ""
    seed: str = ""
    nodes: str = ""
    gap: str = ""
    threads: str = ""
    integrality: str = ""
    truth: tuple[Option | None, Option] = (0, 1)
    """How it spells false and true. YAML reads `off` and `on` as those."""
    defaults: Mapping[str, Option] = field(default_factory=dict)
    source: str = "Install it as its maker describes"

    @property
    def names(self) -> tuple[str, ...]:
        return self.time, self.seed, self.nodes, self.gap, self.threads, self.integrality


DIALECTS = {
    "scip": Dialect(
        *("limits/time", "randomization/randomseedshift", "limits/totalnodes", "limits/gap"),
        integrality="numerics/feastol",
        truth=(False, True),
    ),
    "highs": Dialect(
        *("time_limit", "random_seed", "mip_max_nodes", "mip_rel_gap", "threads"),
        integrality="mip_feasibility_tolerance",
        truth=("off", "on"),
    ),
    "cbc": Dialect(
        *("seconds", "randomCbcSeed", "maxNodes", "ratioGap", "threads", "integerTolerance"),
        truth=("off", "on"),
        # It counts the threads beside its own. With its usual tolerance, it can call a model with
        # a big-M of 1e7 infeasible.
        defaults={"timeMode": "elapsed", "threads": 0, "integerTolerance": STRICT_TOLERANCE},
        source="Install it with `apt install coinor-cbc` or `brew install cbc`",
    ),
    "glpk": Dialect(
        time="tmlim",
        gap="mipgap",
        truth=(None, ""),
        source="Install it with `apt install glpk-utils` or `brew install glpk`",
    ),
    "gurobi": Dialect(
        *("TimeLimit", "Seed", "NodeLimit", "MIPGap", "Threads", "IntFeasTol"),
        source="Install it with `pip install gurobipy`",
    ),
    "cplex": Dialect(
        *("timelimit", "randomseed", "mip_limits_nodes", "mip_tolerances_mipgap", "threads"),
        integrality="mip_tolerances_integrality",
        source="Put IBM's program `cplex` on the PATH, or `pip install cplex` for cplex_direct",
    ),
    "xpress": Dialect(
        *("timelimit", "randomseed", "maxnode", "miprelstop", "threads", "miptol"),
        source="Install it with `pip install xpress`",
    ),
    "mosek": Dialect(
        *("dparam.optimizer_max_time", "iparam.mio_seed", "iparam.mio_max_num_branches"),
        *("dparam.mio_tol_rel_gap", "iparam.num_threads", "dparam.mio_tol_abs_relax_int"),
        source="Install it with `pip install mosek`",
    ),
    "ipopt": Dialect(time="max_cpu_time", truth=("no", "yes")),
}


def family_of(solver: ChosenSolver) -> str:
    """The solver behind one of Pyomo's interfaces, such as gurobi for `gurobi_persistent`."""
    return solver.name.removeprefix("appsi_").partition("_")[0]


def dialect_of(solver: ChosenSolver) -> Dialect:
    """The solver's names, which are all empty for one that planloop does not know."""
    return DIALECTS.get(family_of(solver), Dialect())


def is_direct(solver: ChosenSolver) -> bool:
    """Whether this is SCIP or HiGHS, which planloop brings along and calls by itself."""
    return solver.name in _DIRECT


def own_options(solver: ChosenSolver) -> dict[str, Any]:
    """The user's options as the solver takes them. One that planloop sets too gets our spelling."""
    dialect = dialect_of(solver)
    options: dict[str, Any] = {}
    for name, given in solver.options:
        value = dialect.truth[given] if isinstance(given, bool) else given
        if isinstance(value, str):
            value = expand(value, f"problem.options.{name}")
        if is_secret(name):
            keep_secret(str(value))
        if name.lower() == "licenseid":
            value = _number(name, value)
        if ours := next((each for each in dialect.names if _means(solver, name, each)), None):
            options[ours] = _number(name, value if isinstance(given, str) else given)
        elif value is not None:
            options[name] = value
    return options


def all_options(
    solver: ChosenSolver, seconds: float, seed: int, nodes: int | None = None, strict: bool = False
) -> dict[str, Any]:
    """The options of one solve. Of two limits the lower holds, and two seeds are added."""
    dialect, own, family = dialect_of(solver), own_options(solver), family_of(solver)
    # By default most solvers use every core, and call a plan within 0.01% optimal.
    options = {dialect.threads: 1, dialect.gap: 0.0, **dialect.defaults, **own}
    seconds = min(seconds, _MAX_SECONDS, own.get(dialect.time, math.inf))
    options[dialect.time] = max(1, int(seconds)) if family == "glpk" else float(seconds)
    # CBC takes a seed of 0 from the clock.
    options[dialect.seed] = (seed + int(own.get(dialect.seed, 0))) % 2**30 + (family == "cbc")
    if nodes is not None:
        # To SCIP, -1 means no limit.
        theirs = own.get(dialect.nodes, -1)
        options[dialect.nodes] = nodes if theirs < 0 else min(nodes, theirs)
    if strict:
        options[dialect.integrality] = STRICT_TOLERANCE
    return {name: value for name, value in options.items() if name}


def threads_of(solver: ChosenSolver) -> int | None:
    """The threads of each solve, or None where the options let the solver take every core."""
    for name, value in own_options(solver).items():
        if name.lower().endswith("threads") and isinstance(value, int | float):
            if family_of(solver) == "cbc":
                # 102 means two threads in a search that repeats.
                return max(1, int(value) % 100)
            return int(value) if value >= 1 else None
    return 1


def _means(solver: ChosenSolver, written: str, name: str) -> bool:
    """Whether the user's name for an option is another spelling of ours."""
    written, name = (each.lower().replace("_", "") for each in (written, name))
    if family_of(solver) == "cbc":
        return len(written) >= (6 if name == "randomcbcseed" else 3) and name.startswith(written)
    return bool(name) and (written == name or (written, name) == ("mipgap", "miptolerancesmipgap"))


def _number(name: str, value: Any) -> float:
    try:
        number = float(str(value))
    except ValueError:
        raise SolverError(f"problem.options.{name}: it should be a number. Correct it.") from None
    return int(number) if number.is_integer() else number
