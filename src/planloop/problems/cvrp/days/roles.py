"""Tell from a table's columns and name whether it holds orders, routes, limits or distances."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypeAlias

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.columns import DAYS, DISTANCES, HISTORY, LIMITS, RECORD
from planloop.tables.declaration import Column, Table
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import columns_in
from planloop.tables.matrix import has_matrix

Role: TypeAlias = Literal["orders", "executed", "planned", "days", "distances"]

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_RUNNING_TOTALS = Table(
    "plan", (Column("load_so_far", "number"), Column("distance_so_far", "number"))
)


def role_of(path: Path, sheets: Sequence[Sheet], settings: TableSettings) -> Role:
    """A table with customers and demands holds orders, unless it is plainly one of routes."""
    words = {word.lower() for word in _WORD.findall(path.stem)}
    # Searching a wide matrix for headings takes longer than reading it.
    if words == {"distances"}:
        return "distances"
    # As in planned/2026-03-24.csv.
    if not words & {"orders", "executed", "planned"}:
        words |= {path.absolute().parent.name.lower()} & {"executed", "planned"}

    def having(table: Table, *names: str, among: Sequence[Sheet] = sheets) -> list[Sheet]:
        return [sheet for sheet in among if columns_in(sheet, table, settings) >= set(names)]

    if orders := having(HISTORY, "customer", "demand"):
        if "orders" in words:
            return "orders"
        routes = having(RECORD, "route", "stop", among=orders)
        is_plan = any(columns_in(sheet, _RUNNING_TOTALS, settings) for sheet in routes)
        if is_plan or (routes and words & {"executed", "planned", "routes"}):
            return _kind_of_routes(path, words)
        if routes or words & {"executed", "planned"}:
            say(
                f"{path} has demands, so it is read as orders. A table of routes needs the "
                "columns route and stop, and `executed` or `planned` in its name."
            )
        return "orders"
    if words & {"executed", "planned"}:
        return _kind_of_routes(path, words)
    if "orders" in words:
        return "orders"
    if having(RECORD, "route", "stop"):
        return "executed"
    if having(HISTORY, "customer") and "distances" not in words:
        return "orders"
    if "days" in words or any(having(DAYS, limit) for limit in LIMITS):
        return "days"
    if "distances" in words or having(DISTANCES, "from", "to", "distance") or has_matrix(sheets):
        return "distances"
    return "orders"


def _kind_of_routes(path: Path, words: set[str]) -> Role:
    if words >= {"executed", "planned"}:
        raise InputError(f"{path}: its name says both executed and planned. Keep one of the two.")
    return "planned" if "planned" in words else "executed"
