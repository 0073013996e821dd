"""Find the vertex at which a row's product, location or position lies."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from planloop.core.warnings import warn
from planloop.problems.picking.layout import Layout
from planloop.tables.cells.ids import match_ids
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, quoted
from planloop.tables.files.extents import letter_number

_CODE = re.compile(r"([A-Za-z]?)([0-9]{1,9})[-_/ ]([0-9]{1,9})")
_LETTERED = re.compile(r"([A-Za-z]{1,2})[-_/ ]([0-9]{1,9})")
_WHERE = ("product", "location", "aisle", "block", "position")
_NO_BLOCK = "the block is missing, so the position counts along the whole aisle. Fill it in."
_SPARE_BLOCK = (
    "the block is not used, because the location or the product lies in another. A location such "
    "as 3-12 counts along the whole aisle. Correct the block, or give the aisle and the position "
    "in columns of their own."
)
_OTHER_LOCATION = (
    "the location is not at this line's aisle and position, which are taken. Correct one of them, "
    "or list the location with its place in the file that problem.locations names."
)
_OTHER_PLACE = (
    "the product has another place in problem.locations, and this line's own is taken. "
    "Correct one of them, or take a product with several places out of that file."
)
_MOVING = (
    "this line has no place, and its product has several in the base, of which the last is taken. "
    "Give the line its place, or name a table in problem.locations."
)


class StorageSlot(NamedTuple):
    """A location's name, and the vertex from which it is picked."""

    location: str
    vertex: int


