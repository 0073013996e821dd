"""What rules about the user's decisions can say, and in which words."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from planloop.optimisation.decisions.table import Feature, Vocabulary
from planloop.problems.pyomo.guidance.catalogue import Catalogue
from planloop.problems.pyomo.guidance.features import FeatureValues, names_of
from planloop.problems.pyomo.settings import PyomoSettings

_MAX_STEPS = 12
_KINDS = ("label", "step", "amount")


def vocabulary(catalogues: Sequence[Catalogue], settings: PyomoSettings) -> Vocabulary:
    """The features and scopes that rules may use, given these periods' decisions."""
    variable, keys = settings.keyed_decision(), settings.keys
    everything = [found for catalogue in catalogues for found in catalogue.found]
    called = names_of(everything)
    periods: dict[str, list[FeatureValues]] = defaultdict(list)
    for found in everything:
        periods[called[found.full]].append(found)
    ranked = sorted(periods, key=lambda name: _rank(periods[name]))
    features = tuple(_feature(name, periods[name]) for name in ranked)
    pairs = combinations(keys, 2) if len(keys) > 2 else ()
    return Vocabulary(f"{variable} is", features, (*((key,) for key in keys), *pairs, ()))


def _feature(name: str, periods: Sequence[FeatureValues]) -> Feature:
    is_weekday = periods[0].origin == "weekday" and name == "weekday"
    return Feature(name, _kind(periods), phrase="on {}" if is_weekday else f"with {name} {{}}")


def _rank(periods: Sequence[FeatureValues]) -> tuple[int, int]:
    """Attributes come before ids, because a rule on one of them reaches new ids."""
    if periods[0].origin == "key":
        return 1, 0
    return 2 if all(found.is_alias for found in periods) else 0, _KINDS.index(_kind(periods))


def _kind(periods: Sequence[FeatureValues]) -> Literal["label", "step", "amount"]:
    if any(found.column.dtype == object for found in periods):
        return "label"
    values = np.concatenate([found.column for found in periods])
    distinct = np.unique(values[~np.isnan(values)])
    few = periods[0].origin == "key" or len(distinct) <= _MAX_STEPS
    return "step" if few and not (distinct % 1).any() else "amount"
