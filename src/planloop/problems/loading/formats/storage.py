"""Keep a period as `cvrp` keeps a day, with `items.csv`, and `floor.csv` for another floor."""

from dataclasses import replace
from pathlib import Path

from planloop.optimisation.routing.io import storage as site_storage
from planloop.problems.loading.formats.columns import FLOOR, STORED
from planloop.problems.loading.formats.limits import Item, with_items
from planloop.problems.loading.instance import Instance
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, NoRowsError, Place, quoted
from planloop.tables.files.write import csv_bytes
from planloop.tables.stored import stored_csv

_ITEMS, _FLOOR = "items.csv", "floor.csv"


def store_period(instance: Instance, base: Instance, folder: Path) -> None:
    """Write a day's sites and items, and its floor where that is not the base's."""
    site_storage.store_period(instance.sites, base.sites, folder)
    customers = enumerate(instance.sites.customers, 1)
    items = [(customer, *size) for node, customer in customers for size in instance.sizes(node)]
    (folder / _ITEMS).write_bytes(csv_bytes([("customer", "width", "length"), *items]))
    if instance.floor != base.floor:
        (folder / _FLOOR).write_bytes(csv_bytes([("width", "length"), instance.floor]))


def load_period(folder: Path, base: Instance, weight_limit: bool) -> Instance:
    """The day that `store_period` wrote, validated and checked against today's floor."""
    faults, floor = Faults(), base.floor
    sites = site_storage.load_period(folder, base.sites)
    if not weight_limit:
        sites = replace(sites, capacity=base.sites.capacity)
    if (folder / _FLOOR).exists():
        own = stored_csv(folder / _FLOOR, FLOOR).columns
        floor = own["width"][0], own["length"][0]
    items: dict[str, list[Item]] = {str(customer): [] for customer in sites.customers}
    try:
        rows = stored_csv(folder / _ITEMS, STORED)
    except NoRowsError:
        rows = Rows(Place(""), [], {})
    columns = map(rows.get, ("customer", "width", "length"))
    for row, (customer, width, length) in enumerate(zip(*columns, strict=True)):
        if customer not in items:
            fault = f"customer {quoted(customer)} is not in the period. Ingest it again."
            raise faults.fatal(rows.place(row), fault)
        items[customer].append(Item(rows.place(row), width, length))
    # The floor may have changed since the period was stored.
    instance = with_items(sites, floor, [[], *items.values()], Place(str(folder)), faults)
    faults.raise_any()
    return instance
