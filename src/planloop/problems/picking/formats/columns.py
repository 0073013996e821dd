"""The tables that `picking` reads."""

from planloop.tables.declaration import Column, Table

MAX_UNITS = 10**9

_ORDER = Column(
    "order", "id", synonyms=("order_id", "order_no", "order_number"), aliases=("order_nr",)
)
_QUANTITY = Column(
    "quantity",
    "integer",
    least=1,
    most=MAX_UNITS,
    synonyms=("qty",),
    aliases=("units", "pieces"),
    is_ordered=True,
)
_PRODUCT = Column(
    "product",
    "id",
    required=False,
    blank=True,
    synonyms=("product_id", "sku"),
    aliases=("item", "article"),
)
_WHERE = (
    Column("location", "id", required=False, blank=True, aliases=("location_id", "bin", "slot")),
    Column("aisle", "integer", required=False, blank=True, lettered=True, is_amount=False),
    Column("block", "integer", required=False, blank=True, is_amount=False),
    Column("position", "integer", required=False, blank=True, aliases=("bay",), is_amount=False),
)
_DATE = Column("date", "date", required=False, aliases=("day", "order_date", "pick_date"))
_STOP = Column("stop", "number", required=False, is_amount=False)
_VERTEX = Column("vertex", "integer", least=0, is_amount=False)

LINES = Table("table of order lines", (_ORDER, _PRODUCT, *_WHERE, _QUANTITY, _DATE))
LOCATIONS = Table("location table", (_PRODUCT, *_WHERE))
STORED = Table("stored period", (_ORDER, _PRODUCT, *_WHERE, _QUANTITY))
PLAN = Table(
    "pick list",
    (Column("batch", "id"), _STOP, _ORDER, _VERTEX),
    derived=("aisle", "position", "location", "product", "quantity", "basket", "distance_so_far"),
)
TABLES = (LINES, LOCATIONS, PLAN)
