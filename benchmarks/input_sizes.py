"""Each format at any size. A size counts what the file has most of, so its bytes follow it."""

import datetime as dt
import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from planloop.config.setup import configure_problem
from planloop.config.yaml_text import parse_yaml
from planloop.core.problem import Known
from planloop.problems.timber.formats.weekly_json import as_json
from planloop.tables.files.text import read_text
from planloop.tables.files.write import write_rows

Files = Mapping[str, str | list[dict[str, Any]]]


@dataclass(frozen=True)
class Format:
    problem: str
    usual: int
    unit: str
    files: Callable[[int], Files]
    """The first is the instance, or in its folder. A `history` or a `config` is read instead."""
    keys: Mapping[str, Any] = field(default_factory=dict)

    def reading(self, folder: Path, size: int) -> Callable[[], object]:
        """Write the files, and return what reads them."""
        files = self.files(size)
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                (folder / name).write_text(content)
            else:
                write_rows(content, folder / name)
        if "config" in files:
            return lambda: parse_yaml(read_text(folder / "config"), "config")
        keys = {k: str(folder / v) if str(v) in files else v for k, v in self.keys.items()}
        base = folder / Path(next(iter(files))).parts[0]
        if "history" not in files:
            return lambda: configure_problem(self.problem, keys)[1].read_instance(base)
        problem = configure_problem(self.problem, keys)[1]
        known = Known(problem.read_instance(base))
        return lambda: problem.read_periods([folder / "history"], known)


def _rows(header: str, row: str, numbers: Iterable[int]) -> str:
    """`row` may use its number `n`, and `x` and `y`, which scatter."""
    lines = (row.format(n=n, x=n * 37 % 1009, y=n * 91 % 997 + 1) for n in numbers)
    return "\n".join([header, *lines, ""]).lstrip("\n")


def _vrplib(size: int, sets: str = "") -> str:
    head = f"DIMENSION: {size}\nCAPACITY: 5000\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION"
    rest = sets or _rows("DEMAND_SECTION\n1 0", "{n} {y}", range(2, size + 1))
    return _rows(head, "{n} {x} {y}", range(1, size + 1)) + rest


def _gvrp(size: int) -> Files:
    sets = "".join(f"{n} {n + 1} -1\n" for n in range(1, size))
    demands = _rows("DEMAND_SECTION", "{n} {y}", range(1, size))
    return {"a.gvrp": _vrplib(size, f"GVRP_SET_SECTION\n{sets}{demands}")}


def _solomon(size: int) -> Files:
    head = f"A\nVEHICLE\nNUMBER CAPACITY\n{size} 99\nCUST NO. XCOORD.\n0 0 0 0 0 9999 0"
    return {"a.txt": _rows(head, "{n} {x} {y} 5 {y} 5000 10", range(1, size))}


def _iori(size: int) -> Files:
    head = "Capacity - height - width of vehicles\n99 40 20\nNode - x - y - demand\n0 0 0 0"
    items = _rows("Node - number of items - h - w", "{n} 2 4 5 6 7", range(1, size))
    return {"a.txt": _rows(head, "{n} {x} {y} 5", range(1, size)) + items}


def _customers(size: int) -> str:
    return _rows("id,x,y,demand\ndepot,0,0,0", "C{n},{x},{y},5.5", range(size))


def _workbook(size: int) -> Files:
    rows = [{"id": f"C{n}" if n else "depot", "x": n, "y": 1.5, "demand": 0} for n in range(size)]
    return {"a.xlsx": rows}


def _matrix(cells: int) -> Files:
    ids = ["depot", *(f"C{n}" for n in range(math.isqrt(cells) - 1))]
    rows = (",".join([name, *(f"{n}.5" for n in range(len(ids)))]) for name in ids)
    return {"a.csv": _customers(len(ids) - 1), "b.csv": "\n".join([",".join(["", *ids]), *rows])}


def _history(days: int) -> Files:
    dates = (dt.date(2020, 1, 1) + dt.timedelta(day) for day in range(days))
    rows = "".join(_rows("", f"{date},C{{n}},{{y}}", range(100)) for date in dates)
    return {"a.csv": _customers(100), "history": f"date,customer,demand\n{rows}"}


