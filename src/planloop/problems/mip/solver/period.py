"""A period's model as the matrix that the solvers take."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from planloop.core.arrays import Floats, Ints
from planloop.core.metrics import Counts
from planloop.core.solving import Plan
from planloop.optimisation.mip.period import Description, Names, PeriodMip
from planloop.optimisation.solver_choice import Solver
from planloop.optimisation.solvers.limits import row_factor
from planloop.optimisation.solvers.matrix import Matrix
from planloop.problems.mip.instance import Instance
from planloop.problems.mip.solver.description import describe, families_of

_NOISE = 1e-11
_CHECK_SECONDS_A_VARIABLE, _CHECK_SECONDS_A_TERM = 1e-6, 1e-7


@dataclass(frozen=True, eq=False)
class FileMip(PeriodMip):
    """The matrix, and the file's variable of each column."""

    instance: Instance
    order: Ints
    """The position in the file of each column."""

    def values_in(self, plan: Plan) -> Floats:
        return values_of(self.instance, plan)[self.order[: self.count]].round()

    def plan_of(self, values: Floats) -> Plan:
        own = np.empty(len(values))
        own[self.order] = values
        own = np.where(self.instance.whole | (np.abs(own - own.round()) < _NOISE), own.round(), own)
        names, used = self.instance.variables.names, np.flatnonzero(own)
        pairs = zip(used.tolist(), own[used].tolist(), strict=True)
        return {"variables": {names[at]: int(v) if v.is_integer() else v for at, v in pairs}}

    def describe(self, names: Names) -> Description:
        return describe(self.instance, self.order[: self.count], self.sign, names)

    def index_names(self, known: Names) -> Names:
        """A file's variables have no index, so this only records the families."""
        families = families_of(self.instance, self.order[: self.count], known)
        return {family: [] for family in families} | known


def build_mip(instance: Instance, solver: Solver) -> FileMip:
    """The model as a minimum, with its unfixed integer variables first."""
    is_open = instance.whole & (instance.lower < instance.upper)
    order, sign = np.argsort(~is_open, kind="stable"), -1.0 if instance.maximises else 1.0
    sizes = instance.largest_weights(), instance.low, instance.high
    factors = np.array(list(map(row_factor, *(each.tolist() for each in sizes))), float)
    entries = instance.weights * factors[instance.owners], instance.columns, instance.starts
    rows = csr_array(entries, (len(factors), len(order)))[:, order]
    rows.sort_indices()
    matrix = Matrix(
        sign * instance.costs[order],
        sign * instance.offset,
        rows,
        factors * instance.low,
        factors * instance.high,
        instance.lower[order],
        instance.upper[order],
        instance.whole[order],
    )
    return FileMip(
        place=instance.place,
        matrix=matrix.tightened(),
        count=int(is_open.sum()),
        maximises=instance.maximises,
        solver=solver,
        check_seconds=_CHECK_SECONDS_A_VARIABLE * len(order) + _CHECK_SECONDS_A_TERM * rows.nnz,
        instance=instance,
        order=order,
    )


def values_of(instance: Instance, plan: Plan) -> Floats:
    """Each variable's value in a plan, which may be another period's, in the order of the file."""
    positions, values = instance.variables.positions, np.zeros(len(instance.costs))
    for name, value in plan.get("variables", {}).items():
        if name in positions:
            values[positions[name]] = value
    return values


def integer_values(instance: Instance, plan: Plan) -> Counts:
    """The plan's value of each of the model's integer variables."""
    names, values = instance.variables.names, values_of(instance, plan).tolist()
    return {names[at]: round(values[at]) for at in np.flatnonzero(instance.whole).tolist()}
