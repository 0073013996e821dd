"""The `loadplan` problem, as the platform sees it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from planloop.core.problem import Demo, Known, Period, Profile
from planloop.core.solving import Plan, Request, Solution
from planloop.problems.configured import Configured
from planloop.problems.loadplan.check import check
from planloop.problems.loadplan.fingerprint import fingerprint
from planloop.problems.loadplan.formats.columns import PLAN, TABLES
from planloop.problems.loadplan.formats.inputs import Reader
from planloop.problems.loadplan.formats.plans import plan_change, plan_rows, read_plan
from planloop.problems.loadplan.formats.storage import load_period, store_period
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.settings import LoadplanSettings, LoadplanSimulation
from planloop.problems.loadplan.synthetic.simulate import simulate


def profile(instance: Instance) -> Profile:
    """A day's volumes against the terminal's lanes, for the drift report."""
    terminal, volumes = instance.terminal, instance.volumes
    options, slots, lanes = terminal.options, terminal.slots, len(terminal.lanes)
    load = np.bincount(options.lane[options.primary], volumes, lanes)
    room = np.bincount(slots.lane, slots.reference * slots.capacity, lanes)
    is_captive = np.bincount(options.commodity, minlength=len(volumes)) == 1
    present = list(compress(terminal.commodities, (volumes > 0).tolist()))
    amounts = {
        "total volume": float(volumes.sum()),
        "commodities with volume": len(present),
        "lanes with primary volume": int((load > 0).sum()),
        "volume on the busiest lane": float(load.max()),
        "volume without an alternate": float(volumes[is_captive].sum()),
        "primary volume beyond the reference plan": float((load - room).clip(0).sum()),
    }
    return Profile(amounts, {"commodities": present, "lanes": terminal.lanes})


class Loadplan(Configured[LoadplanSettings]):
    """A terminal's daily load plan: how many trailers each lane gets, and what they carry."""

    settings_type = LoadplanSettings
    simulation_type = LoadplanSimulation
    default_method = "load_proxy"
    declared = (*TABLES.values(), PLAN)

    store_period = staticmethod(store_period)
    fingerprint = staticmethod(fingerprint)
    profile = staticmethod(profile)
    simulate = staticmethod(simulate)
    check = staticmethod(check)
    plan_change = staticmethod(plan_change)
    plan_rows = staticmethod(plan_rows)

    def read_instance(self, path: Path, known: Known[Instance] | None = None) -> Instance:
        base = known.base if known else None
        return Reader(base, self.settings.alternates, self.tables).instance(path)

    def read_periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None = None
    ) -> list[Period[Instance]]:
        reader = Reader(known.base, self.settings.alternates, self.tables)
        return reader.periods(paths, date)

    def load_period(self, folder: Path, base: Instance) -> Instance:
        return load_period(folder, base, self.settings.alternates)

    def write_demo(self, folder: Path) -> Demo:
        from planloop.problems.loadplan.synthetic.demo import write_demo

        return write_demo(folder)

    def warm_up(self, exact: bool) -> None:
        from planloop.problems.loadplan.solver.solve import warm_up

        warm_up()
        if exact:
            from planloop.problems.loadplan.solver.exact import warm_up as warm_up_exact

            warm_up_exact(self.settings)

    def solve(self, request: Request[Instance]) -> Solution:
        if request.exact:
            from planloop.problems.loadplan.solver.exact import solve_exact

            return self.with_comparison(request.instance, solve_exact(request, self.settings))
        from planloop.problems.loadplan.solver.solve import solve

        return self.with_comparison(request.instance, solve(request))

    def with_comparison(self, instance: Instance, solution: Solution) -> Solution:
        """The solution as it is, unless `problem.compare` is set."""
        if not self.settings.compare:
            return solution
        from planloop.problems.loadplan.comparison import compare

        plan = solution.plan
        return replace(solution, plan=plan | {"comparison": compare(instance, plan)})

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance, self.tables)

    def draw(self, instance: Instance, plan: Plan) -> str:
        from planloop.problems.loadplan.draw import draw

        return draw(instance, plan)
