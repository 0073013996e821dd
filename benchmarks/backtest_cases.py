"""Synthetic histories in which a hidden rule starts midway, and is lifted later."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks import harness
from benchmarks.rule_cases import ROSTER_RULES
from benchmarks.timber_networks import part_of
from planloop.optimisation.decisions.guidance import Avoid, Exclusion
from planloop.problems.pyomo.demos import roster
from planloop.problems.timber.formats.weekly_json import write_json
from planloop.problems.timber.problem import Timber
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.synthetic.settings import TimberSimulation
from planloop.problems.timber.synthetic.simulate import Company

SPLIT = {"split.validation": 2, "split.test": 6}
"""A fifth of so short a history is 3 test weeks, on which the gate refuses even an old rule."""

_EDITING = "    apply_rules(model, tables)\n"
_DATED_EDITING = """

ALL_NEVER = dict(NEVER)
NAMES = dict(zip({names}, [*NEVER, CLASH]))


def apply_rules_of(date, model, tables):
    held = [NAMES[name] for name, (start, stop) in {spans}.items() if start <= str(date) < stop]
    NEVER.clear()
    NEVER.update((name, breaks) for name, breaks in ALL_NEVER.items() if name in held)
    apply_rules(model, tables)
    if CLASH not in held:
        model.no_mix.deactivate()
"""


def monday(week: int) -> dt.date:
    return dt.date(2026, 1, 5) + dt.timedelta(weeks=week)


@dataclass(frozen=True)
class Weeks:
    """How many come before the rule, with it, and after it."""

    before: int = 14
    held: int = 10
    after: int = 6

    @property
    def lifted(self) -> int:
        return self.before + self.held

    @property
    def count(self) -> int:
        return self.lifted + self.after


@dataclass(frozen=True)
class Case:
    rule: str
    standing: str | None
    """A rule that holds throughout, so that the pipeline has a champion already."""
    seed: int
    weeks: Weeks

    @property
    def is_roster(self) -> bool:
        return self.rule in ROSTER_RULES

    @property
    def spans(self) -> dict[str, tuple[str, str]]:
        always = {self.standing: (str(dt.date.min), str(dt.date.max))} if self.standing else {}
        span = str(monday(self.weeks.before)), str(monday(self.weeks.lifted))
        return {self.rule: span, **always}

    def write(self, folder: Path) -> tuple[str, Path, Mapping[str, Any], Avoid | Exclusion]:
        """The problem, its base and its config keys, and the rule that comes and goes."""
        if self.is_roster:
            assert roster.MODEL.count(_EDITING) == 1
            code = roster.MODEL.replace(_EDITING, "    apply_rules_of(date, model, tables)\n")
            code += _DATED_EDITING.format(names=list(ROSTER_RULES), spans=self.spans)
            (folder / "model.py").write_text(code)
            keys: dict[str, Any] = roster.OVERRIDES | SPLIT
            return "pyomo", folder / "model.py", keys, ROSTER_RULES[self.rule]
        whole = Timber().read_instance(harness.data_file("W04.json", "timber"))
        write_json(part_of(whole), folder / "part.json")
        rules = [{"name": name, "start": a, "stop": b} for name, (a, b) in self.spans.items()]
        simulation = {"rules": rules, "rule_seed": self.seed, "effort": 100}
        base, settings = Timber().read_instance(folder / "part.json"), TimberSettings()
        company = Company(base, settings, TimberSimulation.model_validate(simulation))
        hidden = next(habit.term for name, habit in company.habits.items() if name == self.rule)
        keys = {f"simulate.{key}": value for key, value in simulation.items()}
        keys |= {"label.seconds": 0.1, "solve.seconds": 0.25, **SPLIT}
        return "timber", folder / "part.json", keys, hidden
