"""Recognise a benchmark file by its content, and read it under the `problem.*` keys."""

from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.limits import admit
from planloop.optimisation.routing.io.node_rows import instance_of
from planloop.optimisation.routing.io.solomon import looks_like_solomon, parse_solomon
from planloop.optimisation.routing.io.vrplib import looks_like_vrplib
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.problems.loading.formats.iori import Listing, looks_like_iori, parse_iori
from planloop.problems.loading.formats.limits import with_items
from planloop.problems.loading.formats.solomon_items import (
    FLOOR,
    headless_sheet,
    parse_solomon_items,
)
from planloop.problems.loading.instance import Instance
from planloop.problems.loading.settings import LoadingSettings
from planloop.tables.faults import Faults, Place
from planloop.tables.files.sheets import file_text, read_sheets


def read_benchmark(
    path: Path, settings: LoadingSettings, tables: TableSettings, table: Tabulated | None
) -> Instance | None:
    """The instance in a benchmark file, or None where the file is a table with a header."""
    faults, file, text = Faults(), Place(str(path)), file_text(path, tables) or ""
    if looks_like_vrplib(text):
        raise InputError(f"{path}: VRPLIB has no items. Use the problem cvrp, or give tables.")
    if looks_like_solomon(text):
        sites, places = parse_solomon(text, path, settings, table, faults)
        floor, items = settings.floor or FLOOR, {}
    elif listing := _listing(text, path, settings, tables, faults):
        sites, places = instance_of(
            listing.nodes, listing.conventions, settings, table, file, faults
        )
        floor, items = settings.floor or listing.floor, listing.items
    else:
        return None
    if settings.items is not None:
        faults.add(file, "a table of items goes with a table of customers. Unset problem.items.")
    sites = admit(sites, places, False, faults)
    by_node = [items.get(float(name or 0), []) for name in (sites.depot, *sites.customers)]
    instance = with_items(sites, floor, by_node, file, faults)
    faults.raise_any()
    return instance


def _listing(
    text: str, path: Path, settings: LoadingSettings, tables: TableSettings, faults: Faults
) -> Listing | None:
    if looks_like_iori(text):
        return parse_iori(text, path, faults)
    if headless := headless_sheet(read_sheets(path, tables)):
        return parse_solomon_items(*headless, path, settings.capacity, tables, faults)
    return None
