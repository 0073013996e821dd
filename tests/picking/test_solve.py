import csv

import numpy as np
import pytest

from planloop.core.solving import Deadline, Request
from planloop.optimisation.batching.sets import Sets
from planloop.optimisation.kernels.budget import Steps
from planloop.problems.picking.problem import Picking
from planloop.problems.picking.settings import PickingSettings
from planloop.problems.picking.solver.rules_of_thumb import first_come_first_served, savings
from tests.picking.floors import LINES, partitions, picking, random_day, written


def cost(batching, owners):
    assert batching.fleet.allows(owners)
    return batching.price(Sets.held(owners)).sum()


def foodmart(benchmark_data, orders, layout="8_1"):
    folder = benchmark_data / "picking"
    settings = PickingSettings(
        layout=folder / f"warehouse_{layout}_3_1560", locations=folder / "productsDB_1560_locations"
    )
    problem = Picking(settings)
    return problem, problem.read_instance(folder / "orders" / f"instances_{orders}")


@pytest.mark.parametrize("seed", range(4))
def test_search_and_enumeration_agree_with_brute_force(seed, tmp_path):
    problem = picking(aisles=5, blocks=2, baskets=3 + seed % 2)
    day = random_day(problem, tmp_path, 8, seed)
    batching = problem.batching(day)
    every = (Sets.of(groups).owners(8) for groups in partitions(list(range(8))))
    least = min(cost(batching, owners) for owners in filter(batching.fleet.allows, every))
    assert cost(batching, batching.search(None, Steps(3000), seed)) == pytest.approx(least)
    solution = problem.solve(Request(day, Deadline.after(600)))
    assert solution.optimal
    assert problem.check(day, solution.plan).cost == solution.bound == pytest.approx(least)


@pytest.mark.parametrize("orders", ["d5_ord5", "d10_ord9", "d5_ord15", "d10_ord20"])
def test_published_optima_are_reached(orders, benchmark_data):
    problem, day = foodmart(benchmark_data, orders)
    optima = dict(csv.reader((benchmark_data / "picking/best_known.csv").read_text().split()))
    batching = problem.batching(day)
    verdict = problem.check(day, batching.plan_of(batching.search(None, Steps(30_000), 0)))
    assert verdict.feasible
    assert verdict.cost == pytest.approx(float(optima[day.name]))


@pytest.mark.parametrize("layout", ["8_0", "8_1", "16_0", "16_1"])
def test_every_foodmart_layout_has_exact_tours(layout, benchmark_data):
    problem, day = foodmart(benchmark_data, "ord200_fsd10", layout)
    batching = problem.batching(day)
    owners = batching.search(None, Steps(100), 0)
    verdict = problem.check(day, batching.plan_of(owners))
    assert day.layout.has_exact_tours
    assert verdict.feasible
    assert verdict.cost == pytest.approx(cost(batching, owners))


@pytest.mark.parametrize(("count", "blocks"), [(1, 1), (1, 5), (40, 2), (40, 5)])
@pytest.mark.parametrize("baskets", [2, 100])
def test_there_is_a_plan_even_without_time(count, blocks, baskets, tmp_path):
    problem = picking(blocks=blocks, baskets=baskets)
    day = random_day(problem, tmp_path, count)
    for seconds in (0, 0.02):
        plan = problem.solve(Request(day, Deadline.after(seconds))).plan
        assert problem.check(day, plan).feasible


def test_the_search_follows_its_guide(tmp_path):
    problem = picking(aisles=8, positions=10, baskets=6)
    day, random = random_day(problem, tmp_path, 200), np.random.default_rng(0)
    regions = Sets.of(problem.batching(day).regions().values())
    scrambled, costs = regions.renamed(random.permutation(200)), []
    for sets in (regions, scrambled):
        batching = problem.batching(day)
        batching.guide(sets, np.ones(len(sets)))
        costs.append(cost(batching, batching.search(None, Steps(300), 0)))
    assert costs[0] < 0.95 * costs[1]


def test_a_guide_that_tells_no_orders_apart_changes_nothing(tmp_path):
    day = random_day(picking(), tmp_path, 30)
    plain, guided = picking().batching(day), picking().batching(day)
    guided.guide(Sets.of([range(30)]), np.ones(1))
    assert np.array_equal(*(each.search(None, Steps(50), 0) for each in (plain, guided)))


def test_exact_says_what_it_cannot_prove(tmp_path, capsys):
    day = random_day(picking(), tmp_path, 21)
    solution = picking().solve(Request(day, Deadline.after(0.01), exact=True))
    assert (solution.optimal, solution.bound) == (False, None)
    assert "up to 20 orders" in capsys.readouterr().err


@pytest.fixture
def busy(tmp_path):
    problem = picking(aisles=8, blocks=2, positions=10)
    day = random_day(problem, tmp_path, 120)
    return problem, day, problem.batching(day)


def test_steps_repeat_whatever_is_cached(busy):
    batching = busy[2]
    assert (batching.search(None, Steps(500), 3) == batching.search(None, Steps(500), 3)).all()


def test_a_start_is_mended_and_a_good_one_is_kept(busy):
    batching = busy[2]
    for start in (np.zeros(120, np.int64), np.full(120, -1), np.arange(120) % 7 * 1000 - 1):
        assert batching.fleet.allows(batching.search(start, Steps(0), 0))
    good = batching.search(None, Steps(5000), 0)
    for heat in (0, 0.1, 1):
        assert cost(batching, batching.search(good, Steps(50), 1, heat)) <= cost(batching, good)


def test_the_cache_has_fitting_sets_once_with_the_best_among_them(busy):
    problem, day, batching = busy
    batching.price(Sets.of([range(120), []]))
    best = batching.search(None, Steps(500), 0)
    sets, prices = batching.priced()
    groups = {tuple(members) for members in sets}
    assert len(groups) == len(sets)
    assert groups >= set(map(tuple, Sets.held(best)))
    assert all(0 < day.needs[members].sum() <= 8 for members in sets)
    assert prices == pytest.approx(problem.batching(day).price(sets))


def test_only_the_days_own_plan_gives_owners(busy, tmp_path):
    problem, _, batching = busy
    plan = batching.plan_of(batching.fleet.packed())
    assert batching.plan_of(batching.owners_in(plan)) == plan
    assert (problem.batching(random_day(problem, tmp_path, 120, 1)).owners_in(plan) == -1).all()


def test_regions_name_the_orders_that_touch_them(tmp_path):
    problem = picking()
    regions = problem.batching(problem.read_instance(written(tmp_path, LINES))).regions()
    assert regions["aisle 3, block 1"].tolist() == [1, 2]
    assert regions["aisle 3, block 1, back half"].tolist() == [1]
    assert regions["aisle 2 or beyond"].tolist() == [0, 1, 2]
    assert list(problem.batching(random_day(problem, tmp_path, 1)).regions()) == list(regions)


@pytest.mark.parametrize(("aisles", "blocks"), [(200, 1), (50, 4), (60, 3), (30, 12)])
def test_a_large_floor_has_few_regions(aisles, blocks, tmp_path):
    problem = picking(aisles=aisles, blocks=blocks, positions=1)
    assert len(problem.batching(random_day(problem, tmp_path, 3)).regions()) <= 250


def test_the_search_beats_savings_which_beats_arrival_order(busy):
    batching = busy[2]
    first = first_come_first_served(batching)
    assert (np.diff(first) >= 0).all()
    searched = cost(batching, batching.search(None, Steps(3000), 0))
    assert searched < cost(batching, savings(batching)) < cost(batching, first)
