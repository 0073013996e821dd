"""What a model's numbers say about its integer variables."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.mip.period import COST, Description, Names
from planloop.problems.mip.instance import Instance, NameList

if TYPE_CHECKING:
    import pandas as pd

_MAX_FAMILIES = 12
_ONE_FAMILY = "all variables"


def describe(instance: Instance, chosen: Ints, sign: float, known: Names) -> Description:
    """The variables at these positions. `sign` turns the costs into those of a minimum."""
    low, high, count = instance.low, instance.high, len(instance.costs)
    columns = {
        COST: sign * instance.costs,
        "lower bound": instance.lower,
        "upper bound": instance.upper,
        "rows": np.bincount(instance.columns, minlength=count).astype(float),
        "side of = rows": _mean_side(instance, low, low == high),
        "side of <= rows": _mean_side(instance, high, (low < high) & np.isfinite(high)),
        "side of >= rows": _mean_side(instance, low, (low < high) & np.isfinite(low)),
    }
    cells = {
        "costs": _series(instance.costs, instance.variables),
        "lower bounds": _series(instance.lower, instance.variables),
        "upper bounds": _series(instance.upper, instance.variables),
        "lower sides": _series(low, instance.rows),
        "upper sides": _series(np.where(low < high, high, np.inf), instance.rows),
        "sums of coefficients": _series(instance.row_sums(instance.weights), instance.rows),
    }
    names = instance.variables.names
    return Description(
        [names[at] for at in chosen.tolist()],
        families_of(instance, chosen, known),
        {name: np.where(np.isfinite(each), each, np.nan)[chosen] for name, each in columns.items()},
        {name: series for name, series in cells.items() if len(series)},
    )


def families_of(instance: Instance, chosen: Ints, known: Names) -> dict[str, Ints]:
    """The places among the chosen variables of each stem's. Too many stems make one family."""
    stems, members = instance.variables.stems, dict[str, list[int]]()
    for place, at in enumerate(chosen.tolist()):
        members.setdefault(stems[at], []).append(place)
    # Once there is one family, a period with fewer stems must not seem to bring new ones.
    if members and (len(members) > _MAX_FAMILIES or _ONE_FAMILY in known):
        return {_ONE_FAMILY: np.arange(len(chosen))}
    return {stem: np.array(places) for stem, places in members.items()}


def _mean_side(instance: Instance, sides: Floats, is_counted: Flags) -> Floats:
    """By variable, the mean over its counted rows of the side divided by its coefficient."""
    owners, count = instance.owners, len(instance.costs)
    kept = is_counted[owners]
    columns, ratios = instance.columns[kept], sides[owners[kept]] / instance.weights[kept]
    sums, times = np.bincount(columns, ratios, count), np.bincount(columns, minlength=count)
    means: Floats = sums / np.where(times > 0, times, np.nan)
    return means


def _series(values: Floats, names: NameList) -> "pd.Series":
    import pandas as pd

    series, is_finite = pd.Series(values, _index(names)), np.isfinite(values)
    return series if is_finite.all() else series[is_finite]


@lru_cache(8)
def _index(names: NameList) -> "pd.Index":
    import pandas as pd

    return pd.Index(names.names, dtype=object)
