"""Find the strongest habits in executed routes, and what each of them costs.

A habit is a pattern that the executed routes nearly always keep, and the shortest routes for the
same days do not. A sign test over the days on which the two disagree decides that. Its price is
the length of the shortest routes that keep it, less that of the shortest routes.

The habits explain the model to people. The search itself follows the learned costs.
"""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.errors import NoPlanError
from planloop.core.method import Example
from planloop.methods.route_preferences.habits.patterns import WEEKDAYS, Pattern, group_visits
from planloop.methods.route_preferences.habits.rulebook import Habit
from planloop.methods.route_preferences.habits.steering import keeping
from planloop.methods.route_preferences.rivals import once_each
from planloop.methods.route_preferences.search import plan_routes
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel, to_tour
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.protocol import RoutingProblem
from planloop.optimisation.routing.solve import to_routes

# What counts as a habit. They were set so that noise around the shortest routes gives none.
_MIN_KEPT = 0.8
"""The share of its occasions on which the executed routes keep it."""
_MIN_LEAD = 0.25
"""By how much that share exceeds the shortest routes'."""
_SIGNIFICANCE = 0.001
_MIN_PRICE = 0.1
"""In mean arcs of the shortest routes. What costs less is a tie between equal plans."""
_STALE_AFTER = dt.timedelta(weeks=6)
# These bound the work.
_MAX_HABITS, _MAX_PRICED_DAYS = 15, 6
_MIN_DAYS, _MAX_STOPS = 40, 8000
_STEPS_PER_CUSTOMER, _MAX_STEPS = 120, 40_000


@dataclass(frozen=True, eq=False)
class _Day:
    """An executed day beside the shortest routes for it, in nodes."""

    date: dt.date
    instance: Instance
    model: RoutingModel
    executed: Routes
    shortest: Routes


class _Tally(NamedTuple):
    """By day, a pattern's occasions, and on how many of them each plan keeps it."""

    occasions: Ints
    executed: Ints
    shortest: Ints


def find_habits(
    problem: RoutingProblem,
    examples: Sequence[Example[Instance]],
    columns: Sequence[str],
    seed: int,
) -> tuple[Habit, ...]:
    """The habits of the newest of these days, first those that have cost the most in all."""
    stops = np.cumsum([len(example.instance.customers) for example in reversed(examples)])
    newest = examples[-max(_MIN_DAYS, int(np.searchsorted(stops, _MAX_STOPS))) :]
    days = [day for example in newest if (day := _beside_the_shortest(problem, example, seed))]
    if not days:
        return ()
    tallies = (*_group_tallies(days, columns), *_customer_tallies(days))
    supported = [found for each in tallies if (found := _with_support(days, *each))]
    # Of two patterns with the same support, the earlier one says more.
    supported.sort(key=lambda each: each[1].shortest.sum() - each[1].executed.sum())

    mean_arc = fmean(_length(d.model, d.shortest) / (len(to_tour(d.shortest)) - 1) for d in days)
    habits: list[Habit] = []
    for pattern, tally in supported[: 10 * _MAX_HABITS]:
        if len(habits) < _MAX_HABITS and not _says_nothing_new(days, pattern, tally, habits):
            habit = _priced(days, pattern, tally, seed)
            habits += [habit] if habit.price > _MIN_PRICE * mean_arc else []
    return tuple(sorted(habits, key=lambda habit: -habit.price * habit.occasions))


def _beside_the_shortest(
    problem: RoutingProblem, example: Example[Instance], seed: int
) -> _Day | None:
    """The search starts from the executed routes, so that it departs from them only for a gain."""
    instance, model = example.instance, problem.routing_model(example.instance)
    executed = to_routes(
        instance, {"routes": instance.executed.routes if instance.executed else ()}
    )
    try:
        shortest = plan_routes(model, model.distances, _budget(instance), seed, once_each(executed))
    except NoPlanError:
        return None
    return _Day(example.date, instance, model, executed, shortest) if executed else None


def _group_tallies(
    days: Sequence[_Day], columns: Sequence[str]
) -> Iterator[tuple[Pattern, _Tally]]:
    """Each group of several customers is an occasion to finish it in one visit."""
    for column in columns:
        counts = []
        for day in days:
            driven, shortest = (
                group_visits(day.instance, column, each) for each in (day.executed, day.shortest)
            )
            counts.append(
                [
                    len(driven),
                    *(sum(own[group] == 1 for group in driven) for own in (driven, shortest)),
                ]
            )
        yield Pattern(finish=column), _Tally(*np.array(counts).T)


def _customer_tallies(days: Sequence[_Day]) -> Iterator[tuple[Pattern, _Tally]]:
    """Each day on which a pattern's customers all ordered is an occasion."""
    executed = [_facts(day.instance, day.executed, directed=True) for day in days]
    # On a map without one-way streets the shortest routes run either way round.
    shortest = [
        _facts(day.instance, day.shortest, directed=not day.model.symmetric) for day in days
    ]
    ordered = [set(map(str, day.instance.customers)) for day in days]
    counts = Counter(fact for facts in executed for fact in facts)
    frequent = (fact for fact, count in counts.items() if 0.5**count <= _SIGNIFICANCE)
    for fact in sorted(frequent, key=lambda fact: (fact[0] == "together", fact)):
        kind, names = fact
        occasions = np.array([each.issuperset(names) for each in ordered], np.int64)
        kept = (np.array([fact in each for each in own], np.int64) for own in (executed, shortest))
        yield (
            Pattern.model_validate({kind: names if names[1:] else names[0]}),
            _Tally(occasions, *kept),
        )


