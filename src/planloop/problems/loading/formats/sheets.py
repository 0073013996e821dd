"""Read a file's tables of customers and of items, and warn of what their headings leave open."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.loading.formats.columns import ORDERS, WEIGHTS
from planloop.tables.cells.units import StatedUnit, stated_units
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import quoted
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import Header, bare, best_header, is_listed, words_of
from planloop.tables.old_reading import is_mended
from planloop.tables.order_lines import warn_of_copies

_QUANTITIES = {
    **dict.fromkeys(("width", "length"), "sizes"),
    **dict.fromkeys(WEIGHTS, "weights"),
    **dict.fromkeys(("x", "y"), "coordinates"),
}
_WEIGHT_WORDS = ("weight", "gewicht", "poids", "peso", "mass", "kg", "lbs", "tonne")
_TOTAL_WORDS = ("total", "line", "sum", "gesamt")


class Part(NamedTuple):
    """One table of a day or a history, with the header that it was read under."""

    rows: Rows
    header: Header

    @property
    def units(self) -> list[StatedUnit]:
        return stated_units(self.header, _QUANTITIES)


def tables_among(sheets: Sequence[Sheet], settings: TableSettings) -> list[Sequence[Sheet]]:
    """The sheets that can hold the customers, and those for the items, where these differ."""
    groups: dict[bool, list[Sheet]] = {False: [], True: []}
    for sheet in (s for s in sheets if s.name and not is_listed(s.name, settings.unused)):
        header = best_header([sheet], ORDERS, settings)
        if header and "customer" in header.matches and len(header.matches) > 1:
            groups["width" in header.matches].append(sheet)
    return [group for group in groups.values() if group] or [sheets]


def read_parts(
    sheets: Sequence[Sheet],
    table: Table,
    settings: TableSettings,
    parse: Callable[[Table, Sequence[Sheet]], list[Rows]],
) -> Iterator[Part]:
    """The tables that `parse` finds in one group of sheets. A customer's order lines are summed."""
    views = [[sheet] for sheet in sheets if sheet.name] or [list(sheets)]
    found = filter(None, (best_header(view, table, settings) for view in views))
    headers = {header.sheet.place: header for header in found}
    if not any("width" in header.matches for header in headers.values()):
        table = _with_order_lines(table, settings)
    # The reader would suggest these as the weight of one item.
    named = tuple(text for each in headers.values() for text in _unlike_a_weight(each))
    for rows in parse(replace(table, derived=named) if named else table, sheets):
        header = headers[rows.file]
        fault = "the column line_weight is not used."
        if "line_weight" in rows and not is_mended(settings, header.place, fault):
            del rows.columns["line_weight"]
        if "width" in rows:
            for heading, text in _unlike_a_weight(header).items():
                if not is_listed(heading, settings.unused):
                    warn(header.place, f"column {quoted(heading)} is not used. {text}")
            _warn_of_multiplied_total(rows, header)
            warn_of_copies(_doubtful_lines(rows), header)
        else:
            _warn_of_spare_amounts(rows, header, settings)
        yield Part(rows, header)


def weight_headings(header: Header) -> list[str]:
    """The headings that match no column, but seem to hold weights."""
    spare = header.spare.values()
    return [text for text in spare if any(word in bare(text) for word in _WEIGHT_WORDS)]


def _with_order_lines(table: Table, settings: TableSettings) -> Table:
    """Without items, a demand is its row's own, and so cannot be merged over several rows."""
    columns = (
        replace(each, is_amount=not settings.old_reading) if each.name == "demand" else each
        for each in table.columns
    )
    return replace(table, columns=tuple(columns), unique=("customer",))


def _is_total(heading: str) -> bool:
    return any(word.startswith(_TOTAL_WORDS) for word in words_of(heading))


def _unlike_a_weight(header: Header) -> dict[str, str]:
    """The spare headings of items that hold a height or a total weight, each with its remedy."""
    if "width" not in header.matches:
        return {}
    found = {
        heading: "Items are never stacked. If that is right, list it in tables.unused."
        for heading in header.spare.values()
        if "height" in words_of(heading) and "length" in header.matches
    }
    return found | {
        heading: f"If it weighs all items of its row, set tables.columns.line_weight={heading!r}, "
        f"and if all of its customer, set tables.columns.demand={heading!r}. "
        "Otherwise, list it in tables.unused."
        for heading in weight_headings(header)
        if _is_total(heading) and "line_weight" not in header.matches
    }


def _warn_of_multiplied_total(rows: Rows, header: Header) -> None:
    for heading in (header.headings[at] for at in header.matches.get("weight", ())):
        if _is_total(heading) and set(rows.get("quantity")) - {None, 1}:
            warn(
                header.place,
                f"column {quoted(heading)} counts as the weight of one item, and is multiplied by "
                "the quantity. If it weighs the whole row, map it in tables.columns.line_weight.",
            )


def _doubtful_lines(rows: Rows) -> set[int]:
    """The lines whose values repeat. Without a quantity, equal items in a row are ordinary."""
    firsts: dict[object, int] = {}
    lines: set[int] = set()
    customers = rows.columns["customer"]
    for row, values in enumerate(zip(*rows.columns.values(), strict=True)):
        is_asked = "quantity" in rows or row == 0 or customers[row] != customers[row - 1]
        if is_asked and (first := firsts.setdefault(values, row)) != row:
            lines |= {rows.lines[first], rows.lines[row]}
    return lines


def _warn_of_spare_amounts(rows: Rows, header: Header, settings: TableSettings) -> None:
    """A table without items has one weight for a customer, and nothing to count."""
    weights = [name for name in WEIGHTS if name in rows]
    for name in (name for name in (*weights[1:], "quantity") if any(rows.get(name))):
        if not is_listed(heading := header.headings[header.matches[name][0]], settings.unused):
            warn(
                header.place,
                f"column {quoted(heading)} is not used, because this table has no items. If it is "
                f"the customer's weight, set tables.columns.demand={heading!r}. Otherwise, list it "
                "in tables.unused.",
            )
