"""The `packing` problem, as the platform sees it."""

from pathlib import Path

from planloop.core.problem import Known
from planloop.core.settings import Settings
from planloop.core.solving import Plan, Request, Solution
from planloop.problems.configured import Configured
from planloop.problems.packing.check import check
from planloop.problems.packing.draw import draw
from planloop.problems.packing.instance import Instance
from planloop.problems.packing.plans import PLAN, plan_rows, read_plan
from planloop.problems.packing.reading import read_instance


class Packing(Configured[Settings]):
    """The part of `Problem` that `solve` and `check` use. There is no history to learn from."""

    settings_type = Settings
    has_pipeline = False
    has_cost = False
    declared = (PLAN,)

    check = staticmethod(check)
    plan_rows = staticmethod(plan_rows)
    draw = staticmethod(draw)

    def read_instance(self, path: Path, known: Known[Instance] | None = None) -> Instance:
        return read_instance(path, self.tables)

    def warm_up(self, exact: bool) -> None:
        from planloop.optimisation.packing.checker import warm_up

        warm_up()

    def solve(self, request: Request[Instance]) -> Solution:
        from planloop.problems.packing.solve import solve

        return solve(request)

    def read_plan(self, path: Path, instance: Instance) -> Plan:
        return read_plan(path, instance, self.tables)
