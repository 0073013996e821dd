"""The `picking` problem, as the platform sees it."""

from pathlib import Path
from typing import TYPE_CHECKING

from planloop.core.solving import Plan, Request, Solution
from planloop.problems.configured import WithInputs
from planloop.problems.picking.check import check, plan_change
from planloop.problems.picking.demo import write_demo
from planloop.problems.picking.draw import draw
from planloop.problems.picking.formats.columns import TABLES
from planloop.problems.picking.formats.inputs import Inputs
from planloop.problems.picking.formats.plans import plan_rows, read_plan
from planloop.problems.picking.formats.storage import load_period, store_period
from planloop.problems.picking.instance import Instance, fingerprint, profile
from planloop.problems.picking.settings import PickingSettings, PickingSimulation
from planloop.problems.picking.simulate import simulate

if TYPE_CHECKING:
    from planloop.optimisation.batching.protocol import Batching


class Picking(WithInputs[PickingSettings, Instance]):
    """Order batching and picker routing in a warehouse."""

    settings_type = PickingSettings
    simulation_type = PickingSimulation
    default_method = "set_surrogate"
    declared = TABLES
    inputs_type = Inputs

    fingerprint = staticmethod(fingerprint)
    profile = staticmethod(profile)
    simulate = staticmethod(simulate)
    write_demo = staticmethod(write_demo)
    check = staticmethod(check)
    plan_change = staticmethod(plan_change)
    plan_rows = staticmethod(plan_rows)
    draw = staticmethod(draw)

    def store_period(self, instance: Instance, base: Instance, folder: Path) -> None:
        store_period(instance, folder)

    def load_period(self, folder: Path, base: Instance) -> Instance:
        return load_period(folder, base, self.settings)

    def warm_up(self, exact: bool) -> None:
        from planloop.problems.picking.solver.solve import warm_up

        warm_up()

    def batching(self, instance: Instance) -> "Batching":
        from planloop.problems.picking.solver.batching import OrderBatching

        return OrderBatching(instance)

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.picking.solver.solve import solve

        return solve(request)

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance, self.tables)
