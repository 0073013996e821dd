"""The baseline and PyVRP from nothing, against the best known costs of the X set up to 303 nodes.

Run `python -m benchmarks.no_history`. `benchmarks.against_peer` states the method.
"""

from benchmarks import against_peer
from benchmarks.harness import CVRP, data_rows, parser, read_cvrp
from benchmarks.peer import solve_pyvrp

MAX_NODES = 303
ARMS = {"baseline": CVRP.solve, "PyVRP": solve_pyvrp}

if __name__ == "__main__":
    known = {row["instance"]: float(row["cost"]) for row in data_rows("best_known.csv")}
    small = [n for n in known if n.startswith("X-") and int(n.split("-")[1][1:]) <= MAX_NODES]
    options = against_peer.add_options(parser(__doc__), known, small, seconds=10)
    against_peer.run("no_history", ARMS, read_cvrp, known, options.parse_args())
