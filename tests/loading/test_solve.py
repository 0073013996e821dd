"""The solvers through the problem, on published instances."""

import csv

import pytest

import planloop

OPTIMA = {"A103": 320.2, "A202": 457.9, "A402": 900.0, "A502": 689.9, "A602": 842.3}


def solve(path, exact=True, time=120, **keys):
    overrides = {f"problem.{key}": value for key, value in keys.items()}
    return planloop.solve(path, problem="loading", exact=exact, time=time, overrides=overrides)


@pytest.fixture
def khebbache(benchmark_data):
    return lambda name: benchmark_data / "loading" / "khebbache" / f"2l-CVRP-{name}.txt"


@pytest.mark.parametrize("name", OPTIMA)
def test_the_enumerated_optima_are_proven(khebbache, name):
    result = solve(khebbache(name))
    assert result["optimal"]
    assert result["cost"] == result["bound"] == pytest.approx(OPTIMA[name])


@pytest.mark.parametrize("pricing", ["default", "exact", "approximate"])
def test_without_the_weight_limit_it_has_the_papers_value(khebbache, pricing):
    result = solve(khebbache("A202"), weight_limit=False, pricing=pricing)
    assert result["cost"] == pytest.approx(454.8)
    assert result["optimal"] == (result["bound"] is not None) == (pricing != "approximate")


@pytest.mark.parametrize("name", ["C104", "R106", "R110", "RC101", "RC207"])
def test_solomons_optima_with_25_customers_are_proven(benchmark_data, name):
    folder = benchmark_data / "loading"
    known = dict(csv.reader((folder / "solomon_best_known.csv").read_text().splitlines()))
    result = solve(folder / "solomon" / f"{name}.txt", customers=25, distance="truncated")
    assert result["optimal"]
    assert result["cost"] == pytest.approx(float(known[f"{name}.25"]))


def test_at_the_time_limit_there_is_a_plan_and_a_valid_bound(khebbache):
    result = solve(khebbache("A1003"), time=0.5, weight_limit=False)
    assert not result["optimal"]
    assert 0 < result["bound"] < min(result["cost"], 1549.4)


def test_the_search_alone_claims_nothing(khebbache):
    result = solve(khebbache("A202"), exact=False, time=0.5)
    assert (result["optimal"], result["bound"]) == (False, None)
    assert 457.9 - 1e-6 <= result["cost"] < 1.1 * 457.9
