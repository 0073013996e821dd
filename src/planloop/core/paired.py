"""Tests on the differences between two arms, period by period. A negative difference is a win."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from statistics import fmean, median

_ROUNDING = 1e-9
# The sizes of normal noise have a standard deviation of 0.76 of their mean. Six wins out of six
# fail Student's 95% interval from 0.953 on.
_HEAVY = 0.95


def paired_interval(differences: Sequence[float], confidence: float) -> tuple[float, float]:
    """Student's two-sided interval for the mean of at least two differences."""
    from scipy.special import stdtrit

    count = len(differences)
    error = _deviation(differences) / math.sqrt(count)
    half_width = float(stdtrit(count - 1, (1 + confidence) / 2)) * error
    mean = fmean(differences)
    return mean - half_width, mean + half_width


def wins_and_losses(differences: Sequence[float]) -> tuple[list[float], list[float]]:
    """The sizes of the wins and of the losses. A tie, or a rounding error, is neither."""
    wins = [-each for each in differences if each < -_ROUNDING]
    return wins, [each for each in differences if each > _ROUNDING]


def has_heavy_tails(differences: Sequence[float]) -> bool:
    """Whether a few differences dwarf the others. Who won them plays no part."""
    sizes = list(map(abs, differences))
    return _deviation(sizes) > _HEAVY * fmean(sizes)


def periods_for_ranks(confidence: float) -> int:
    """The fewest periods that are not ties on which the rank test can pass: 6 at 95%."""
    return math.ceil(math.log2(2 / (1 - confidence)))


def wins_by_rank(differences: Sequence[float], confidence: float) -> bool:
    """Whether Wilcoxon's signed-rank test finds a gain, and no rare large loss outweighs it.

    Ranks hide how large a loss is. So where one exceeds the median win, Student's interval must
    agree, with each win cut down to the worst loss so that the other arm's disasters do no harm.
    """
    wins, losses = wins_and_losses(differences)
    if len(wins) <= len(losses) or signed_rank_p(wins, losses) > (1 - confidence) / 2:
        return False
    if (worst := max(losses, default=0.0)) <= median(wins):
        return True
    return paired_interval([*(-min(win, worst) for win in wins), *losses], confidence)[1] < 0


def signed_rank_p(wins: Sequence[float], losses: Sequence[float]) -> float:
    """The exact chance that the losses' ranks add up to no more, were each sign a coin's toss.

    SciPy's test is exact only without equal sizes, which counts such as edits often have.
    """
    import numpy as np

    sizes = sorted([*wins, *losses])
    # Equal sizes share their mean rank. Twice that is a whole number.
    ranks = {size: bisect_left(sizes, size) + bisect_right(sizes, size) + 1 for size in sizes}
    chances = np.zeros(sum(ranks[size] for size in losses) + 1)
    chances[0] = 1.0
    for size in sizes:
        chances[ranks[size] :] += chances[: -ranks[size]].copy()
        chances /= 2
    return float(chances.sum())


def _deviation(values: Sequence[float]) -> float:
    """As `statistics.stdev`, whose exact fractions would make up most of a decision's time."""
    return math.dist(values, [fmean(values)] * len(values)) / math.sqrt(len(values) - 1)
