"""Synthetic periods around any base, and the base of the demo."""

import datetime as dt
import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from planloop.core.problem import Demo, Period
from planloop.problems.mip.instance import Instance

_DEPOTS, _CUSTOMERS, _NEAREST = 100, 200, 15
_DEMO_PERIODS = 24
_DEMO_OVERRIDES = {
    "split.validation": 3,
    "split.test": 6,
    "label.seconds": 1.5,
    "label.reference_factor": 3,
    "solve.seconds": 0.5,
}


def simulate(
    base: Instance, dates: Iterable[dt.date], noise: float, seed: int
) -> Iterator[Period[Instance]]:
    """The base with each cost times a random factor. Its plans all stay feasible."""
    for date in dates:
        draws = np.random.default_rng([seed, date.toordinal()])
        # Rounded, because the last digit of an exponential differs between machines.
        factors = draws.lognormal(0, noise, len(base.costs)).round(4)
        yield Period(date, replace(base, place=f"the period {date}", costs=base.costs * factors))


def write_demo(folder: Path) -> Demo:
    """A capacitated facility location model: which depots to hire, and whom each one serves."""
    draw = random.Random(0).random
    sites, homes = ([(draw(), draw()) for _ in range(count)] for count in (_DEPOTS, _CUSTOMERS))
    demands = [5 + int(30 * draw()) for _ in homes]
    sizes = [20 + int(220 * draw()) for _ in sites]
    costs = [f"+ {int(90 * draw() + 105 * math.sqrt(s))} hire[D{d}]" for d, s in enumerate(sizes)]
    loads = [[f"- {size} hire[D{depot}]"] for depot, size in enumerate(sizes)]
    rows = []
    for customer, (home, demand) in enumerate(zip(homes, demands, strict=True)):
        nearest = sorted((math.dist(home, site), depot) for depot, site in enumerate(sites))
        lanes = []
        for distance, depot in nearest[:_NEAREST]:
            lanes.append(lane := f"ship[D{depot},C{customer}]")
            costs.append(f"+ {10 * distance:.2f} {lane}")
            loads[depot].append(f"+ {lane}")
        rows.append(f"demand[C{customer}]: {' + '.join(lanes)} = {demand}")
    rows += [f"capacity[D{depot}]: {' '.join(load)} <= 0" for depot, load in enumerate(loads)]
    hires = (f"hire[D{depot}]" for depot in range(_DEPOTS))
    lines = [
        "\\ Synthetic data",
        "Minimize",
        *costs,
        "Subject To",
        *rows,
        "Binary",
        *hires,
        "End\n",
    ]
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / "depots.lp").write_bytes("\n".join(lines).encode())
    return Demo(path, _DEMO_PERIODS, dict(_DEMO_OVERRIDES))
