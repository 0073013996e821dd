"""A week small enough to check by hand, as JSON and as tables."""

import json

from planloop.core.settings import TableSettings
from planloop.problems.timber.formats.weekly_json import as_json
from planloop.problems.timber.problem import Timber
from planloop.problems.timber.settings import TimberSettings

TABLES = {
    "trucks": "truck,base,capacity,self_loading\nV1,HB1,40,no\nV2,HB1,35,no\nV3,HB1,40,no\n"
    "V4,HB1,30,yes\n",
    "supply": "forest,product,tonnes\nF1,pine,60\nF2,pine,80\nF2,spruce,20\n",
    "demand": "mill,product,tonnes\nM1,pine,100\nM2,spruce,10\n",
    "slots": "mill,start\nM1,07:00\nM1,07:45\nM1,10:00\nM1,20:00\nM2,08:00\n",
    "roads": "from,to,km,minutes\nHB1,F1,10,15\nHB1,F2,30,30\nF1,M1,50,60\nF2,M1,40,45\n"
    "F2,M2,70,60\nM1,F2,42.5,45\nM1,HB1,20,25\nM2,HB1,60,50\n",
}
TRIPS_HEADER = "truck,forest,mill,product,tonnes,load_start,unload_start"


def document():
    """F1 and M2 have no road between them."""
    capacities = {"V1": 40, "V2": 35, "V3": 40, "V4": 30}
    return {
        "metadata": {"week_dates": "2026-03-23|2026-03-27"},
        "sets": {
            "forests": ["F1", "F2"],
            "mills": ["M1", "M2"],
            "products": ["pine", "spruce"],
            "vehicles": list(capacities),
            "home_bases": ["HB1"],
        },
        "vehicles_info": [
            {"id": name, "capacity_GMT": tonnes, "self_loading": name == "V4"}
            for name, tonnes in capacities.items()
        ],
        "home_bases_info": [{"id": "HB1", "vehicles": list(capacities)}],
        "mills_info": [
            {"id": "M1", "interval_starts_min": [420, 465, 600, 1200]},
            {"id": "M2", "interval_starts_min": [480]},
        ],
        "supply_s_fp": {"F1|pine": 60, "F2|pine": 80, "F2|spruce": 20},
        "demand_d_mp": {"M1|pine": 100, "M2|spruce": 10},
        "distance_matrices": {
            "homebase_to_forest_km": [[10, 30]],
            "forest_to_mill_km": [[50, None], [40, 70]],
            "mill_to_forest_km": [[50, 42.5], [None, 70]],
            "mill_to_homebase_km": [[20], [60]],
        },
        "time_matrices": {
            "homebase_to_forest_min": [[15, 30]],
            "forest_to_mill_min": [[60, None], [45, 60]],
            "mill_to_forest_min": [[60, 45], [None, 60]],
            "mill_to_homebase_min": [[25], [50]],
        },
    }


def trip(**changes):
    """V1 leaves at 05:00, reaches M1 just in time, and is home at 08:10."""
    usual = {"truck": "V1", "day": 0, "forest": "F1", "mill": "M1", "product": "pine"}
    return usual | {"tonnes": 10, "load_start": 315, "unload_start": 420} | changes


def plan(*trips):
    return {"trips": list(trips)}


def timber(tables=None, **settings):
    return Timber(TimberSettings(**settings), TableSettings(**tables or {}))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
    return path


def write_tables(folder, tables):
    for name, text in tables.items():
        write(folder / f"{name}.csv", text)
    return folder


def read_tiny(folder, **settings):
    return timber(**settings).read_instance(write(folder / "tiny.json", document()))


def contents(week):
    """All that a week holds, in a form that can be compared."""
    return as_json(week), week.executed, week.planned
