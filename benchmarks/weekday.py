"""Weekday habits, drift and absent customers. Run `python -m benchmarks.weekday`.

The days are those of `planloop simulate` with its defaults. The first eight weeks are for training
and validation, and the ninth for testing. `benchmarks.history` states the method.
"""

from benchmarks import history
from benchmarks.harness import parser

INSTANCES = ("X-n303-k21", "X-n502-k39", "X-n1001-k43")

if __name__ == "__main__":
    options = history.add_options(parser(__doc__, every=1), INSTANCES, train=56, test=7, label=5.0)
    history.run("weekday", "weekday", options.parse_args())
