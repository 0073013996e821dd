"""The `loading` problem, as the platform sees it."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path

from planloop.core.problem import Profile
from planloop.core.solving import Plan, Request, Solution
from planloop.optimisation.routing.io.plans import sol_text
from planloop.optimisation.routing.io.times import long_waits
from planloop.optimisation.routing.model.check import plan_change
from planloop.optimisation.routing.model.profile import profile as sites_profile
from planloop.problems.configured import WithInputs
from planloop.problems.loading.check import check
from planloop.problems.loading.demo import write_demo
from planloop.problems.loading.draw import draw
from planloop.problems.loading.fingerprint import fingerprint
from planloop.problems.loading.formats.columns import TABLES
from planloop.problems.loading.formats.inputs import Inputs
from planloop.problems.loading.formats.plans import plan_rows, read_plan
from planloop.problems.loading.formats.storage import load_period, store_period
from planloop.problems.loading.instance import Instance
from planloop.problems.loading.settings import LoadingSettings, LoadingSimulation
from planloop.problems.loading.simulate import simulate


def profile(instance: Instance) -> Profile:
    """A day's customers, weights and item sizes, for the drift report."""
    sites, cargo = sites_profile(instance.sites), instance.cargo
    amounts = {name: value for name, value in sites.amounts.items() if math.isfinite(value)}
    shares = cargo.items / cargo.floor
    amounts |= {"items": len(shares), "floors filled": float(shares.prod(axis=1).sum())}
    if len(shares):
        width, length = (100 * shares.mean(axis=0)).tolist()
        amounts |= {"item width, % of the floor": width, "item length, % of the floor": length}
    return Profile(amounts, sites.ids)


class Loading(WithInputs[LoadingSettings, Instance]):
    """Vehicle routing in which each route's items must fit on the truck's floor (2L-CVRP)."""

    settings_type = LoadingSettings
    simulation_type = LoadingSimulation
    default_method = "packing_filter"
    declared = TABLES
    inputs_type = Inputs

    store_period = staticmethod(store_period)
    fingerprint = staticmethod(fingerprint)
    profile = staticmethod(profile)
    simulate = staticmethod(simulate)
    write_demo = staticmethod(write_demo)
    check = staticmethod(check)
    plan_change = staticmethod(plan_change)
    plan_rows = staticmethod(plan_rows)
    draw = staticmethod(draw)

    @property
    def pricing(self) -> str:
        return self.settings.pricing

    def plan_warnings(self, instance: Instance, plan: Plan) -> list[str]:
        return long_waits(instance.sites, plan)

    def load_period(self, folder: Path, base: Instance) -> Instance:
        return load_period(folder, base, self.settings.weight_limit)

    def warm_up(self, exact: bool) -> None:
        from planloop.problems.loading.solve import warm_up

        warm_up(exact)

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.loading.solve import solve

        return solve(request, self.settings)

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance, self.tables)

    def plan_writers(self) -> Mapping[str, Callable[[Instance, Plan, float], str]]:
        return {".sol": lambda instance, plan, cost: sol_text(instance.sites, plan, cost)}