class Locations:
    """What is known of where things are, from the layout and from a location table."""

    def __init__(self, layout: Layout, products: Mapping[str, StorageSlot] | None = None) -> None:
        self.layout = layout
        self.products = dict(products or {})
        self.locations = dict(layout.locations)
        self.moving: set[str] = set()
        """The products that have had several places."""
        self._listed: set[str] = set()
        """The products whose place comes from a location table."""
        self._lettered = ""
        """The first code that began with a letter."""

    def learn(self, rows: Rows, faults: Faults) -> None:
        """Take in a location table."""
        if not rows.columns.keys() & {"product", "location"}:
            raise faults.fatal(rows.file, "it has no column product or location. Add one.")
        slots = self.find(rows, faults)
        for row, (product, slot) in enumerate(zip(rows.get("product"), slots, strict=True)):
            if slot is None:
                continue
            if product and self.products.setdefault(product, slot).vertex != slot.vertex:
                fault = f"product {quoted(product)} has a second place."
                faults.add(rows.place(row), f"{fault} Keep one, or give each order line its own.")
            if slot.location and self.locations.setdefault(*slot) != slot.vertex:
                fault = f"location {quoted(slot.location)} has a second place. Keep one."
                faults.add(rows.place(row), fault)
        self._listed = set(self.products)

    def find(self, rows: Rows, faults: Faults) -> list[StorageSlot | None]:
        """Each row's place. A position wins over a location, and that over the product's."""
        if not rows.columns.keys() & {"product", "location", "aisle"}:
            fault = "no column says where to pick. Add product, location, or aisle and position,"
            raise faults.fatal(rows.file, f"{fault} or map yours in tables.columns.")
        if not self.products and not rows.columns.keys() & {"location", "aisle", "position"}:
            first = next((quoted(product) for product in rows.get("product") if product), "")
            fault = f"product {first} has no location, and nor has any other."
            raise faults.fatal(rows.file, f"{fault} Name a file of them in problem.locations.")
        products = match_ids(filter(None, rows.get("product")), self.products)
        locations = match_ids(filter(None, rows.get("location")), self.locations)
        unread = {row for name, row in rows.unread if name in _WHERE}
        slots: list[StorageSlot | None] = [None] * len(rows)
        grid = self.layout.grid
        has_blocks = bool(grid and grid.blocks > 1 and any(rows.get("block")))
        for row, cells in enumerate(zip(*map(rows.get, _WHERE), strict=True)):
            product, location, aisle, block, position = cells
            if row in unread:
                continue
            has_position = aisle is not None or position is not None
            try:
                if has_position:
                    slot = StorageSlot(location or "", self._at(aisle, block, position))
                    if has_blocks and block is None:
                        warn(rows.place(row), _NO_BLOCK)
                    # A location table may give a name such as 3-12 any place.
                    name = locations.get(location, location)
                    if name and "order" in rows and self._is_elsewhere(name, slot, position):
                        warn(rows.place(row), _OTHER_LOCATION)
                elif location in locations:
                    slot = StorageSlot(location, self.locations[locations[location]])
                elif location:
                    slot = StorageSlot(location, self._decoded(location))
                elif product in products:
                    slot = self.products[products[product]]
                    if products[product] in self.moving:
                        warn(rows.place(row), _MOVING)
                else:
                    name = f"product {quoted(product)}" if product else "this row"
                    raise LookupError(
                        f"{name} has no location. Give it one, here or in the file that "
                        "problem.locations names."
                    )
            except LookupError as error:
                faults.add_once(rows.place(row), str(error))
                continue
            slots[row] = slot
            if not has_position and block not in (None, self._blocks.get(slot.vertex, 1)):
                warn(rows.place(row), _SPARE_BLOCK)
            listed = products.get(product)
            if listed in self._listed and self.products[listed].vertex != slot.vertex:
                warn(rows.place(row), _OTHER_PLACE)
        return slots

    @cached_property
    def _blocks(self) -> dict[int, int]:
        """Each vertex's block, where the floor is a grid."""
        if (grid := self.layout.grid) is None:
            return {}
        parts = enumerate(grid.sub_aisles)
        return {int(each): at % grid.blocks + 1 for at, part in parts for each in part.vertices}

    def _is_elsewhere(self, location: str, slot: StorageSlot, position: int) -> bool:
        """Whether a location is known or spelt to lie at another place than the slot."""
        if location in self.locations:
            return self.locations[location] != slot.vertex
        aisle, depth = self.layout.spots[slot.vertex].tolist()
        # Beside a block, a code may count its position within that block.
        return _spelt(location) not in (None, (aisle, depth), (aisle, position))

    def _decoded(self, location: str) -> int:
        if (code := _CODE.fullmatch(location)) and code[1]:
            self._lettered = self._lettered or location
            if code[1].upper() != self._lettered[0].upper():
                raise LookupError(
                    f"locations begin with {self._lettered[0]} and with {code[1]}, which may "
                    "be different zones. List each location with its aisle and position in the "
                    "file that problem.locations names."
                )
        if spot := _spelt(location):
            return self._at(spot[0], None, spot[1])
        raise LookupError(
            f"location {quoted(location)} is not known. List it with its aisle and position in "
            "the file that problem.locations names, or write it as aisle-position, like 3-12."
        )

    def _at(self, aisle: int | None, block: int | None, position: int | None) -> int:
        if aisle is None or position is None:
            raise LookupError("a place needs both an aisle and a position. Add the other.")
        grid = self.layout.grid
        if block is None and (aisle, position) in self.layout.vertex_at:
            return self.layout.vertex_at[aisle, position]
        if block and grid and 1 <= aisle <= grid.aisles and 1 <= block <= grid.blocks:
            vertices = grid.sub_aisles[(aisle - 1) * grid.blocks + block - 1].vertices
            if 1 <= position <= len(vertices):
                return int(vertices[position - 1])
        aisles, depth = self.layout.spots.max(axis=0)
        within = "" if block is None else f", block {block}"
        blocks = f" in {grid.blocks} blocks" if grid and grid.blocks > 1 else ""
        raise LookupError(
            f"aisle {aisle}{within}, position {position} is outside the layout, which has aisles "
            f"1 to {aisles} and positions 1 to {depth}{blocks}. Correct it, or the layout."
        )


def _spelt(location: str) -> tuple[int, int] | None:
    """The aisle and the position in a code such as 3-12, C-12 or A03-12."""
    if code := _LETTERED.fullmatch(location):
        return letter_number(code[1]), int(code[2])
    code = _CODE.fullmatch(location)
    return (int(code[2]), int(code[3])) if code else None
