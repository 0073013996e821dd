"""The tables that `loading` reads."""

from dataclasses import replace

from planloop.optimisation.routing.io import columns as cvrp
from planloop.optimisation.routing.io.distance_table import DISTANCES
from planloop.optimisation.routing.model.instance import MAX_VALUE
from planloop.tables.declaration import Column, Table

MAX_ITEMS = 100_000

_CVRP = {column.name: column for column in cvrp.CUSTOMERS.columns}
# In a table of items, `id` may be the item's.
_CUSTOMER = replace(_CVRP["customer"], synonyms=(), aliases=("id", *_CVRP["customer"].aliases))
_SIZE = Column("width", "number", True, True, 0, MAX_VALUE, is_amount=False)
_SIZES = (
    replace(_SIZE, aliases=("w", "breadth", "item width")),
    replace(_SIZE, name="length", aliases=("l", "depth", "item length", "height", "h")),
)
DETAILS = ("demand", "x", "y", "latitude", "longitude", "service_time", "earliest", "latest")
"""The columns that describe a customer, and not one of its items."""
WEIGHTS = ("demand", "weight", "line_weight")
"""The columns that weigh a customer's goods, one item, and all items of a row."""
_ORDERED = Column("quantity", "integer", False, True, 0, MAX_ITEMS, is_ordered=True)
_WEIGHT = replace(_ORDERED, name="weight", kind="number", most=MAX_VALUE)
_OTHERS = (
    replace(_ORDERED, aliases=("qty", "count", "pieces")),
    replace(_WEIGHT, aliases=("unit weight", "mass", "kg")),
    replace(_WEIGHT, name="line_weight"),
    # Like the other details, it may stand on each of a customer's rows.
    replace(_CVRP["demand"], required=False, aliases=(), is_amount=False),
    *(_CVRP[name] for name in DETAILS[1:]),
)
_OPTIONAL = (*(replace(size, required=False) for size in _SIZES), *_OTHERS)

ITEMS = replace(
    cvrp.CUSTOMERS,
    name="table of items",
    columns=(_CUSTOMER, *_SIZES, *_OTHERS, _CVRP["date"]),
    unique=(),
)
ORDERS = replace(
    ITEMS,
    name="table of customers or items",
    columns=(_CUSTOMER, *_OPTIONAL, _CVRP["depot"], _CVRP["date"]),
)
HISTORY = replace(ORDERS, name="history", columns=(cvrp.HISTORY.columns[0], _CUSTOMER, *_OPTIONAL))
FLOOR = Table("floor", tuple(replace(size, blank=False) for size in _SIZES))
STORED = Table("table of items", (_CUSTOMER, *FLOOR.columns))
PLAN = Table(
    "plan",
    (
        *cvrp.PLAN.columns,
        # A stop without items has a row too.
        Column("item", "integer", blank=True),
        Column("x", "number", blank=True),
        Column("y", "number", blank=True),
    ),
    derived=(*cvrp.WRITTEN, "width", "length", "east", "north"),
)
TABLES = (ORDERS, HISTORY, DISTANCES, PLAN)
