"""Synthetic days around a base: new items and, on request, new windows and places."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

from planloop.core.problem import Period
from planloop.optimisation.kernels.draws import Draws
from planloop.problems.loading.formats.limits import Item, with_items
from planloop.problems.loading.geography import placed_anew, with_new_windows
from planloop.problems.loading.instance import Instance, Sites
from planloop.problems.loading.item_classes import customer_items, nearest_class
from planloop.problems.loading.settings import LoadingSimulation
from planloop.tables.faults import Faults, Place

_WIDE = 4
_FEWEST_UNITS = 10


def simulate(
    base: Instance, dates: Iterable[dt.date], settings: LoadingSimulation, seed: int
) -> Iterator[Period[Instance]]:
    packing_class = settings.packing_class or nearest_class(base.cargo)
    # Sizes come in tenths of the floor, for which its own units may be too coarse.
    finer = 1 if min(base.cargo.floor) >= _FEWEST_UNITS else 10
    floor = (base.cargo.floor[0] * finer, base.cargo.floor[1] * finer)
    scale = round(finer / base.unit)
    for date in dates:
        sites = _sites(base.sites, settings, Draws("sites", seed, date.toordinal()))
        draws, faults = Draws("items", seed, date.toordinal()), Faults()
        place = Place(f"The synthetic day {date}")
        sizes = (customer_items(packing_class, floor, draws) for _ in sites.customers)
        items = [[Item(place, x / scale, y / scale) for x, y in own] for own in sizes]
        day = with_items(sites, base.floor, [[], *items], place, faults)
        faults.raise_any()
        yield Period(date, day)


def _sites(base: Sites, settings: LoadingSimulation, draws: Draws) -> Sites:
    # A fleet that just holds the base's items would leave many days without any plan.
    sites, wide = replace(base, vehicles=None), settings.windows == "wide"
    if settings.geography != "base":
        sites = placed_anew(sites, settings.geography, wide, draws)
        return with_new_windows(sites, settings.window_share, draws)
    if settings.windows in (None, "base"):
        return sites
    # The depot keeps its hours, so here the share makes the windows wide.
    return with_new_windows(sites, settings.window_share * (_WIDE if wide else 1), draws)
