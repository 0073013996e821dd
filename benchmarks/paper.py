"""The paper's eight instances in its scenario 20M. Run `python -m benchmarks.paper`.

Each day changes the demands of 20% of the customers by a medium amount. The first 70 days are for
training and validation, and the next 5 for testing. `benchmarks.history` states the method.
"""

from benchmarks import history
from benchmarks.harness import parser

INSTANCES = (
    *("X-n101-k25", "X-n106-k14", "X-n110-k13", "X-n125-k30"),
    *("X-n129-k18", "X-n134-k13", "X-n139-k10", "X-n143-k7"),
)

if __name__ == "__main__":
    options = history.add_options(parser(__doc__, every=1), INSTANCES, train=70, test=5, label=0.8)
    history.run("paper", "20M", options.parse_args())
