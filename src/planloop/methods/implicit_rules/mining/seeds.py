"""Small patterns that planners seem to undo, from which larger ones are grown."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np
from scipy import sparse

from planloop.core.arrays import Flags, Floats, Ints
from planloop.methods.implicit_rules.mining.decision_table import Choice, Conditions, DecisionTable
from planloop.optimisation.decisions.table import Feature

_BINS = 12
_FEATURES_IN_TRIPLES = 13
_LARGEST_TABLE = 500_000
_CONTEXT_THRESHOLDS, _PER_CONTEXT = (0.25, 0.5, 0.75), 4

Sides = tuple[Conditions, int, int]
"""A context, and a value of the splitting feature for each side."""


def windows(periods: int) -> list[range]:
    """All periods, the newest, where a rule may have begun, and the oldest, before one ended."""
    starts = [
        0,
        *(periods - size for size in (periods // 2, periods // 4, 8, 4) if 3 <= size < periods),
    ]
    stops = [stop for stop in (3 * periods // 4, periods // 3) if stop >= 3]
    return list(dict.fromkeys([*(range(s, periods) for s in starts), *map(range, stops)]))


def box_seeds(ledger: DecisionTable, gains: Floats, most: int, count: int) -> list[Conditions]:
    """The best cell of each table on up to `most` features. `gains` is each row's."""
    rows = np.flatnonzero(gains)
    binned = {each.name: _binned(ledger, each, rows) for each in ledger.features}
    found: list[tuple[float, Conditions]] = []
    features = ledger.features
    for size in range(1, most + 1):
        for chosen in combinations(features, size):
            found += _best_cells(
                ledger, chosen, [binned[each.name] for each in chosen], gains[rows]
            )
        found.sort(key=lambda seed: 2 * len(seed[1]) - seed[0])
        promising = list(dict.fromkeys(name for _, seed in found for name in seed))
        promising += [each.name for each in features if each.name not in promising]
        if size == 2:
            features = [f for f in features if f.name in promising[:_FEATURES_IN_TRIPLES]]
    return [seed for _, seed in found[:count]]


def clash_seeds(
    ledger: DecisionTable, cell: Ints, split: str, window: range
) -> Iterator[tuple[float, Sides]]:
    """For each kind of context, the two values that most often stop meeting in a cell."""
    values, width = ledger.codes[split], len(ledger.levels[split])
    rows = (values >= 0) & (ledger.period >= window.start) & (ledger.period < window.stop)
    rows &= ~ledger.parted
    for gain, one, two in _parting(ledger, cell, rows, values, width):
        yield gain, ({}, one, two)
    for feature in ledger.features:
        name, codes = feature.name, ledger.codes[feature.name]
        present = rows & (codes >= 0)
        if name == split or not present.any():
            continue
        if feature.is_named:
            for gain, one, two in _parting(ledger, cell, present, codes * width + values, width):
                context = frozenset({one // width, two // width})
                yield gain, ({name: context}, one % width, two % width)
            continue
        cuts = np.unique(np.quantile(codes[present], _CONTEXT_THRESHOLDS).astype(int)).tolist()
        seeds: list[tuple[float, Sides]] = [
            (gain, ({name: choice}, one, two))
            for cut in cuts
            for choice in thresholds_at(cut, len(ledger.levels[name]))
            for gain, one, two in _parting(
                ledger, cell, present & ledger.meets(name, choice), values, width
            )
        ]
        yield from sorted(seeds, key=lambda seed: -seed[0])[:_PER_CONTEXT]


def thresholds_at(cut: int, levels: int) -> list[range]:
    return [range(cut), range(cut, levels)] if 0 < cut < levels else []


def _parting(
    ledger: DecisionTable, cell: Ints, rows: Flags, items: Ints, width: int
) -> Iterator[tuple[float, int, int]]:
    if not (rows & ledger.removed).any():
        return
    shape, meetings = (cell.max() + 1, items[rows].max() + 1), []
    for plan in (ledger.proposed, ledger.executed):
        places = np.divmod(np.unique(cell[rows & plan] * shape[1] + items[rows & plan]), shape[1])
        has = sparse.csr_array((np.ones(len(places[0])), places), shape)
        meetings.append(has.T @ has)
    gains = (meetings[0] - (1 + ledger.stopgap_weight) * meetings[1]).tocoo()
    kept = np.minimum(1, meetings[1].diagonal() / meetings[0].diagonal().clip(1))
    apart = gains.data * (gains.row % width < gains.col % width)
    apart *= np.sqrt(kept[gains.row] * kept[gains.col])
    for best in np.argsort(-apart, kind="stable")[:_PER_CONTEXT]:
        if apart[best] >= 1.5:
            yield float(apart[best]), int(gains.row[best]), int(gains.col[best])


def _binned(ledger: DecisionTable, feature: Feature, rows: Ints) -> tuple[Ints, Ints]:
    """Each row's bin, and each bin's first code."""
    codes, levels = ledger.codes[feature.name][rows], len(ledger.levels[feature.name])
    if feature.is_named or levels <= _BINS:
        return codes, np.arange(levels)
    firsts = np.linspace(0, levels, _BINS, endpoint=False).astype(np.int64)
    return firsts.searchsorted(codes, "right") - 1, firsts


def _best_cells(
    ledger: DecisionTable,
    features: Sequence[Feature],
    binned: Sequence[tuple[Ints, Ints]],
    gains: Floats,
) -> Iterator[tuple[float, Conditions]]:
    present = np.logical_and.reduce([bins >= 0 for bins, _ in binned])
    shape = tuple(len(firsts) for _, firsts in binned)
    if np.prod(shape) > _LARGEST_TABLE or not (gains[present] > 0).any():
        return
    places = np.ravel_multi_index([bins[present] for bins, _ in binned], shape)
    table = np.bincount(places, gains[present], int(np.prod(shape))).reshape(shape)
    for directions in product(*((0,) if each.is_named else (1, -1) for each in features)):
        sums = table
        for axis, direction in enumerate(directions):
            if direction:
                sums = (
                    sums.cumsum(axis)
                    if direction > 0
                    else np.flip(np.flip(sums, axis).cumsum(axis), axis)
                )
        best = np.unravel_index(sums.argmax(), shape)
        if sums[best] >= 2:
            parts = zip(features, binned, directions, map(int, best), strict=True)
            seed = {f.name: _choice(ledger, f.name, b[1], way, at) for f, b, way, at in parts}
            yield float(sums[best]), seed


def _choice(ledger: DecisionTable, name: str, firsts: Ints, direction: int, place: int) -> Choice:
    edges = [*firsts.tolist(), len(ledger.levels[name])]
    if not direction:
        return frozenset({place})
    return range(edges[place + 1]) if direction > 0 else range(edges[place], edges[-1])
