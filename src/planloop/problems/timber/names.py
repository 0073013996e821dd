"""A week's ids, and the limits of what a file may hold."""

from collections.abc import Sequence

from planloop.problems.timber.instance import Instance, Network
from planloop.tables.faults import quoted
from planloop.tables.ids import loosely

LARGEST = 1e9
LAST_MINUTE = 2880
MOST_DAYS = 14
ROAD_ENDS = {
    "out": ("base", "forest"),
    "loaded": ("forest", "mill"),
    "back": ("mill", "forest"),
    "home": ("mill", "base"),
}
"""The fields of `Network` that hold roads, with the kinds of their origins and destinations."""
CLOCKS = {"load_clock": "load_start", "unload_clock": "unload_start"}
"""The columns in which a written plan repeats its minutes for people."""

_NAMED = 12


def sites_of(network: Network) -> dict[str, tuple[str, ...]]:
    return {"base": network.bases, "forest": network.forests, "mill": network.mills}


def ids_of(instance: Instance) -> dict[str, tuple[str, ...]]:
    trucks = tuple(truck.id for truck in instance.trucks)
    return sites_of(instance.network) | {"truck": trucks, "product": instance.products}


def choices(name: object, known: Sequence[str]) -> str:
    """The remedy for an unknown id."""
    meant = [each for each in known if loosely(each) == loosely(str(name))]
    if meant:
        return f"Did you mean {quoted(meant[0])}?"
    more = f" and {len(known) - _NAMED} more" if len(known) > _NAMED else ""
    return f"Use one of {', '.join(map(quoted, known[:_NAMED]))}{more}."
