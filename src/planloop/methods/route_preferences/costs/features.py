"""What the arc classifier knows about an arc: its history, its length and its ends' groups.

An arc's *rate* is the weighted share of the remembered days with both its ends on which it was
driven. Past routes are first projected onto the day to plan: if A, B, C was driven and B has no
order today, that counts for the arc from A to C.
"""

import datetime as dt
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.methods.route_preferences.costs.memory import ABSENT, Memory, Stops
from planloop.optimisation.routing.model.instance import CustomerId, Instance

_NEIGHBOURS = 20
_MAX_DRIVEN_PER_NODE = 15
_SMOOTHING = 0.02
"""Added to a rate's weighted days, so that a day of next to no weight proves nothing."""


class Arcs(NamedTuple):
    """A day's candidate arcs, with their features by name."""

    tails: Ints
    heads: Ints
    features: dict[str, Floats]

    @property
    def rows(self) -> Floats:
        """The features as a matrix, with a row for each arc."""
        return np.array(list(self.features.values())).T

    @property
    def novelty(self) -> float:
        """How new the day is: 0 if close customers were often served on one day, 1 if never."""
        close = self.features["rank_out"] <= np.log1p(5)
        close &= (self.tails > 0) & (self.heads > 0)
        if not close.any():
            return 0.0
        # Squared, so that a few new customers do not overrule the history of all the others.
        return float(np.exp(-3 * self.features["days"][close]).mean() ** 2)


def relative_lengths(distances: Floats) -> Floats:
    """Distances in units of the usual distance between close customers."""
    close = np.sort(distances[1:], axis=1)[:, 1:6]
    positive = close[close > 0] if close.any() else distances[distances > 0]
    return distances / (float(np.median(positive)) if positive.size else 1.0)


def candidate_arcs(
    instance: Instance,
    lengths: Floats,
    groups: Mapping[str, Ints],
    memory: Memory,
    date: dt.date | None,
    forgotten: Collection[CustomerId] = (),
) -> Arcs:
    """The arcs between close customers, those of the depot, and those driven most often."""
    nodes = len(lengths)
    stops = memory.stops(instance, date, forgotten)
    driven = _projected(stops)
    ranks = np.full((nodes, nodes), _NEIGHBOURS + 1, np.int8)
    nearest = np.argsort(lengths, axis=1)[:, : _NEIGHBOURS + 1]
    np.put_along_axis(ranks, nearest, np.arange(nearest.shape[1]), axis=1)
    chosen = ranks <= _NEIGHBOURS
    keys, counts = np.unique(driven.tails * nodes + driven.heads, return_counts=True)
    chosen.flat[keys[np.argsort(-counts, kind="stable")[: _MAX_DRIVEN_PER_NODE * nodes]]] = True
    chosen[0] = True
    chosen |= chosen.T
    np.fill_diagonal(chosen, False)
    tails, heads = np.nonzero(chosen)

    driven = _Driven(*(part[chosen[driven.tails, driven.heads]] for part in driven))
    weekdays = np.array([day.date.weekday() for day in memory.days] or [ABSENT])
    same_weekday = None if date is None else weekdays == date.weekday()
    features = _history(stops, driven, same_weekday, tails, heads, nodes)
    features |= {
        "length": np.log1p(lengths[tails, heads]),
        "length_back": np.log1p(lengths[heads, tails]),
        "rank_out": np.log1p(ranks[tails, heads], dtype=float),
        "rank_in": np.log1p(ranks[heads, tails], dtype=float),
        "tail_to_depot": np.log1p(lengths[tails, 0]),
        "depot_to_head": np.log1p(lengths[0, heads]),
        "from_depot": 1.0 * (tails == 0),
        "to_depot": 1.0 * (heads == 0),
    }
    for column, group in groups.items():
        known = (group[tails] != ABSENT) & (group[heads] != ABSENT)
        features[f"same:{column}"] = 1.0 * (known & (group[tails] == group[heads]))
        features[f"other:{column}"] = 1.0 * (known & (group[tails] != group[heads]))
    return Arcs(tails, heads, features)


class _Driven(NamedTuple):
    day: Ints
    tails: Ints
    heads: Ints