def _facts(instance: Instance, routes: Routes, directed: bool) -> set[tuple[str, tuple[str, ...]]]:
    """Each pattern of one or two customers that these routes keep, as its kind and their ids."""
    facts: set[tuple[str, tuple[str, ...]]] = set()
    for route in routes:
        ids = [str(instance.customers[node - 1]) for node in route]
        facts.update(("together", pair) for pair in combinations(sorted(set(ids)), 2))
        for way in [ids] if directed else [ids, ids[::-1]]:
            facts.update(("sequence", arc) for arc in pairwise(way) if arc[0] != arc[1])
            facts.update([("first", (way[0],)), ("last", (way[-1],))])
    return facts


def _with_support(
    days: Sequence[_Day], pattern: Pattern, tally: _Tally
) -> tuple[Pattern, _Tally] | None:
    """The pattern with the longest span, and the weekdays, over which it is a habit, if any."""
    weekdays = np.array([day.date.weekday() for day in days])
    recent = np.array([day.date > days[-1].date - _STALE_AFTER for day in days])
    for first in (0, len(days) // 2, 3 * len(days) // 4):
        since = np.arange(len(days)) >= first
        kept, occasions = (
            np.bincount(weekdays, since * own, 7) for own in (tally.executed, tally.occasions)
        )
        usual = np.flatnonzero(kept >= _MIN_KEPT * np.maximum(occasions, 2))
        on_others = ~np.isin(np.arange(7), usual)
        # Unless the other weekdays plainly differ, the usual ones are just the lucky ones.
        differ = kept[on_others].sum() <= occasions[on_others].sum() / 2
        for chosen in ([], usual.tolist() if differ else []):
            counted = since & np.isin(weekdays, chosen or range(7))
            own = _Tally(*(counted * each for each in tally))
            if _is_supported(own) and _is_kept(_Tally(*(recent * each for each in own)), 0.5):
                names = tuple(WEEKDAYS[day] for day in chosen)
                return pattern.model_copy(update={"weekday": names}), own
    return None


def _is_kept(tally: _Tally, share: float) -> bool:
    return bool(tally.executed.sum() >= share * max(1, tally.occasions.sum()))


def _is_supported(tally: _Tally) -> bool:
    lead = tally.executed - tally.shortest
    if not _is_kept(tally, _MIN_KEPT) or lead.sum() < _MIN_LEAD * tally.occasions.sum():
        return False
    wins, days = int((lead > 0).sum()), int(np.count_nonzero(lead))
    chance: float = sum(math.comb(days, count) for count in range(wins, days + 1)) / 2**days
    return chance <= _SIGNIFICANCE


def _says_nothing_new(
    days: Sequence[_Day], pattern: Pattern, tally: _Tally, habits: Sequence[Habit]
) -> bool:
    """Whether a pair mostly rides with a pair that is listed. One standing route has many pairs."""
    if not pattern.together:
        return False
    pairs = [habit.pattern for habit in habits if len(habit.pattern.customers) == 2]
    kept = [day for day, count in zip(days, tally.executed, strict=True) if count]
    for other in (
        each for each in pairs if each.together or {*each.customers} == {*pattern.together}
    ):
        both = Pattern(together=tuple({*pattern.together, *other.customers}))
        shared = sum(
            len(other.nodes(day.instance)) == 2 and not both.breaches(day.instance, day.executed)
            for day in kept
        )
        if 2 * shared > len(kept):
            return True
    return False


def _priced(days: Sequence[_Day], pattern: Pattern, tally: _Tally, seed: int) -> Habit:
    """Only the days on which the shortest routes break the pattern cost anything."""
    applies = [day for day, count in zip(days, tally.occasions, strict=True) if count]
    broken = [day for day, *own in zip(days, *tally, strict=True) if own[2] < own[0]]
    extras = []
    for day in broken[-_MAX_PRICED_DAYS:]:
        model, costs = keeping([pattern], day.instance, day.model, day.model.distances)
        try:
            routes = plan_routes(model, costs, _budget(day.instance), seed, day.shortest)
        except NoPlanError:
            continue
        extras.append(max(0.0, _length(model, routes) - _length(model, day.shortest)))
    price = fmean(extras or [0]) * len(broken) / len(applies)
    return Habit(
        pattern=pattern,
        occasions=int(tally.occasions.sum()),
        kept=int(tally.executed.sum()),
        kept_by_shortest=int(tally.shortest.sum()),
        first=applies[0].date,
        last=applies[-1].date,
        price=price,
        price_share=price / (fmean(_length(day.model, day.shortest) for day in applies) or 1.0),
    )


def _budget(instance: Instance) -> Steps:
    return Steps(min(_STEPS_PER_CUSTOMER * len(instance.customers), _MAX_STEPS))


def _length(model: RoutingModel, routes: Routes) -> float:
    tour = to_tour(routes)
    return float(model.distances[tour[:-1], tour[1:]].sum())
