"""Turn an export's order lines into one row for each key: sum them, and leave returns out."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from math import fsum
from typing import Any

from planloop.core.console import count_of
from planloop.core.settings import TableSettings
from planloop.core.warnings import note, warn
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import Faults, figure, quoted
from planloop.tables.header import Header


def without_returns(rows: Rows, table: Table, settings: TableSettings, faults: Faults) -> Rows:
    """The rows whose ordered quantity is not negative. Without the key, each other is a fault."""
    returns = {
        row: f"the {column.name} {figure(value)} is negative."
        for column in table.columns
        if column.is_ordered
        for row, value in enumerate(rows.columns.get(column.name, ()))
        if value and value < 0
    }
    if not returns:
        return rows
    if settings.skip_returns:
        first, count = rows.place(min(returns)), count_of(len(returns), "return")
        note(f"{rows.file}: left out {count}, the first on {first.unit} {first.line}.")
    else:
        remedy = "Correct it, or set tables.skip_returns=true to leave returns out."
        for row, fault in returns.items():
            faults.add(rows.place(row), f"{fault} {remedy}")
    return _taken(rows, [row for row in range(len(rows)) if row not in returns])


def summed(rows: Rows, header: Header, table: Table, faults: Faults) -> Rows:
    """The first row of each key, with the sum of the quantities on all of that key's rows."""
    key = [name for name in dict.fromkeys(("date", *table.unique)) if name in rows]
    amounts = [each.name for each in table.columns if each.is_ordered and each.name in rows]
    if not (table.has_order_lines and table.unique and amounts and rows.may_repeat(key)):
        return rows
    groups: dict[object, list[int]] = defaultdict(list)
    for row, own in enumerate(zip(*map(rows.get, key), strict=True)):
        groups[row if None in own else own].append(row)
    several = [group for group in groups.values() if group[1:]]
    warn_of_copies({rows.lines[row] for group in several for row in group}, header)
    for group in several:
        _merge(rows, group, amounts, faults)
    if several:
        lines, orders = sum(map(len, several)), count_of(len(several), "order")
        note(f"{rows.file}: summed {lines:,} lines into {orders}, by {' and '.join(key)}.")
    return _taken(rows, [group[0] for group in groups.values()])


def _merge(rows: Rows, group: Sequence[int], amounts: Collection[str], faults: Faults) -> None:
    """Put the values of the group's rows into its first."""
    for name, cells in rows.columns.items():
        given = [row for row in group if cells[row] is not None]
        if name in amounts and len(given) < len(group) and given:
            blank = (row for row in group if rows.is_blank(name, row))
            for row in blank:
                faults.add(
                    rows.place(row), f"the {name} is missing. Fill it in, or remove the row."
                )
        if name in amounts and given:
            cells[group[0]] = type(cells[given[0]])(fsum(cells[row] for row in given))
        elif given:
            first = rows.place(given[0])
            for row in (row for row in given if cells[row] != cells[given[0]]):
                faults.add(
                    rows.place(row),
                    f"this row adds to the order on {first.unit} {first.line}, but its {name} is "
                    f"{_text(cells[row])} and not {_text(cells[given[0]])}. Make the two agree, "
                    "or give this row an id of its own.",
                )
            cells[group[0]] = cells[given[0]]
    # What differs between the lines, such as the product, does not describe the order.
    for texts in rows.others.values():
        values = {texts[row] for row in group} - {None}
        texts[group[0]] = values.pop() if len(values) == 1 else None


def warn_of_copies(lines: Collection[int], header: Header) -> None:
    """Warn of each of these lines that is identical to an earlier one of them."""
    seen: set[tuple[Any, ...]] = set()
    for line, cells in header.sheet.records():
        if line in lines:
            if tuple(cells) in seen:
                warn(
                    header.sheet.place.at(line),
                    "this row is identical to an earlier one, and both are counted. "
                    "If it was exported twice, remove it.",
                )
            seen.add(tuple(cells))


def _text(value: object) -> str:
    return figure(value) if isinstance(value, float) else quoted(value)


def _taken(rows: Rows, kept: Sequence[int]) -> Rows:
    others = {name: [texts[row] for row in kept] for name, texts in rows.others.items()}
    return replace(rows.take(kept), others=others)
