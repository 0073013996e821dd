"""Drive the compiled steps through a budget, as the temperature falls."""

import numpy as np

from planloop.optimisation.batching.sets import Owners, Sets, renumbered
from planloop.optimisation.kernels.budget import Budget, Steps, slices
from planloop.problems.picking.solver.search.moves import run
from planloop.problems.picking.solver.search.opening import completed, install_all
from planloop.problems.picking.solver.search.pool import Pool, price_and_keep
from planloop.problems.picking.solver.search.pricing import Pricer
from planloop.problems.picking.solver.search.state import BEST, State

_STEPS_PER_SECOND = 60_000
# Temperatures are shares of a batch's mean cost.
_HOTTEST, _COLDEST = 0.035, 0.004
_AMPLE_STEPS = 300
"""With fewer steps for each order, the search starts cooler."""
_ROUND_STEPS = 3
"""Times the square of the orders. A longer budget is spent on several rounds."""
_MOST_LOOKS, _LOOKED_AT = 1500, 0.7
_REBUILDING = 0.03


def anneal(
    state: State, pricer: Pricer, pool: Pool, start: Owners | None, budget: Budget, heat: float
) -> Owners:
    count = len(state.owners)
    steps = budget.count if isinstance(budget, Steps) else budget.remaining * _STEPS_PER_SECOND
    sets = Sets.held(completed(state, start, 50 + int(min(count, 500 * steps / count))))
    prices = np.empty(len(sets))
    price_and_keep(pricer, pool, sets.members, sets.starts, prices)
    install_all(state, sets.members, sets.starts, prices)
    state.best[:], state.totals[BEST] = state.owners, prices.sum()
    hottest = heat * _HOTTEST * min(1.0, (steps / count / _AMPLE_STEPS) ** 0.3)
    cooling = min(0.5, _COLDEST / hottest) if hottest else 1.0
    rounds = max(1, int(steps / (_ROUND_STEPS * count**2)))
    looks = max(1, min(_MOST_LOOKS, int(_LOOKED_AT * count)))
    scale = float(prices.mean())
    for spent, taken in slices(budget) if count > 1 else ():
        temperature = scale * hottest * cooling ** (spent * rounds % 1)
        run(state, pricer, pool, taken, float(temperature), looks, _REBUILDING)
    return renumbered(state.best)
