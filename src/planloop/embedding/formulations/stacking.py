"""Confidence stacking and its vote.

The probability farthest from a half is the highest if the highest and the lowest sum to more than
1, and otherwise the lowest. That takes fewer binaries than an absolute value per member.
"""

from collections.abc import Sequence

import numpy as np

from planloop.embedding.formulations.pieces import either, exceeds, relus
from planloop.embedding.linear import Linear, fixed, weighted_sum
from planloop.embedding.program import Program


def most_confident(program: Program, members: Sequence[Linear], vote: bool) -> Linear:
    members = [program.named(member, (0, 1)) for member in members]
    highest = lowest = members[0]
    for member in members[1:]:
        rise = _excess(program, member, highest)
        # While the two are the same, one comparison orders both.
        fall = rise - member + lowest if highest is lowest else _excess(program, lowest, member)
        highest = program.named(highest + rise, (0, 1))
        lowest = program.named(lowest - fall, (0, 1))
    says_yes = _exceeds(program, highest + lowest, 1)
    if not vote:
        return either(program, says_yes, highest, lowest)
    votes = [_exceeds(program, member, 0.5) for member in members]
    majority = _exceeds(program, weighted_sum(np.ones(len(votes)), votes), len(votes) // 2)
    for_yes = either(program, says_yes, highest, fixed(1))
    for_no = either(program, says_yes, fixed(0), lowest)
    return either(program, majority, for_yes, for_no)


def _excess(program: Program, value: Linear, other: Linear) -> Linear:
    return relus(program, [value - other])[0]


def _exceeds(program: Program, value: Linear, limit: float) -> Linear:
    return exceeds(program, value, limit, program.interval(value))
