"""Fit the default variant to the samples of many periods."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Ints
from planloop.core.charts import Parity
from planloop.methods.set_surrogate.model import Memory, Model
from planloop.methods.set_surrogate.periods import Sampled, draw
from planloop.methods.set_surrogate.regression.annealing import anneal, steps_for
from planloop.methods.set_surrogate.regression.lasso import fit_sets
from planloop.optimisation.batching.finishing import cost_of
from planloop.optimisation.batching.protocol import Batching
from planloop.optimisation.batching.sets import Owners, Sets

_MAX_ROWS, _MAX_REGIONS, _MAX_REMEMBERED = 40_000, 1500, 400
_PARITY_SETS, _MIN_IN_PARITY, _MOVES_PER_PAIR = 3000, 100, 300


def train(periods: Sequence[Sampled], memory: int) -> tuple[Model, float]:
    """The model and its R². With too many samples or regions, the newest periods count."""
    newest, remembered = _newest(periods), periods[::-1][:_MAX_REMEMBERED]
    keys = list(dict.fromkeys(key for period in remembered for key in period.keys))
    names = list(dict.fromkeys(name for period in newest for name in period.regions))
    place_of = {key: place for place, key in enumerate(keys)}
    places = [np.array([place_of[key] for key in period.keys], np.int64) for period in remembered]
    both = list(zip(remembered, places, strict=True))
    prices = np.concatenate([period.samples.prices for period in newest])
    in_regions = np.vstack([_by_name(period, names) for period in newest])
    weights, opening, r_squared = fit_sets(in_regions, prices)
    regions = {name: float(w) for name, w in zip(names, weights, strict=True)}
    kept = _memory(both, memory)
    return Model("default", keys, regions=regions, opening=opening, memory=kept), r_squared


def parity_of(model: Model, batching: Batching, label: Owners, seed: int) -> Parity:
    """The model's estimated against the true costs, on fresh samples and its own solution."""
    fleet, surrogate = batching.fleet, model.surrogate(batching)
    sets = max(_PARITY_SETS, _MIN_IN_PARITY * (int(label.max()) + 1))
    found = anneal(surrogate, fleet, fleet.packed(), steps_for(fleet, _MOVES_PER_PAIR), seed)
    return surrogate.parity(draw(batching, label, sets, seed), (found, cost_of(batching, found)))


def _newest(periods: Sequence[Sampled]) -> list[Sampled]:
    kept: list[Sampled] = []
    names: set[str] = set()
    rows = 0
    for period in reversed(periods):
        rows += len(period.samples.sets)
        names |= set(period.regions)
        if kept and (rows > _MAX_ROWS or len(names) > _MAX_REGIONS):
            break
        kept.append(period)
    return kept


def _by_name(period: Sampled, names: Sequence[str]) -> NDArray[np.bool_]:
    table = np.zeros((len(period.in_regions), len(names)), bool)
    table[:, [names.index(name) for name in period.regions]] = period.in_regions
    return table


def _memory(periods: Sequence[tuple[Sampled, Ints]], most: int) -> Memory:
    sets = Sets.joined([period.good.renamed(places) for period, places in periods])
    prices = np.concatenate([period.good_prices for period, _ in periods])
    tours = [tour for period, _ in periods for tour in period.tours]
    firsts = np.cumsum([0, *(len(period.good) for period, _ in periods)])
    sizes = np.array([period.in_label for period, _ in periods if period.in_label], np.int64)
    plan_starts = np.append(0, sizes.cumsum()[sizes.cumsum() <= most])
    labels = [
        first + np.arange(period.in_label)
        for first, (period, _) in zip(firsts, periods, strict=False)
    ]
    whole = np.concatenate(labels)[: plan_starts[-1]]
    kept = np.append(whole, np.setdiff1d(sets.cheapest_of_each(prices), whole))[:most]
    stops = list(dict.fromkeys(stop for index in kept for stop in tours[index]))
    place_of = {stop: place for place, stop in enumerate(stops)}
    visits = np.array([place_of[stop] for index in kept for stop in tours[index]], np.int64)
    starts = np.cumsum([0, *(len(tours[index]) for index in kept)])
    return Memory(sets.take(kept), prices[kept], Sets(visits, starts), stops, plan_starts.tolist())
