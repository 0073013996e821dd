"""The paper's five kinds of hidden rule, aimed at a network's busiest places so that they bind."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from planloop.core.errors import InputError
from planloop.optimisation.decisions.boxes import Box, Region
from planloop.optimisation.decisions.guidance import Avoid, Exclusion, Guidance
from planloop.optimisation.decisions.table import Decisions
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.synthetic.settings import RuleName

# Above what a plan could gain from one trip, at the default costs and far beyond them.
_PENALTY = 1e6
_MORNING_ENDS = 660


@dataclass(frozen=True)
class PlantedRule:
    """A rule that synthetic planners follow, in words and as a penalty term."""

    text: str
    term: Avoid | Exclusion

    def is_broken_by(self, legs: Decisions) -> bool:
        """Whether any of these legs breaks the rule."""
        return bool(self.term.breaches(legs).any())


def guidance_of(habits: Iterable[PlantedRule]) -> Guidance:
    """The guidance for a solver that knows these rules."""
    return Guidance.of(habit.term for habit in habits)


class Habits:
    """Draws the rules R1 to R5. Each depends on the base and the seed, and on no other rule."""

    def __init__(self, base: Instance, usual: Decisions, seed: int) -> None:
        self._base, self._usual, self._seed = base, usual, seed

    def named(self, name: RuleName) -> PlantedRule:
        """The rule of this kind. Raises `InputError` where the base is too small for it."""
        make = {"R1": self._r1, "R2": self._r2, "R3": self._r3, "R4": self._r4, "R5": self._r5}
        try:
            return make[name](np.random.default_rng([self._seed, int(name[1])]))
        except _TooSmallError:
            raise InputError(
                f"simulate.rules: the base's plan uses too few trucks or places for {name}. "
                "Leave that rule out, or use a larger base."
            ) from None

    def _r1(self, random: np.random.Generator) -> PlantedRule:
        forest = _draw(self._busiest("forest")[:3], 1, random)
        visitors = self._busiest("truck", forest=forest)
        trucks = self._in_fleet_order(visitors[: max(2, len(visitors) // 2)])
        text = f"trucks {_listed(trucks)} never go to {forest[0]}"
        return PlantedRule(text, Avoid(_region(truck=trucks, forest=forest), _PENALTY))

    def _r2(self, random: np.random.Generator) -> PlantedRule:
        base = _draw(self._busiest("base")[:2], 1, random)
        forests = self._busiest("first_forest", base=base)[:2]
        text = f"trucks from {base[0]} never start the day at {_listed(forests)}"
        return PlantedRule(text, Avoid(_region(base=base, first_forest=forests), _PENALTY))

    def _r3(self, random: np.random.Generator) -> PlantedRule:
        busy = self._busiest("truck")
        size = min(len(busy), max(3, len(busy) // 6))
        trucks = self._in_fleet_order(_draw(busy[: 2 * size], size, random))
        groups = _two_groups(self._busiest("forest", truck=trucks)[:4])
        either, other = (_region(truck=trucks, forest=group) for group in groups)
        places = " and to ".join(map(_listed, groups))
        text = f"trucks {_listed(trucks)} never go to {places} on one day"
        return PlantedRule(text, Exclusion(("day",), either, other, _PENALTY))

    def _r4(self, random: np.random.Generator) -> PlantedRule:
        busy = self._busiest("mill")
        mills = _draw(busy[:4], 1 + (len(busy) > 4), random)
        network = self._base.network
        slots = sorted(slot for mill in mills for slot in network.slots[network.mills.index(mill)])
        last = slots[int(0.6 * (len(slots) - 1))]
        text = f"{_listed(mills)} get no delivery after {last // 60}:{last % 60:02}"
        return PlantedRule(
            text, Avoid(_region(mill=mills, unload_start={"from": last + 1}), _PENALTY)
        )

    def _r5(self, random: np.random.Generator) -> PlantedRule:
        busy = self._busiest("mill")
        groups = _two_groups(_draw(busy[:6], min(len(busy), max(2, min(4, len(busy) - 2))), random))
        morning = {"to": _MORNING_ENDS - 1}
        either, other = (_region(mill=group, unload_start=morning) for group in groups)
        places = " and to ".join(map(_listed, groups))
        text = f"no day has deliveries to {places} before {_MORNING_ENDS // 60}:00"
        return PlantedRule(text, Exclusion(("day",), either, other, _PENALTY))

    def _busiest(self, feature: str, **conditions: Sequence[str]) -> list[str]:
        chosen = _region(**conditions)[0].holds(self._usual)
        counts = Counter(filter(None, self._usual.columns[feature][chosen].tolist()))
        return [value for value, _ in counts.most_common()]

    def _in_fleet_order(self, trucks: Sequence[str]) -> list[str]:
        return [truck.id for truck in self._base.trucks if truck.id in trucks]


class _TooSmallError(Exception):
    pass


def _draw(values: Sequence[str], count: int, random: np.random.Generator) -> list[str]:
    if not 0 < count <= len(values):
        raise _TooSmallError
    return [values[index] for index in random.choice(len(values), count, replace=False)]


def _two_groups(values: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    if len(values) < 2:
        raise _TooSmallError
    return values[::2], values[1::2]


def _region(**conditions: Any) -> Region:
    return (Box.model_validate(conditions),)


def _listed(values: Sequence[str]) -> str:
    return ", ".join(values)