def _foodmart(size: int) -> Files:
    orders = _rows(f"{size}\nnumProducts product quantity", "2 {x} 3 {y} 1", range(size))
    return {"a": orders, "b.csv": _rows("product,location", "{n},1-5", range(1009))}


def _terminal(size: int) -> Files:
    lanes = size // 20
    options = "".join(f"K{n},L{(n + k) % lanes}\n" for n in range(size) for k in range(3))
    return {
        "a/lanes.csv": _rows("lane,capacity", "L{n},50", range(lanes)),
        "a/options.csv": f"commodity,lane\n{options}",
        "a/volumes.csv": _rows("commodity,volume", "K{n},{y}.5", range(size)),
    }


def _week_as_tables(forests: int) -> Files:
    roads = (_rows("", f"F{{n}},M{mill},{{y}},60", range(forests)) for mill in range(20))
    return {
        "a/trucks.csv": _rows("truck,base,capacity", "V{n},M0,40", range(forests)),
        "a/supply.csv": _rows("forest,product,tonnes", "F{n},pine,{y}", range(forests)),
        "a/demand.csv": _rows("mill,product,tonnes", "M{n},pine,{y}", range(20)),
        "a/hours.csv": _rows("mill,opens,closes", "M{n},7:00,17:00", range(20)),
        "a/roads.csv": "from,to,km,minutes\n" + "".join(roads),
    }


def _week_as_json(forests: int) -> Files:
    with TemporaryDirectory() as folder:
        week: Any = FORMATS["Tables of `timber`"].reading(Path(folder), forests)()
    return {"a.json": json.dumps(as_json(week))}


_CVRP = {"problem.capacity": 5000}
_FLOOR = {"problem.aisles": 20, "problem.positions": 30}
_ITEMS = "id,x,y,width,length\ndepot,0,0,,"
FORMATS = {
    "VRPLIB": Format("cvrp", 1000, "customers", lambda size: {"a.vrp": _vrplib(size)}),
    "GVRP": Format("clustered", 500, "customers", _gvrp),
    "Solomon": Format("cvrp", 200, "customers", _solomon),
    "Iori": Format("loading", 200, "customers", _iori),
    "Foodmart": Format(
        "picking", 1000, "orders", _foodmart, _FLOOR | {"problem.locations": "b.csv"}
    ),
    "Customers, CSV": Format("cvrp", 1000, "customers", lambda n: {"a.csv": _customers(n)}, _CVRP),
    "Customers, `.xlsx`": Format("cvrp", 1000, "customers", _workbook, _CVRP),
    "Distance matrix": Format(
        "cvrp", 20_000, "cells", _matrix, _CVRP | {"problem.distances": "b.csv"}
    ),
    "History of 100 customers": Format("cvrp", 60, "days", _history, _CVRP),
    "Items of `loading`": Format(
        "loading",
        200,
        "customers",
        lambda size: {"a.csv": _rows(_ITEMS, "C{n},{x},{y},1.2,0.8", range(size))},
        {"problem.floor": [2.4, 13.6]},
    ),
    "Order lines": Format(
        "picking",
        2000,
        "lines",
        lambda size: {"a.csv": _rows("order,sku,location,qty", "S{n},{x},3-7,2", range(size))},
        _FLOOR,
    ),
    "Tables of `loadplan`": Format("loadplan", 2000, "commodities", _terminal),
    "Tables of `timber`": Format("timber", 50, "forests", _week_as_tables),
    "JSON of `timber`": Format("timber", 50, "forests", _week_as_json),
    "JSON of `packing`": Format(
        "packing",
        200,
        "items",
        lambda size: {"a.json": json.dumps({"floor": [20, 10], "items": [[1.5, 2]] * size})},
    ),
    "A table of `pyomo`": Format(
        "pyomo",
        2000,
        "rows",
        lambda size: {
            "a/offers.csv": _rows("person,shift,price", "P{n},S{x},{y}.5", range(size)),
            "a/model.py": "def build(tables): ...\n",
        },
    ),
    "A config": Format(
        "", 100, "keys", lambda size: {"config": _rows("", "k{n}: {x}", range(size))}
    ),
}
