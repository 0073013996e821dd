"""The cheapest assignment that consists of sets priced already, by set partitioning."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.protocol import Batching
from planloop.optimisation.batching.sets import Owners, Sets
from planloop.optimisation.solvers.matrix import TOLERANCE, Matrix
from planloop.optimisation.solvers.restricted import MIN_SECONDS, Effort, relax, solve_matrix

MAX_TASKS = 400
"""With more, not even the relaxation is solved in the time that a search could use."""
_ADDED_PER_ROUND, _FIRST_COLUMNS, _GROWTH = 200, 250, 4
_SIFTING_SHARE = 0.5
_SETS_PER_SECOND, _MAX_SETS = 5000, 30_000
_UNHURRIED_SECONDS = 600.0


def recombine(
    batching: Batching, best: Owners, deadline: Deadline, most: int | None = None
) -> Owners:
    """The cheapest assignment found among the `most` best cached sets, or else `best`."""
    if batching.fleet.tasks > MAX_TASKS or deadline.remaining < MIN_SECONDS:
        return best
    own, (cached, prices) = Sets.held(best), batching.priced(most)
    sets, costs = Sets.joined([own, cached]), np.append(batching.price(own), prices)
    chosen = partition(batching.fleet, sets, costs, deadline, np.arange(len(own)))
    return best if chosen is None else sets.take(chosen).owners(batching.fleet.tasks)


def affordable_sets(deadline: Deadline) -> int:
    """How many sets a solve with this deadline has time to recombine near its end."""
    return min(int(deadline.remaining * _SETS_PER_SECOND), _MAX_SETS)


def best_value(fleet: Fleet, sets: Sets, costs: Floats, most: int | None) -> tuple[Sets, Floats]:
    """The `most` sets that cost least for their weight."""
    if most is None or len(sets) <= most:
        return sets, costs
    loads = sets.incidence(fleet.tasks) @ fleet.weights
    kept = np.argsort(costs / (loads + TOLERANCE * fleet.capacity), kind="stable")[:most]
    return sets.take(kept), costs[kept]


def partition(
    fleet: Fleet, sets: Sets, costs: Floats, deadline: Deadline, known: Ints | None = None
) -> Ints | None:
    """The indices of the cheapest partition found, if that beats the `known` one.

    The LP relaxation's duals rank the sets, so that the MIP sees only those that could help.
    """
    if not len(sets):
        return None
    columns = _columns(fleet, sets)
    known = np.empty(0, np.int64) if known is None else known
    sifted = _sift(fleet, columns, costs, known, deadline.share(_SIFTING_SHARE))
    if sifted is None:
        return None
    bound, reduced = sifted
    to_beat, best = float(costs[known].sum()) if len(known) else np.inf, None
    ranked, count = np.argsort(reduced, kind="stable"), _FIRST_COLUMNS
    while True:
        useful = int((bound + reduced < to_beat * (1 - TOLERANCE)).sum())
        if useful == 0:
            return best
        kept = np.union1d(ranked[: min(count, useful)], known)
        start = np.isin(kept, known).astype(float) if len(known) else None
        effort = Effort(deadline, start=start, is_restricted=True)
        attempt = solve_matrix(_matrix(fleet, columns[kept], costs[kept]), "highs", effort)
        if attempt.values is not None and attempt.cost < to_beat * (1 - TOLERANCE):
            best = known = kept[attempt.values > 0.5]
            to_beat = attempt.cost
        if count >= useful or deadline.remaining < MIN_SECONDS:
            return best
        count *= _GROWTH


def promising(fleet: Fleet, sets: Sets, costs: Floats, deadline: Deadline | None = None) -> Ints:
    """The indices of the sets, in the order of their reduced costs in the LP relaxation."""
    none, deadline = np.empty(0, np.int64), deadline or Deadline.after(_UNHURRIED_SECONDS)
    sifted = _sift(fleet, _columns(fleet, sets), costs, none, deadline) if len(sets) else None
    return np.argsort(costs if sifted is None else sifted[1], kind="stable")


def _columns(fleet: Fleet, sets: Sets) -> Any:
    """A row for each set: its tasks, and the agent that it takes."""
    return sparse.hstack([sets.incidence(fleet.tasks), np.ones((len(sets), 1))], format="csr")


def _sift(
    fleet: Fleet, columns: Any, costs: Floats, known: Ints, deadline: Deadline
) -> tuple[float, Floats] | None:
    """The relaxation's value and each set's reduced cost, from a few of the sets at a time."""
    rows, kept, found = columns.shape[1], known, None
    # An artificial column for each row keeps the relaxation feasible.
    artificials, big_m = sparse.eye(rows, format="csr"), np.full(rows, 2 * costs.max() + 1)
    while True:
        both = sparse.vstack([columns[kept], artificials], format="csr")
        matrix = _matrix(fleet, both, np.append(costs[kept], big_m))
        unbounded = replace(matrix, upper=np.full(len(matrix.costs), np.inf))
        if (relaxation := relax(unbounded, deadline)) is None:
            return found
        reduced = costs - columns @ relaxation.row_prices
        # Until no set is left that would lower it, the value is no bound.
        entering = np.setdiff1d(np.flatnonzero(reduced < -TOLERANCE * big_m[0]), kept)
        found = -np.inf if len(entering) else relaxation.bound, reduced
        if not len(entering) or not deadline.remaining:
            return found
        kept = np.append(kept, entering[np.argsort(reduced[entering])[:_ADDED_PER_ROUND]])


def _matrix(fleet: Fleet, columns: Any, costs: Floats) -> Matrix:
    once, most = np.ones(fleet.tasks), fleet.agents or fleet.tasks
    return Matrix(
        costs,
        0.0,
        columns.T.tocsr(),
        np.append(once, most if fleet.exactly else 0),
        np.append(once, most),
        np.zeros(len(costs)),
        np.ones(len(costs)),
        np.ones(len(costs), bool),
    )
