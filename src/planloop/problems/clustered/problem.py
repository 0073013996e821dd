"""The `clustered` problem, as the platform sees it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from planloop.core.problem import Profile
from planloop.core.solving import Plan, Request, Solution
from planloop.optimisation.routing.io.plans import read_plan, sol_text
from planloop.optimisation.routing.model.check import plan_change
from planloop.problems.clustered.check import check
from planloop.problems.clustered.demo import write_demo
from planloop.problems.clustered.draw import draw
from planloop.problems.clustered.fingerprint import fingerprint
from planloop.problems.clustered.formats.columns import TABLES
from planloop.problems.clustered.formats.inputs import Inputs
from planloop.problems.clustered.formats.plans import plan_rows
from planloop.problems.clustered.formats.storage import load_period, store_period
from planloop.problems.clustered.instance import Instance
from planloop.problems.clustered.settings import ClusteredSettings, ClusteredSimulation
from planloop.problems.clustered.simulate import simulate
from planloop.problems.configured import WithInputs

if TYPE_CHECKING:
    from planloop.optimisation.batching.protocol import Batching


def profile(instance: Instance) -> Profile:
    """A day's counts and demands, for the drift report."""
    demands, sites = instance.demands, instance.sites
    amounts = {
        "clusters": len(demands),
        "customers": len(sites.customers),
        "total demand": float(demands.sum()),
        "demand per cluster": float(demands.mean()),
        "largest demand": float(demands.max()),
        "capacity": sites.capacity,
    }
    return Profile(amounts, {"clusters": instance.clusters, "customers": sites.customers})


class Clustered(WithInputs[ClusteredSettings, Instance]):
    """Vehicle routing in which all customers of a cluster share a route."""

    settings_type = ClusteredSettings
    simulation_type = ClusteredSimulation
    default_method = "set_surrogate"
    suffixes = (".cluvrp", ".gvrp")
    declared = TABLES
    inputs_type = Inputs

    store_period = staticmethod(store_period)
    load_period = staticmethod(load_period)
    fingerprint = staticmethod(fingerprint)
    profile = staticmethod(profile)
    simulate = staticmethod(simulate)
    write_demo = staticmethod(write_demo)
    check = staticmethod(check)
    plan_change = staticmethod(plan_change)
    plan_rows = staticmethod(plan_rows)
    draw = staticmethod(draw)

    def warm_up(self, exact: bool) -> None:
        from planloop.problems.clustered.solver.solve import warm_up

        warm_up()

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.clustered.solver.solve import solve

        return solve(request)

    def batching(self, instance: Instance) -> "Batching":
        from planloop.problems.clustered.solver.batches import ClusterBatching

        return ClusterBatching(instance)

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        # A written plan has this column for people to read.
        tables = self.tables.model_copy(update={"unused": (*self.tables.unused, "cluster")})
        return read_plan(path, instance.sites, tables)

    def plan_writers(self) -> Mapping[str, Callable[[Instance, Plan, float], str]]:
        return {".sol": lambda instance, plan, cost: sol_text(instance.sites, plan, cost)}
