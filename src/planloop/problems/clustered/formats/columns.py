"""The tables that `clustered` reads."""

from dataclasses import replace

from planloop.optimisation.routing.io import columns as cvrp
from planloop.optimisation.routing.io.distance_table import DISTANCES
from planloop.tables.declaration import Column, Table

_CVRP = {column.name: column for column in cvrp.CUSTOMERS.columns}
_CLUSTER = Column(
    "cluster", "id", aliases=("cluster id", "cluster no", "zone", "district", "area", "group")
)
_DEMAND = replace(_CVRP["demand"], blank=False)
_UNSUPPORTED = {"time windows": cvrp.WINDOW_HEADINGS, **cvrp.CUSTOMERS.refused}

CUSTOMERS = replace(
    cvrp.CUSTOMERS,
    columns=(
        *(_CVRP[name] for name in ("customer", "x", "y", "latitude", "longitude", "depot", "date")),
        # The depot is in no cluster, and the demands may come in a table of their own.
        replace(_CLUSTER, blank=True),
        replace(_CVRP["demand"], required=False),
    ),
    refused=_UNSUPPORTED,
    misnamed={},
)
DEMANDS = Table(
    "table of demands",
    (_CLUSTER, _DEMAND, _CVRP["date"]),
    unique=("cluster",),
    refused=_UNSUPPORTED,
    has_order_lines=True,
)
STORED_DEMANDS = replace(DEMANDS, has_order_lines=False)
HISTORY = Table(
    "history",
    (*(column for column in cvrp.HISTORY.columns if column.name == "date"), _CLUSTER, _DEMAND),
    unique=("date", "cluster"),
    refused=_UNSUPPORTED,
    has_order_lines=True,
)
MEMBERS = Table("table of members", (_CVRP["customer"], _CLUSTER), unique=("customer",))
TABLES = (CUSTOMERS, DEMANDS, HISTORY, DISTANCES, cvrp.PLAN)
