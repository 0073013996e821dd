"""Synthetic histories whose hidden rules the benchmark knows, and the learner does not."""

import datetime as dt
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from benchmarks import harness
from benchmarks.timber_networks import part_of
from planloop.core.problem import Period
from planloop.optimisation.decisions.boxes import Box
from planloop.optimisation.decisions.guidance import Avoid, Exclusion
from planloop.optimisation.decisions.keyed import Keyed
from planloop.problems.pyomo.demos import roster
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.settings import PyomoSettings, PyomoSimulation
from planloop.problems.timber.problem import Timber
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.synthetic.settings import TimberSimulation
from planloop.problems.timber.synthetic.simulate import Company

ALL_FIVE = "R1,R2,R3,R4,R5"
TIMBER = {name: (name, 0.0) for name in ALL_FIVE.split(",")}
TIMBER |= {"all": (ALL_FIVE, 0.0), "disrupted": (ALL_FIVE, 0.05), "whole": (ALL_FIVE, 0.0)}
ROSTER = {"roster": 0.0, "roster-sick": 0.05}

_HARD = 1e6
ROSTER_RULES: Mapping[str, Avoid | Exclusion] = {
    "trainees": Avoid((Box.model_validate({"role": "trainee", "shift": "night"}),), _HARD),
    "Wednesday": Avoid((Box.model_validate({"person": ["Cleo", "Dev"], "day": "Wed"}),), _HARD),
    "overtime": Avoid((Box.model_validate({"overtime": {"from": 12}, "shift": "late"}),), _HARD),
    "mixing": Exclusion(
        ("person",), *((Box.model_validate({"shift": s}),) for s in ("early", "night")), _HARD
    ),
}


@dataclass(frozen=True)
class Case:
    problem: Keyed[Any]
    base: Any
    periods: Sequence[Period[Any]]
    hidden: Mapping[str, Avoid | Exclusion]


def case(name: str, network: str, weeks: int, seed: int) -> Case:
    dates = [dt.date(2026, 1, 5) + dt.timedelta(weeks=week) for week in range(weeks)]
    problem: Keyed[Any]
    if name in ROSTER:
        problem = Pyomo(PyomoSettings(decision="work", keys=("person", "day", "shift")))
        file = harness.cache_path("rosters", name).with_suffix(".py")
        file.write_text(roster.MODEL.replace("SICKNESS = 0.0", f"SICKNESS = {ROSTER[name]}"))
        base, hidden = problem.read_instance(file), ROSTER_RULES
        periods = list(problem.simulate(base, dates, PyomoSimulation(), seed))
        return Case(problem, base, periods, hidden)
    problem, (rules, disruptions) = Timber(), TIMBER[name]
    base = problem.read_instance(harness.data_file(f"{network}.json", "timber"))
    base = base if name == "whole" else part_of(base)
    keys = {"rules": rules, "disruptions": disruptions, "rule_seed": seed}
    simulation = TimberSimulation.model_validate(keys)
    path = harness.cache_path("weeks", [name, network, weeks, seed]).with_suffix(".pickle")
    if not path.exists():
        path.write_bytes(pickle.dumps(list(problem.simulate(base, dates, simulation, seed))))
    habits = Company(base, TimberSettings(), simulation).habits
    hidden = {name: habit.term for name, habit in habits.items()}
    return Case(problem, base, pickle.loads(path.read_bytes()), hidden)
