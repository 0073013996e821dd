import subprocess
import sys
import tracemalloc

import pytest

SIZE = 10_000
_READ_AND_CHECK = """
import sys
from pathlib import Path
from planloop.core.problem import Known
from planloop.problems.cvrp.problem import Cvrp, CvrpSettings
problem, path = Cvrp(CvrpSettings(capacity=50)), Path(sys.argv[1])
day = problem.read_instance(path, Known(problem.read_instance(path)))
assert problem.check(day, {"routes": [day.customers]}).feasible
print(sorted({"pandas", "pandera", "numba"} & set(sys.modules)))
"""


def on_a_line(suffix, size):
    """Customer n stands n east of the depot and asks for 1."""
    numbers = range(1, size + 1)
    if suffix == ".csv":
        return "id,x,y,demand\ndepot,0,0,0\n" + "".join(f"{n},{n},0,1\n" for n in numbers)
    return "\n".join(
        [
            f"DIMENSION: {size + 1}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0",
            *(f"{n + 1} {n} 0" for n in numbers),
            "DEMAND_SECTION\n1 0",
            *(f"{n + 1} 1" for n in numbers),
        ]
    )


@pytest.mark.parametrize("suffix", [".vrp", ".csv"])
@pytest.mark.slow
def test_ten_thousand_customers_are_read_and_checked_without_a_matrix(cvrp, file, suffix):
    path, problem = file(f"line{suffix}", on_a_line(suffix, SIZE)), cvrp(capacity=50)
    tracemalloc.start()
    instance = problem.read_instance(path)
    routes = [instance.customers[first : first + 50] for first in range(0, SIZE, 50)]
    verdict = problem.check(instance, {"routes": routes})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (verdict.cost, verdict.feasible) == (2 * sum(range(50, SIZE + 1, 50)), True)
    assert peak < 20e6


@pytest.mark.parametrize("suffix", [".vrp", ".csv"])
def test_one_instance_is_read_and_checked_without_a_heavy_library(file, suffix):
    command = [sys.executable, "-c", _READ_AND_CHECK, file(f"line{suffix}", on_a_line(suffix, 3))]
    assert subprocess.check_output(command, text=True).strip() == "[]"
