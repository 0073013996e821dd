"""Which meetings of two decisions the exclusions held so far prevent."""

import numpy as np

from planloop.core.arrays import Flags, Ints
from planloop.methods.implicit_rules.mining.decision_table import Ledger, in_cells
from planloop.methods.implicit_rules.mining.evidence import LEAST_PERIODS
from planloop.methods.implicit_rules.mining.exclusions import Parted
from planloop.methods.implicit_rules.mining.findings import Finding

_MOST_IN_A_CELL = 20


class Cover:
    """By pairs, since the optimiser can obey one exclusion and still break another beside it."""

    def __init__(self, ledger: Ledger, is_noisy: bool) -> None:
        self._ledger, self._is_noisy = ledger, is_noisy
        self._held: list[tuple[Ints, Flags, Flags]] = []

    def add(self, finding: Finding) -> None:
        """With its margins. A retired one counts too, so that no part of it comes back."""
        ledger, clash = self._ledger, finding.candidate
        if isinstance(clash, Parted):
            sides = zip(clash.sides, finding.rule(ledger, self._is_noisy).margins, strict=True)
            either, other = (ledger.inside(own) | ledger.in_region(more) for own, more in sides)
            self._held.append((ledger.cells(clash.within), either, other))

    def share_left(self, finding: Finding) -> float:
        """Of the cells in which a clash's sides could have met, those in which they still can."""
        ledger, clash = self._ledger, finding.candidate
        assert isinstance(clash, Parted)
        cell = ledger.cells(clash.within)
        allowed = ~ledger.forbidden & (ledger.period >= finding.verdict.start)
        ones, twos = _pairs(cell, *(allowed & ledger.inside(side) for side in clash.sides))
        is_left = np.ones(len(ones), bool)
        for own, either, other in self._held:
            is_parted = either[ones] & other[twos] | other[ones] & either[twos]
            is_left &= ~(is_parted & (own[ones] == own[twos]))
        if len(np.unique(ledger.period[ones[is_left]])) < LEAST_PERIODS:
            return 0.0
        return len(np.unique(cell[ones[is_left]])) / len(np.unique(cell[ones]))


def _pairs(cell: Ints, either: Flags, other: Flags) -> tuple[Ints, Ints]:
    """Each row of one side with each of the other in its cell."""
    ones, twos = _sample(cell, either & in_cells(cell, other)), _sample(cell, other)
    first, last = cell[twos].searchsorted(cell[ones]), cell[twos].searchsorted(cell[ones], "right")
    partners = np.concatenate([np.zeros(0, np.int64), *map(np.arange, first, last)])
    return ones.repeat(last - first), twos[partners]


def _sample(cell: Ints, rows: Flags) -> Ints:
    """By cell, and few enough of each that a large plan's pairs fit in memory."""
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(rows))
    drawn = drawn[np.argsort(cell[drawn], kind="stable")]
    rank = np.arange(len(drawn)) - cell[drawn].searchsorted(cell[drawn])
    sample: Ints = drawn[rank < _MOST_IN_A_CELL]
    return sample
