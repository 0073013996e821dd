"""A week's ids, and the limits of what a file may hold."""

import re

from planloop.problems.timber.instance import Instance, RoadNetwork

LARGEST = 1e9
NO_ROUTE = 9999
"""The least km or minutes that are a router's sign for no road. No duty lasts that long."""
INFINITE = re.compile(r"\+?(inf|infinity|∞)", re.IGNORECASE)
DAY = 1440
LAST_HOUR = 24
"""A bare time up to this is more likely an hour than a minute."""
LAST_MINUTE = 2880
MAX_DAYS = 14
MAX_IDS = 2000
"""Of each kind, since every pair of sites, and of a site and a product, takes memory."""
ROAD_ENDS = {
    "out": ("base", "forest"),
    "loaded": ("forest", "mill"),
    "back": ("mill", "forest"),
    "home": ("mill", "base"),
}
"""The fields of `RoadNetwork` that hold roads, with the kinds of their origins and destinations."""
CLOCKS = {"load_clock": "load_start", "unload_clock": "unload_start"}
"""The columns in which a written plan repeats its minutes for people."""


def sites_of(network: RoadNetwork) -> dict[str, tuple[str, ...]]:
    """The ids of a network's bases, forests and mills, by kind."""
    return {"base": network.bases, "forest": network.forests, "mill": network.mills}


def ids_of(instance: Instance) -> dict[str, tuple[str, ...]]:
    """The ids of a week's sites, trucks and products, by kind."""
    trucks = tuple(truck.id for truck in instance.trucks)
    return sites_of(instance.network) | {"truck": trucks, "product": instance.products}
