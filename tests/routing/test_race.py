"""Choosing among starts, and aiming the ruin."""

import numpy as np
import pytest

from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.search.annealer import Annealer, Cooling, weighted_centres
from planloop.optimisation.routing.search.explore import search
from planloop.optimisation.routing.search.race import RaceStage, race
from planloop.optimisation.routing.search.routes import empty_plan, write_routes
from tests.routing.by_hand import checked_cost, optimum, random_model

COOL = Cooling(0.02, 0.01)


def centres(doubt):
    plan = empty_plan(vehicles=4, longest=6, nodes=9)
    # The longer routes leave old stops behind in the arrays.
    write_routes(plan, [[8, 7, 6, 5, 4], [3, 2, 1]])
    write_routes(plan, [[1, 2], [3, 4, 5], [6, 7, 8]])
    return np.bincount(weighted_centres(plan, doubt), minlength=9)


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_equal_doubts_aim_at_every_customer_alike(level):
    assert centres(lambda edges: np.full(len(edges), level)).tolist() == [0, *[4] * 8]


def test_the_ruin_aims_at_the_ends_of_a_doubtful_edge():
    counts = centres(lambda edges: (edges == (4, 5)).all(axis=1).astype(float))
    assert set(np.argsort(counts)[-2:]) == {4, 5}
    assert counts[0] == 0


def test_the_best_start_wins_a_race_wherever_it_enters():
    model = random_model(0, customers=80, capacity=30)
    good = search(model, Steps(40_000), 0)
    poor = [[node] for node in range(1, 81)]
    outcome = race(
        Annealer(model, 0), [poor, poor, good], Steps(640), [RaceStage(0.5, 1, COOL)], COOL
    )
    assert checked_cost(model, outcome.routes) <= checked_cost(model, good) * (1 + 1e-6)


def test_a_budget_too_small_for_a_round_goes_to_the_first_start():
    model = random_model(0, customers=20)
    first, second = [[node] for node in range(1, 21)], search(model, Steps(1_000), 0)
    outcome = race(Annealer(model, 0), [first, second], Steps(0), [RaceStage(0.5, 1, COOL)], COOL)
    assert outcome.routes == first


@pytest.mark.parametrize("seed", range(3))
def test_wrong_beliefs_do_not_bar_the_optimum(seed):
    model = random_model(seed)

    def doubt(edges):
        return (edges == 1).any(axis=1).astype(float)

    outcome = Annealer(model, seed).anneal([], Steps(8_000), Cooling(1, 0.05), doubt)
    assert checked_cost(model, outcome.routes) == pytest.approx(optimum(model))
