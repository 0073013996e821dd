import pytest

from planloop.core.solving import Deadline, Request
from planloop.problems.cvrp.problem import Cvrp

CVRP = Cvrp()


def solved(path, seconds):
    instance = CVRP.read_instance(path)
    CVRP.warm_up(exact=True)
    solution = CVRP.solve(Request(instance, Deadline.after(seconds), exact=True))
    verdict = CVRP.check(instance, solution.plan)
    assert verdict.feasible
    return solution, verdict.cost


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("E-n13-k4", 247),
        ("P-n16-k8", 450),
        ("P-n19-k2", 212),
        ("E-n22-k4", 375),
        ("B-n31-k5", 672),
        ("A-n32-k5", 784),
        pytest.param("E-n51-k5", 521, marks=pytest.mark.slow),
        pytest.param("M-n101-k10", 820, marks=pytest.mark.slow),
    ],
)
def test_proves_the_published_optimum(benchmark_data, name, optimum):
    """Cost and bound meet at the value in the literature."""
    solution, cost = solved(benchmark_data / "cvrp" / f"{name}.vrp", 120)

    assert (cost, solution.bound, solution.optimal) == (optimum, optimum, True)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "optimum"), [("A-n80-k10", 1763), ("X-n101-k25", 27591)])
def test_bound_at_the_time_limit_is_below_the_published_optimum(benchmark_data, name, optimum):
    """These are far too hard to finish."""
    solution, cost = solved(benchmark_data / "cvrp" / f"{name}.vrp", 2)

    assert not solution.optimal
    assert 0 < solution.bound <= optimum <= cost
