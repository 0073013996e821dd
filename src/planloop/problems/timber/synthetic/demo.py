"""The demo's synthetic company: twelve trucks, ten forests and five mills."""

from pathlib import Path

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.problem import Demo
from planloop.problems.timber.formats.weekly_json import write_json
from planloop.problems.timber.instance import Instance, RoadNetwork, Roads, Truck

# In km from the first mill.
_BASES = [(10, 15), (85, 30), (40, -55), (-45, 20)]
_MILLS = [(0, 0), (70, 45), (55, -40), (-30, 50), (-50, -25)]
_FORESTS = [
    *[(45, 80), (110, 10), (95, -65), (15, -85), (-70, -60)],
    *[(-95, 15), (-60, 90), (5, 70), (40, 5), (-25, -45)],
]
_OPENING_HOURS = [(360, 1080), (420, 1020), (480, 1020), (420, 1020), (420, 960)]
# Tonnes of sawlogs and of pulpwood.
_SUPPLY = [
    *[(160, 0), (120, 90), (0, 150), (110, 70), (90, 0)],
    *[(0, 120), (140, 40), (70, 110), (200, 0), (60, 130)],
]
_DEMAND = [(380, 0), (0, 330), (290, 0), (0, 380), (280, 0)]
_KM_AN_HOUR = 70


def write_demo(folder: Path) -> Demo:
    """Write the demo's week into the folder, and return it with the demo's settings."""
    bases, forests, mills = _named("HB", _BASES), _named("F", _FORESTS), _named("M", _MILLS)
    slots = tuple(tuple(range(opens, closes, 45)) for opens, closes in _OPENING_HOURS)
    legs = (_BASES, _FORESTS), (_FORESTS, _MILLS), (_MILLS, _FORESTS), (_MILLS, _BASES)
    network = RoadNetwork(bases, forests, mills, slots, *(_roads(*ends) for ends in legs))
    trucks = tuple(Truck(f"V{n + 1}", bases[n // 3], 35 if n % 6 == 5 else 40) for n in range(12))
    amounts = np.array(_SUPPLY, float), np.array(_DEMAND, float)
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "synthetic_week.json"
    write_json(Instance(network, trucks, ("sawlogs", "pulpwood"), *amounts, days=5), path)
    overrides = {
        "label.seconds": 0.5,
        "solve.seconds": 1.5,
        "split.validation": 10,
        "split.test": 10,
        "method.tuning_periods": 4,
    }
    return Demo(path, periods=60, overrides=overrides)


def _named(prefix: str, places: list[tuple[int, int]]) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, len(places) + 1))


def _roads(origins: list[tuple[int, int]], destinations: list[tuple[int, int]]) -> Roads:
    offsets = np.array(origins)[:, None] - np.array(destinations)
    km: Floats = np.round(1.25 * np.sqrt((offsets**2).sum(axis=2)))
    return Roads(km, np.round(60 * km / _KM_AN_HOUR))
