"""Try many starts briefly, the best of them for longer, and give the winner the rest."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

from planloop.optimisation.kernels.budget import Budget, split
from planloop.optimisation.routing.model.arrays import Routes
from planloop.optimisation.routing.search.annealer import Annealer, Cooling, Doubt, SearchResult

_MAX_ENTRANTS = 48


class RaceStage(NamedTuple):
    """One round of a race, in which several starts each get a short run."""

    share: float
    """Of the whole budget."""
    effort: float
    """The least steps per customer that tell a good start from a poor one at this heat."""
    cooling: Cooling

    def fits(self, effort: float) -> bool:
        """Whether a budget with this many steps per customer pays for three entrants."""
        return self.share * effort >= 3 * self.effort


def race(
    annealer: Annealer,
    starts: Sequence[Routes],
    budget: Budget,
    rounds: Sequence[RaceStage],
    final: Cooling,
    doubt: Doubt | None = None,
) -> SearchResult:
    """The best plan of a final run from the start that has won the rounds.

    Starts enter in their order. A round that cannot afford three of them is left out.
    """
    effort = annealer.effort(budget)
    held = [each for each in rounds if each.fits(effort)]
    shares = [each.share for each in held]
    *stages, last = split(budget, [*shares, 1 - sum(shares)])
    for each, stage in zip(held, stages, strict=True):
        entrants = min(_MAX_ENTRANTS, int(each.share * effort / each.effort))
        turns = zip(cycle(starts), split(stage, [1] * entrants))
        outcomes = [annealer.anneal(start, turn, each.cooling, doubt) for start, turn in turns]
        # Runs that end at the same cost have most likely found the same plan.
        distinct = {outcome.cost: outcome.routes for outcome in outcomes}
        starts = [distinct[cost] for cost in sorted(distinct)]
    return annealer.anneal(starts[0], last, final, doubt)
