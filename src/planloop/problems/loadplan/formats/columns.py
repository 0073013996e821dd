"""The tables of a terminal, its volumes and its plans."""

from planloop.tables.declaration import Column, Table

LARGEST = 1e12
"""Of any amount, so that sums stay finite and counts fit in an integer."""

_LANE = (
    Column("lane", "id", required=False, aliases=("lane id", "outbound lane")),
    Column("terminal", "id", required=False, aliases=("outbound terminal", "next terminal")),
    Column("sort", "id", required=False, blank=True, aliases=("outbound sort", "next sort")),
    Column("loading_sort", "id", required=False, blank=True, aliases=("origin sort", "load sort")),
)
_COMMODITY = Column("commodity", "id", aliases=("commodity id",))
_TRAILER = ("trailer type", "equipment")


def _optional(name: str, *aliases: str) -> Column:
    return Column(
        name, "number", False, True, least=0, most=LARGEST, aliases=aliases, is_amount=False
    )


LANES = Table(
    "lanes table",
    (
        *_LANE,
        Column("trailer", "id", required=False, aliases=_TRAILER),
        Column(
            "capacity",
            "number",
            least=0,
            most=LARGEST,
            aliases=("trailer capacity",),
            is_amount=False,
        ),
        _optional("cost", "trailer cost", "cost per trailer"),
        Column(
            "reference",
            "integer",
            required=False,
            blank=True,
            least=0,
            most=1_000_000,
            aliases=("reference count", "reference plan", "reference trailers"),
        ),
    ),
)
OPTIONS = Table(
    "table of options",
    (
        _COMMODITY,
        *_LANE,
        Column("primary", "flag", required=False, blank=True, aliases=("is primary",)),
        _optional("diversion_cost", "diversion", "cost"),
    ),
)
VOLUMES = Table(
    "volumes table",
    (
        Column("date", "date", required=False),
        _COMMODITY,
        Column(
            "volume", "number", least=0, most=LARGEST, aliases=("cube", "quantity"), is_ordered=True
        ),
    ),
)
PLAN = Table(
    "plan",
    (
        *_LANE,
        Column("trailer", "id", required=False, blank=True, aliases=_TRAILER),
        Column("count", "number", blank=True, aliases=("trailers",)),
        Column("commodity", "id", required=False, blank=True, aliases=_COMMODITY.aliases),
        Column("volume", "number", required=False, blank=True),
    ),
)
TABLES = {"lanes": LANES, "options": OPTIONS, "volumes": VOLUMES}
