"""The tables that `timber` reads."""

from dataclasses import replace

from planloop.problems.timber.formats.names import CLOCKS, LARGEST, LAST_MINUTE, MAX_DAYS
from planloop.tables.declaration import Column, Table


def _amount(name: str, *aliases: str) -> Column:
    return Column(name, "number", least=0, most=LARGEST, aliases=aliases)


def _tonnes_of(role: str) -> Column:
    """The synonym is a key of `tables.columns` for this table alone."""
    column = _amount("tonnes", role, *_WEIGHTS)
    return replace(column, synonyms=(f"{role}_tonnes",), is_ordered=True)


def _time(name: str, *aliases: str) -> Column:
    return Column(name, "clock", least=0, most=LAST_MINUTE, aliases=aliases)


_TRUCK = Column("truck", "id", aliases=("vehicle", "truck id", "vehicle id"))
_FOREST = Column("forest", "id", aliases=("forest id", "forest site", "block"))
_MILL = Column("mill", "id", aliases=("mill id", "sawmill"))
_PRODUCT = Column("product", "id", aliases=("product id", "assortment"))
_WEIGHTS = ("tons", "t", "gmt", "quantity", "qty", "weight")
_LENGTHS = ("distance", "distance km", "kilometres", "kilometers")
_DURATIONS = ("min", "time", "time min", "travel time", "duration")
_DATE = Column(
    "date", "date", False, aliases=("week", "week start", "week of", "first day", "period")
)

TRIPS = Table(
    "table of trips",
    (
        _DATE,
        _TRUCK,
        Column("day", "integer", False, least=0, most=MAX_DAYS - 1, is_amount=False),
        _FOREST,
        _MILL,
        _PRODUCT,
        replace(_amount("tonnes", *_WEIGHTS), synonyms=("trip_tonnes",)),
        _time("load_start", "loading start", "load time", "loaded at", "loading"),
        _time("unload_start", "unloading start", "unload time", "unloaded at", "unloading"),
        *(Column(name, "clock", required=False, blank=True) for name in CLOCKS),
    ),
)
TABLES = {
    "trips": TRIPS,
    "roads": Table(
        "road table",
        (
            _DATE,
            Column("from", "id", aliases=("origin", "source")),
            Column("to", "id", aliases=("destination", "target")),
            Column("km", "number", blank=True, least=0, aliases=_LENGTHS),
            Column("minutes", "duration", blank=True, least=0, aliases=_DURATIONS),
        ),
        unique=("date", "from", "to"),
    ),
    "trucks": Table(
        "truck table",
        (
            _DATE,
            Column("truck", "id", aliases=("id", *_TRUCK.aliases)),
            Column("base", "id", aliases=("home base", "depot", "home")),
            _amount("capacity", "capacity gmt", "capacity t", "payload"),
            Column("self_loading", "flag", False, True, aliases=("self loader", "crane")),
        ),
        unique=("date", "truck"),
    ),
    "hours": Table(
        "table of opening hours",
        (
            _DATE,
            _MILL,
            _time("opens", "open", "opening", "opening time"),
            _time("closes", "close", "closing", "closing time"),
        ),
    ),
    "slots": Table(
        "slot table",
        (_DATE, _MILL, _time("start", "slot", "slot start")),
        unique=("date", "mill", "start"),
    ),
    "supply": Table(
        "supply table",
        (_DATE, _FOREST, _PRODUCT, _tonnes_of("supply")),
        unique=("date", "forest", "product"),
        has_order_lines=True,
    ),
    "demand": Table(
        "demand table",
        (_DATE, _MILL, _PRODUCT, _tonnes_of("demand")),
        unique=("date", "mill", "product"),
        has_order_lines=True,
    ),
    "week": Table(
        "week table", (_DATE, Column("days", "integer", least=1, most=MAX_DAYS)), unique=("date",)
    ),
}
"""By role. A table without a telling name is the first of these whose columns it has."""
