"""One week: the roads, the fleet, the wood, and what was proposed and done."""

import datetime as dt
from dataclasses import dataclass

from planloop.core.arrays import Floats
from planloop.core.solving import Plan


@dataclass(frozen=True, eq=False)
class Roads:
    """A row per origin and a column per destination. Both are infinite where there is no road."""

    km: Floats
    minutes: Floats


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """The places, the mills' unloading times, and the four kinds of road between places."""

    bases: tuple[str, ...]
    forests: tuple[str, ...]
    mills: tuple[str, ...]
    slots: tuple[tuple[int, ...], ...]
    """For each mill, the minutes after midnight at which unloading may start, ascending."""
    out: Roads
    """From a base to a forest."""
    loaded: Roads
    """From a forest to a mill."""
    back: Roads
    """From a mill to a forest."""
    home: Roads
    """From a mill to a base."""


@dataclass(frozen=True)
class Truck:
    """A truck with its capacity in tonnes. A self-loading one needs no site's loader."""

    id: str
    base: str
    capacity: float
    self_loading: bool = False


@dataclass(frozen=True, eq=False)
class Instance:
    """One week's fleet, supply and demand on a network, with its plans if any are recorded."""

    network: RoadNetwork
    trucks: tuple[Truck, ...]
    products: tuple[str, ...]
    supply: Floats
    """Tonnes, by forest and product."""
    demand: Floats
    """Tonnes, by mill and product."""
    days: int
    first_day: dt.date | None = None
    executed: Plan | None = None
    """What was really done. It names only this week's ids, but need not pass the check."""
    planned: Plan | None = None
    """What the optimiser had proposed."""
    renumbered: str | None = None
    """Why its ids cannot mean what they mean in the pipeline, so that no learned rule applies."""
    lock_fault: str | None = None
    """Which lock or ban names what it lacks. That matters only once it is planned or checked."""
