"""The tables that `cvrp` reads."""

from dataclasses import replace

from planloop.optimisation.routing.io.distance_table import DISTANCES
from planloop.optimisation.routing.model.instance import MAX_VALUE
from planloop.tables.declaration import Column, Table


def _optional(name: str, least: float, most: float, *aliases: str) -> Column:
    return Column(name, "number", False, True, least, most, aliases=aliases, is_amount=False)


def _time(name: str, ends: tuple[str, ...], *aliases: str) -> Column:
    windows = (f"{window} {end}" for window in _WINDOW_WORDS for end in ends)
    own = (f"{name} {what}" for what in ("time", "arrival", "delivery", "start"))
    return Column(name, "time", False, True, 0, MAX_VALUE, aliases=(*windows, *own, *aliases))


_QUANTITY = ("quantity", "qty")
_WINDOW_WORDS = ("window", "time window", "delivery window", "tw", "time")
_CUSTOMER = Column(
    "customer",
    "id",
    synonyms=("id",),
    aliases=("customer id", "customer no", "customer number", "cust no", "client", "client id"),
)
_DATE = Column("date", "date", aliases=("delivery date", "day"))
_DEPOT = Column("depot", "id", required=False, blank=True, aliases=("is depot", "depot id"))
_DETAILS = (
    # The depot's row may leave its demand empty.
    Column("demand", "number", True, True, 0, MAX_VALUE, aliases=_QUANTITY, is_ordered=True),
    _optional("x", -MAX_VALUE, MAX_VALUE, "x coord", "x coordinate", "easting"),
    _optional("y", -MAX_VALUE, MAX_VALUE, "y coord", "y coordinate", "northing"),
    _optional("latitude", -90, 90, "lat"),
    _optional("longitude", -180, 180, "lon", "lng", "long"),
    replace(
        _optional("service_time", 0, MAX_VALUE, "service", "service duration"), kind="duration"
    ),
    _time(
        "earliest",
        ("start", "open", "early", "from", "begin"),
        *("ready", "ready time", "open", "opens", "opens at", "open time", "opening time"),
        *("start time", "deliver after"),
    ),
    _time(
        "latest",
        ("end", "close", "late", "to", "until"),
        *("due", "due time", "due date", "close", "closes", "closes at", "close time"),
        *("closing time", "end time", "deliver before", "deliver by", "deadline"),
    ),
)
WINDOW_HEADINGS = (
    r".*(time|delivery)windows?.*|(tw|window)(start|end|open|close|early|late|from|to|begin)?"
    r"|(earliest|latest)(time|arrival|delivery|start)?|(ready|due)(time|date)?"
    r"|(open|opens|opening|close|closes|closing)(time|hours|at)|opens?|closes?"
    r"|(start|end)time|time(from|to)|deliver(after|before|by)|deadline"
)
_MISNAMED = {
    WINDOW_HEADINGS: "seems to hold time windows, which go in the two columns earliest and latest. "
    "Split it, map it in tables.columns, or list it in tables.unused to plan without it."
}
_UNSUPPORTED = {
    "release times": r"release(time|date)?",
    "pickups": r"(pickup|backhaul)s?(demand|quantity|qty|amount)?",
}

CUSTOMERS = Table(
    "customer table",
    (_CUSTOMER, *_DETAILS, _DEPOT, replace(_DATE, required=False, blank=True, aliases=())),
    unique=("customer",),
    refused=_UNSUPPORTED,
    misnamed=_MISNAMED,
    has_order_lines=True,
)
HISTORY = Table(
    "table of orders",
    # A file of one day has its date elsewhere.
    (replace(_DATE, required=False), _CUSTOMER, *_DETAILS),
    unique=("date", "customer"),
    refused=_UNSUPPORTED,
    misnamed=_MISNAMED,
    has_order_lines=True,
)
STORED_ORDERS = replace(CUSTOMERS, has_order_lines=False)
WRITTEN = (
    *("demand", "load_so_far", "distance_so_far", "x", "y", "latitude", "longitude"),
    *("arrival", "start", "departure", "earliest", "latest", "leaves_depot", "back_at_depot"),
)
"""The columns of a written plan that follow from its routes."""
PLAN = Table(
    "plan",
    (
        Column("route", "id", aliases=("vehicle", "tour")),
        Column(
            "stop", "integer", required=False, aliases=("sequence", "position"), is_amount=False
        ),
        replace(_CUSTOMER, synonyms=(), aliases=("id", *_CUSTOMER.aliases)),
    ),
    unique=("route", "stop"),
    derived=WRITTEN,
)
_STOP_NAMES = ("sequence", "position", "seq", "stop no", "stop number", "stop sequence")
STORED_RECORD = Table(
    "table of routes",
    (
        Column("route", "id", aliases=("tour", "trip", "route id", "route no", "route number")),
        Column("stop", "integer", aliases=_STOP_NAMES, is_amount=False),
        PLAN.columns[-1],
        Column("vehicle", "id", required=False, blank=True, aliases=("vehicle id", "truck", "van")),
    ),
    unique=("route", "stop"),
    derived=WRITTEN,
)
RECORD = replace(
    STORED_RECORD,
    columns=(HISTORY.columns[0], *STORED_RECORD.columns),
    unique=("date", "route", "stop"),
)
LIMITS = ("vehicles", "capacity")
"""What a table of days can set for one day."""
_FLEET_NAMES = ("fleet", "fleet size", "number of vehicles", "trucks", "vans")
DAYS = Table(
    "table of days",
    (
        HISTORY.columns[0],
        Column("vehicles", "integer", False, True, 0, aliases=_FLEET_NAMES, is_amount=False),
        _optional("capacity", 0, MAX_VALUE, "vehicle capacity"),
    ),
    unique=("date",),
)
TABLES = (CUSTOMERS, HISTORY, DISTANCES, PLAN, RECORD, DAYS)
