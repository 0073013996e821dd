"""The baseline and PyVRP with time windows, on every fourth Solomon instance of 100 customers.

Run `python -m benchmarks.windows`. Distances are truncated to one decimal, as for the best known
costs. `benchmarks.against_peer` states the method.
"""

from functools import partial

from benchmarks import against_peer
from benchmarks.harness import data_file, data_rows, parser
from benchmarks.peer import solve_pyvrp
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.problems.cvrp.problem import Cvrp

TRUNCATED = Cvrp(CvrpSettings(distance="truncated"))
ARMS = {"baseline": TRUNCATED.solve, "PyVRP": partial(solve_pyvrp, scale=10)}


def read(name: str) -> Instance:
    return TRUNCATED.read_instance(data_file(f"solomon/{name}.txt", "loading"))


if __name__ == "__main__":
    known = {
        row["instance"].removesuffix(".100"): float(row["cost"])
        for row in data_rows("solomon_best_known.csv", "loading")
        if row["instance"].endswith(".100")
    }
    options = against_peer.add_options(parser(__doc__), known, sorted(known)[3::4], seconds=5)
    against_peer.run("windows", ARMS, read, known, options.parse_args())
