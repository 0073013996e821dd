"""Synthetic weeks on the base's network, each with a proposed and an executed plan."""

import datetime as dt
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.console import say
from planloop.core.problem import Period
from planloop.optimisation.decisions.guidance import Guidance
from planloop.optimisation.kernels.budget import Steps
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.legs import legs_of
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.solver.graph import Duty, duty_costs, earliest_duty, nodes_of
from planloop.problems.timber.solver.loads import plan_of
from planloop.problems.timber.solver.search.annealer import (
    WARM,
    Annealer,
    Roster,
    anchored,
    week_of,
)
from planloop.problems.timber.solver.search.state import Week
from planloop.problems.timber.solver.solve import warm_up
from planloop.problems.timber.synthetic.habits import Habits, PlantedRule, guidance_of
from planloop.problems.timber.synthetic.settings import RuleName, TimberSimulation

_ATTEMPTS = 30

# Planners leave alone what is not worth their trouble. This is a share of what a trip costs.
_PRICE_OF_A_CHANGE = 0.02


def simulate(
    base: Instance,
    dates: Iterable[dt.date],
    settings: TimberSettings,
    simulation: TimberSimulation,
    seed: int,
) -> Iterator[Period[Instance]]:
    """A synthetic week for each date. At the end, it says how often each rule was broken."""
    warm_up()
    company = Company(base, settings.model_copy(update={"lock": (), "forbid": ()}), simulation)
    habits, weeks = company.habits, 0
    broken: Counter[str] = Counter()
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        for period in pool.map(lambda date: company.week(date, seed), dates):
            legs = legs_of(period.instance, period.instance.planned or {"trips": []})
            broken.update(name for name, habit in habits.items() if habit.is_broken_by(legs))
            weeks += 1
            yield period
    finally:
        pool.shutdown(cancel_futures=True)
    for name, habit in habits.items():
        often = f"{broken[name]} of {weeks} weeks"
        say(f"{name}: {habit.text}. The unlearned plan breaks it in {often}.")


