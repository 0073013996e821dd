"""Small models, and ways to read them."""

from pathlib import Path

import numpy as np

from planloop.core.solving import Deadline, Request
from planloop.problems.mip.problem import Mip

# The optimum is 29: one chair, two tables and 4 metres of spare wood.
SHOP_MPS = """\
NAME          shop
OBJSENSE
    MAX
ROWS
 N  profit
 E  wood
 L  hours
COLUMNS
    M1        'MARKER'                 'INTORG'
    chairs    profit               5   wood                 2
    chairs    hours                3
    tables    profit               8   wood                 4
    tables    hours                4
    M2        'MARKER'                 'INTEND'
    spare     profit             0.5   wood                 1
RHS
    rhs       wood                14   hours               11
    rhs       profit              -6
BOUNDS
 UP bnd       chairs               3
 UP bnd       tables               2
ENDATA
"""
SHOP_LP = """\
\\ A workshop
Maximize
 profit: 5 chairs + 8 tables + 0.5 spare + 6
Subject To
 wood: 2 chairs + 4 tables + spare = 14
 hours: 3 chairs + 4 tables <= 11
Bounds
 chairs <= 3
 0 <= tables <= 2
General
 chairs tables
End
"""
BEST = {"variables": {"chairs": 1, "tables": 2, "spare": 4}}


def read(text, name=None):
    """The model in this text, which is written into the current folder."""
    path = Path(name or ("day.mps" if "ROWS" in text else "day.lp"))
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return Mip().read_instance(path)


def solve(instance, solver="highs"):
    problem = Mip(Mip.settings_type(solver=solver))
    return problem.solve(Request(instance, Deadline.after(30)))


def bounds(instance):
    pairs = zip(instance.lower, instance.upper, instance.whole, strict=True)
    return dict(zip(instance.variables.names, pairs, strict=True))


def dense(instance):
    matrix = np.zeros((len(instance.low), len(instance.costs)))
    matrix[instance.owners, instance.columns] = instance.weights
    return matrix.tolist()
