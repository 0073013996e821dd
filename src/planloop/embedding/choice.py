"""One of many, in as many binaries as it takes to count them.

Neighbours differ in one digit of a Gray code, and its first digit parts the lower from the upper.
Solvers probe and cut on every binary, so this is several times faster than a binary for each.
But each digit may be off by a solver's tolerance, so a `fine` choice does take a binary for each.
"""

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.embedding.linear import Linear
from planloop.embedding.pieces import in_order
from planloop.embedding.program import Program
from planloop.predictors.steps import floats
from planloop.solvers.rows import Row


def borders_passed(program: Program, count: int, fine: bool) -> Ints:
    """Columns that are 1 up to some place, and 0 from there."""
    columns = program.columns(count, "binary" if fine else "continuous")
    for digit in range(0 if fine else count.bit_length()):
        flips = columns[2**digit - 1 :: 2 ** (digit + 1)]
        _make_binary(program, flips, floats((-1) ** np.arange(len(flips))))
    in_order(program, columns)
    return columns


def one_of(program: Program, count: int, fine: bool) -> Ints:
    """Columns of which one is 1, and the others are 0."""
    columns, places = program.columns(count), np.arange(count)
    program.add(Row(columns, np.ones(count), 1.0, 1.0))
    codes = places ^ (places >> 1)
    digits = (columns[(codes >> digit) % 2 == 1] for digit in range((count - 1).bit_length()))
    for having in columns[1:, None] if fine else digits:
        _make_binary(program, having, np.ones(len(having)))
    return columns


def _make_binary(program: Program, columns: Ints, weights: Floats) -> None:
    if len(columns) == 1:
        program.kinds[columns[0]] = "binary"
    else:
        program.require(0, program.column("binary") - Linear(columns, weights), 0)