def _projected(stops: Stops) -> _Driven:
    """The arcs of the remembered routes, once the absent customers are skipped."""
    day, route, node = (part[stops.node != ABSENT] for part in stops)
    first, last = np.diff(route, prepend=-1) != 0, np.diff(route, append=-1) != 0
    tails = np.concatenate([np.where(first, 0, np.roll(node, 1)), node[last]])
    heads = np.concatenate([node, 0 * node[last]])
    moves = tails != heads
    return _Driven(np.concatenate([day, day[last]])[moves], tails[moves], heads[moves])


def _day_weights(similarity: Floats, same_weekday: Flags | None) -> dict[str, Floats]:
    """Seven views of which remembered days matter, among which the classifier chooses.

    `similarity` is the Jaccard index of each day's customers with those of the day to plan.
    """
    age = np.arange(len(similarity))[::-1]
    behind = similarity - similarity.max()
    weekday = np.exp(30 * behind) if same_weekday is None else 1.0 * same_weekday[: len(age)]
    weeks = np.cumsum(weekday[::-1])[::-1] - weekday
    weights = {
        "all": 0.99**age,
        "recent": 0.8**age,
        "weekday": weekday * 0.9**weeks,
        "last_weekday": weekday * 0.4**weeks,
        "latest_weekday": weekday * 0.1**weeks,
        "similar": np.exp(30 * behind) * 0.97**age,
        "blend": np.exp(15 * behind) * 0.97**age * (0.1 + 0.9 * weekday),
    }
    return {name: weight / (weight.max() or 1.0) for name, weight in weights.items()}


def _history(
    stops: Stops, driven: _Driven, same_weekday: Flags | None, tails: Ints, heads: Ints, nodes: int
) -> dict[str, Floats]:
    """Each arc's rates under each weighting of the days."""
    days = 1 + stops.day.max(initial=0)
    present = stops.node != ABSENT
    route_of = np.full((nodes, days), ABSENT, np.int32)
    route_of[stops.node[present], stops.day[present]] = stops.route[present]
    served = route_of != ABSENT
    shared = served.sum(axis=0)
    absent = np.bincount(stops.day[~present], minlength=days)
    similarity = shared / np.maximum(1, absent + served.any(axis=1).sum())
    weights = _day_weights(similarity, same_weekday)
    served[0] = shared > 0

    keys = tails * nodes + heads
    arc = np.searchsorted(keys, driven.tails * nodes + driven.heads)
    reverse = np.searchsorted(keys, heads * nodes + tails)
    both = served[tails] & served[heads]
    by_day = np.array(list(weights.values()), np.float32)
    supports = by_day @ both.T
    together = by_day @ (both & (route_of[tails] == route_of[heads])).T
    features = {
        "days": np.log1p(both.sum(axis=1)),
        "times": np.log1p(np.bincount(arc, minlength=len(keys))),
        "new_tail": 1 / (1 + served.sum(axis=1))[tails],
        "new_head": 1 / (1 + served.sum(axis=1))[heads],
    }
    for (name, weight), support, on_one_route in zip(
        weights.items(), supports, together, strict=True
    ):
        rate = np.bincount(arc, weight[driven.day], len(keys)) / (support + _SMOOTHING)
        features |= {
            f"rate_{name}": rate,
            f"reverse_{name}": rate[reverse],
            f"out_share_{name}": rate / (np.bincount(tails, rate)[tails] + _SMOOTHING),
            f"in_share_{name}": rate / (np.bincount(heads, rate)[heads] + _SMOOTHING),
            f"one_route_{name}": on_one_route / (support + _SMOOTHING),
            f"support_{name}": support / (weight.sum() + _SMOOTHING),
        }
    # These describe the whole day: how like the past it is, and how steady the routes have been.
    usual = weights["last_weekday"]
    of_day = {"best_similarity": similarity.max()}
    of_day["weekday_similarity"] = usual @ similarity / (usual.sum() + _SMOOTHING)
    for name in ("last_weekday", "recent", "similar"):
        rate = features[f"rate_{name}"].clip(max=1)
        of_day[f"steadiness_{name}"] = rate @ rate / (rate.sum() + _SMOOTHING)
    return features | {name: np.full(len(keys), value) for name, value in of_day.items()}
