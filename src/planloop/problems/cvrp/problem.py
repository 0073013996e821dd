"""The `cvrp` problem, as the platform sees it."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from planloop.core.problem import Period
from planloop.core.results.commands import Breach
from planloop.core.solving import Plan, Request, Solution
from planloop.optimisation.routing.draw.route_map import draw
from planloop.optimisation.routing.io.columns import TABLES
from planloop.optimisation.routing.io.plans import plan_rows, read_plan, sol_text
from planloop.optimisation.routing.io.record_storage import FEATURES_FILE
from planloop.optimisation.routing.io.records import plan_of
from planloop.optimisation.routing.io.storage import load_period, store_period
from planloop.optimisation.routing.io.times import long_waits
from planloop.optimisation.routing.model.arrays import RoutingModel
from planloop.optimisation.routing.model.check import check, plan_change
from planloop.optimisation.routing.model.fingerprint import fingerprint
from planloop.optimisation.routing.model.full_loads import joined
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.profile import profile
from planloop.optimisation.routing.model.settings import CvrpSettings, CvrpSimulation
from planloop.optimisation.routing.model.simulate import simulate
from planloop.problems.configured import WithInputs
from planloop.problems.cvrp.days.assembly import overwrites
from planloop.problems.cvrp.days.breaches import breaches
from planloop.problems.cvrp.demo import write_demo
from planloop.problems.cvrp.inputs import Inputs


class Cvrp(WithInputs[CvrpSettings, Instance]):
    """The capacitated vehicle routing problem, with optional time windows."""

    settings_type = CvrpSettings
    simulation_type = CvrpSimulation
    default_method = "edge_fixing"
    suffixes = (".vrp", ".vrplib")
    # An export's spare columns, such as a status, often change after the day.
    incidental_files = (FEATURES_FILE,)
    declared = TABLES
    inputs_type = Inputs

    store_period = staticmethod(store_period)
    load_period = staticmethod(load_period)
    fingerprint = staticmethod(fingerprint)
    overwrites = staticmethod(overwrites)
    profile = staticmethod(profile)
    write_demo = staticmethod(write_demo)
    check = staticmethod(check)
    plan_change = staticmethod(plan_change)
    plan_warnings = staticmethod(long_waits)
    plan_rows = staticmethod(plan_rows)
    draw = staticmethod(draw)

    def simulate(
        self, base: Instance, dates: Iterable[dt.date], settings: CvrpSimulation, seed: int
    ) -> Iterator[Period[Instance]]:
        base = joined(base)
        days = simulate(base, dates, settings, seed)
        if settings.scenario != "dispatcher":
            return days
        # It imports numba, which reading a file must not wait for.
        from planloop.problems.cvrp.dispatcher import SyntheticDispatcher

        drive = SyntheticDispatcher(base, settings.pattern).drive
        return (Period(day.date, drive(day.instance, day.date, seed)) for day in days)

    def warm_up(self, exact: bool) -> None:
        from planloop.optimisation.routing.solve import warm_up

        warm_up(exact)

    def routing_model(self, instance: Instance) -> RoutingModel:
        from planloop.optimisation.routing.solve import routing_model

        return routing_model(instance)

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.optimisation.routing.solve import solve

        return solve(request)

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance, self.tables)

    def plan_writers(self) -> Mapping[str, Callable[[Instance, Plan, float], str]]:
        return {".sol": sol_text}

    def executed(self, instance: Instance) -> Plan | None:
        return plan_of(instance.executed)

    def planned(self, instance: Instance) -> Plan | None:
        return plan_of(instance.planned)

    def executed_cost(self, instance: Instance) -> float | None:
        """The distance that was driven, which `check` cannot give for stops without an order."""
        return None if instance.executed is None else instance.executed.distance

    def breaches(self, instances: Sequence[Instance]) -> list[Breach]:
        """How often the executed routes of these days break the model, kind by kind."""
        return breaches(instances, self.settings)
