"""A batching from nothing but a fleet and the user's pricing function."""

import math
from collections.abc import Callable, Mapping
from typing import SupportsFloat, TypeAlias

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import InputError
from planloop.core.solving import Plan
from planloop.methods.set_surrogate.regression.assignments import agents_for
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.recombine import best_value
from planloop.optimisation.batching.sets import Owners, Sets, renumbered
from planloop.optimisation.kernels.budget import Budget, slices

Pricing: TypeAlias = Callable[[tuple[int, ...]], float]

_MAX_CACHED = 300_000
# Of a task's mean share of the cost.
_HOT, _COLD = 0.3, 0.01
_RELOCATING_SHARE = 0.4


class PlainBatching:
    """The `Batching` protocol over a pricing function, whose results it caches."""

    def __init__(self, fleet: Fleet, pricing: Pricing) -> None:
        self.fleet, self._pricing = fleet, pricing
        self._prices: dict[tuple[int, ...], float] = {}

    def price(self, sets: Sets) -> Floats:
        return np.array([self._price(tuple(members.tolist())) for members in sets], float)

    def priced(self, most: int | None = None) -> tuple[Sets, Floats]:
        sets, prices = Sets.of(self._prices), np.array([*self._prices.values()], float)
        loads = sets.incidence(self.fleet.tasks) @ self.fleet.weights
        fitting = np.flatnonzero(loads <= self.fleet.limit)
        return best_value(self.fleet, sets.take(fitting), prices[fitting], most)

    def search(self, start: Owners | None, budget: Budget, seed: int, heat: float = 1.0) -> Owners:
        """Simulated annealing over moves and swaps."""
        fleet, random = self.fleet, np.random.default_rng(seed)
        best = start if start is not None and fleet.allows(start) else fleet.packed()
        owners, agents = best.copy(), agents_for(fleet, best)
        most = min(fleet.agents or fleet.tasks, fleet.tasks)
        held = [tuple(np.flatnonzero(owners == agent).tolist()) for agent in range(agents)]
        cost = least = sum(map(self._price, held))
        for progress, steps in slices(budget):
            unit = heat * abs(least) / fleet.tasks
            tolerances = unit * _HOT * (_COLD / _HOT) ** progress * random.exponential(size=steps)
            for tolerance in tolerances.tolist():
                if len(held) < most and all(held):
                    held.append(())
                changed = self._neighbour(owners, held, random)
                change = sum(self._price(new) - self._price(held[a]) for a, new in changed.items())
                if changed and change <= tolerance:
                    for agent, members in changed.items():
                        held[agent], owners[list(members)] = members, agent
                    if (cost := cost + change) < least:
                        best, least = owners.copy(), cost
        return renumbered(best)

    def plan_of(self, owners: Owners) -> Plan:
        return {"groups": sorted(members.tolist() for members in Sets.held(owners))}

    def owners_in(self, plan: Plan) -> Owners:
        return Sets.of(plan["groups"]).owners(self.fleet.tasks)

    def regions(self) -> Mapping[str, Ints]:
        return {}

    def _neighbour(
        self, owners: Owners, held: list[tuple[int, ...]], random: np.random.Generator
    ) -> dict[int, tuple[int, ...]]:
        """Two agents' new sets, or nothing where the move is not allowed."""
        task, other = random.integers(len(owners), size=2).tolist()
        here, there, back = int(owners[task]), int(owners[other]), {other}
        if random.random() < _RELOCATING_SHARE:
            there, back = int(random.integers(len(held))), set()
        new = {here: {*held[here], *back} - {task}, there: {*held[there], task} - back}
        fleet = self.fleet
        if here == there or (fleet.exactly and not new[here]):
            return {}
        if any(fleet.weights[list(members)].sum() > fleet.limit for members in new.values()):
            return {}
        return {agent: tuple(sorted(members)) for agent, members in new.items()}

    def _price(self, members: tuple[int, ...]) -> float:
        if not members:
            return 0.0
        if (price := self._prices.get(members)) is None:
            price = self._pricing(members)
            if not isinstance(price, SupportsFloat) or not 0 <= float(price) < math.inf:
                raise InputError(
                    f"price: it gave {price} for the tasks {members}. Every set needs a finite "
                    "cost of 0 or more, so give a large one to a set that you do not want."
                )
            if len(self._prices) >= _MAX_CACHED:
                self._prices = dict([*self._prices.items()][_MAX_CACHED // 2 :])
            self._prices[members] = price = float(price)
        return price