@dataclass(frozen=True)
class Company:
    """A synthetic company, whose planners edit the optimiser's plans to follow hidden rules."""

    base: Instance
    settings: TimberSettings
    simulation: TimberSimulation

    @cached_property
    def habits(self) -> Mapping[RuleName, PlantedRule]:
        """The hidden rules by name, drawn from a plan for the base."""
        week = week_of(self.base, self.settings, Guidance())
        annealer = Annealer(week, 0)
        # Not `simulate.effort`, which must leave the rules as they are.
        annealer.run(Steps(100 * _trips(annealer.best)))
        usual = legs_of(self.base, plan_of(self.base, week, annealer.best))
        habits = Habits(self.base, usual, self.simulation.rule_seed)
        return {rule.name: habits.named(rule.name) for rule in self.simulation.rules}

    def habits_on(self, date: dt.date) -> list[PlantedRule]:
        """The hidden rules that planners follow on this date."""
        names = dict.fromkeys(rule.name for rule in self.simulation.rules if rule.holds_on(date))
        return [self.habits[name] for name in names]

    def week(self, date: dt.date, seed: int) -> Period[Instance]:
        """The week that starts on this date, with its proposed and its executed plan."""
        random = np.random.default_rng([seed, date.toordinal()])
        instance = replace(self._drawn(random), first_day=date, executed=None, planned=None)
        week = week_of(instance, self.settings, Guidance())
        annealer = Annealer(week, int(random.integers(2**31)))
        annealer.run(Steps(self.simulation.effort * _trips(annealer.best)))
        edited = self._edited(instance, week, annealer, self.habits_on(date), random)
        executed = _disrupted(week, edited, self.simulation.disruptions, random)
        planned, done = (plan_of(instance, week, each) for each in (annealer.best, executed))
        return Period(date, replace(instance, planned=planned, executed=done))

    def _drawn(self, random: np.random.Generator) -> Instance:
        """As in the real weeks, amounts are round, and a product's supply follows its demand."""
        base, simulation = self.base, self.simulation

        def varied(amounts: Floats) -> Floats:
            factors = np.maximum(0, 1 + simulation.noise * random.standard_normal(amounts.shape))
            return amounts * factors * (random.random(amounts.shape) >= simulation.absence)

        demand, supply = varied(base.demand), varied(base.supply)
        wanted = demand.sum(axis=0) * base.supply.sum(axis=0) / base.demand.sum(axis=0).clip(1e-9)
        supply *= wanted / supply.sum(axis=0).clip(1e-9)
        unit = 10 if (base.demand % 10 == 0).all() else 1
        demand, supply = (np.round(amounts / unit) * unit for amounts in (demand, supply))
        trucks = tuple(truck for truck in base.trucks if random.random() >= simulation.absence)
        return replace(base, supply=supply, demand=demand, trucks=trucks or base.trucks)

    def _edited(
        self,
        instance: Instance,
        week: Week,
        proposal: Annealer,
        habits: Sequence[PlantedRule],
        random: np.random.Generator,
    ) -> Roster:
        """Local branching: the cheapest plan found that obeys, within a radius of the proposal."""
        legs = legs_of(instance, plan_of(instance, week, proposal.best))
        duty = legs.groups(("truck", "day"))
        offending = [duty[habit.term.breaches(legs) > 0] for habit in habits]
        keys = int(np.isin(duty, np.concatenate([[], *offending])).sum())
        if not keys:
            return proposal.best
        ruled = week_of(instance, self.settings, guidance_of(habits))
        price, radius = _PRICE_OF_A_CHANGE * proposal.trip_cost, self.simulation.radius * keys
        while True:
            planner = Annealer(
                anchored(ruled, proposal.best, price, radius), int(random.integers(2**31))
            )
            planner.run(Steps(self.simulation.effort * _trips(proposal.best)), WARM)
            legs = legs_of(instance, plan_of(instance, week, planner.best))
            if not any(habit.is_broken_by(legs) for habit in habits) or radius > 20 * len(duty):
                return planner.best
            radius *= 2


def _trips(roster: Roster) -> int:
    return sum(map(len, roster.values()))


def _disrupted(week: Week, roster: Roster, share: float, random: np.random.Generator) -> Roster:
    """The duties with a share of their trips cancelled.

    Half of the cancelled trips are made up by an idle truck, whatever the rules say.
    """
    duties: dict[int, Duty] = {}
    lost = []
    for shift, duty in roster.items():
        rest = tuple(trip for trip in duty if random.random() >= share)
        rest = rest if rest and _is_drivable(week, shift, rest) else ()
        lost += [trip[0] for trip in duty if trip not in rest]
        duties |= {shift: rest} if rest else {}
    for lane in lost:
        for _ in range(_ATTEMPTS if random.random() < 0.5 else 0):
            shift = int(random.integers(len(week.shifts.base)))
            new = earliest_duty(week.graph, [lane], int(random.integers(len(week.graph.load_time))))
            if new and shift not in duties and _fits(week, duties | {shift: new}, shift):
                duties[shift] = new
                break
    return duties


def _is_drivable(week: Week, shift: int, duty: Duty) -> bool:
    return bool(np.isfinite(duty_costs(week.graph, duty)[week.shifts.base[shift]]))


def _fits(week: Week, roster: Roster, shift: int) -> bool:
    shifts, (truck, day) = week.shifts, divmod(shift, week.shifts.days)
    queuing = (
        duty for s, duty in roster.items() if s % shifts.days == day and shifts.needs_loader[s]
    )
    taken = Counter(node for duty in queuing for node in nodes_of(week.graph, duty))
    trips = sum(len(duty) for s, duty in roster.items() if s // shifts.days == truck)
    has_loaders = all(count <= shifts.loaders[node] for node, count in taken.items())
    return has_loaders and trips <= shifts.weekly_trips and _is_drivable(week, shift, roster[shift])
