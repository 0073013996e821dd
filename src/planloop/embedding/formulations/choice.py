"""Choose one of many options, with a binary for each or with logarithmically many.

The logarithmic form numbers the options by a Gray code, so neighbours differ in one digit, and the
first digit parts the lower from the upper. Solvers probe and cut on every binary, so a code is
quicker for many or linked choices.
"""

import math

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.embedding.formulations.piecewise import in_order
from planloop.embedding.linear import Linear, sparse
from planloop.embedding.program import Program
from planloop.optimisation.solvers.rows import Row
from planloop.predictors.steps import floats

MAX_ONE_HOT = 600
"""Up to here, presolve gains more from a binary for each option than probing them costs."""


def unary_choice(program: Program, count: int) -> Ints:
    """Add columns that are 1 up to some place, and 0 from there."""
    columns = program.columns(count)
    for digit in range(count.bit_length()):
        flips = columns[2**digit - 1 :: 2 ** (digit + 1)]
        _make_binary(program, flips, floats((-1) ** np.arange(len(flips))))
    in_order(program, columns)
    return columns


def one_of(program: Program, count: int, binaries: int) -> Ints:
    """Add columns of which one is 1, and the others are 0.

    As many as `binaries` allows get one of their own, and the first few share a code.
    """
    coded = 1 if count <= MAX_ONE_HOT else count
    while coded < count and count - coded + (coded - 1).bit_length() > binaries:
        coded += 1
    shared, places = program.columns(coded), np.arange(coded)
    columns = np.append(shared, program.columns(count - coded, "binary"))
    program.add(Row(columns, np.ones(count), 1.0, 1.0))
    codes = places ^ (places >> 1)
    for digit in range((coded - 1).bit_length()):
        having = shared[(codes >> digit) % 2 == 1]
        _make_binary(program, having, np.ones(len(having)))
    return columns


def position_in_piece(
    program: Program, value: Linear, chosen: Ints, lows: Floats, highs: Floats
) -> Ints:
    """Add a column per option: how far the value is from its low end to its high one.

    The column is zero unless its option is chosen.
    """
    shares = program.columns(len(chosen))
    for pair in np.column_stack([chosen, shares]):
        program.add(Row(pair, floats([1, -1]), 0.0, math.inf))
    lower, upper = lows.min(), highs.max()
    copies = sparse(chosen, lows - lower, lower) + sparse(shares, highs - lows)
    program.require(0, value - copies, 0, upper - lower)
    return shares


def baseline(program: Program, values: Floats) -> Floats:
    """What the options' values are measured from, so that an offset in them enters no row."""
    return floats(np.median(values, axis=0) if program.has_outliers else values.min(axis=0))


def _make_binary(program: Program, columns: Ints, weights: Floats) -> None:
    if len(columns) == 1:
        program.kinds[columns[0]] = "binary"
    else:
        program.require(0, program.column("binary") - Linear(columns, weights), 0)
