"""Plans as JSON and as rows."""

from collections import Counter, defaultdict
from pathlib import Path

from planloop.core.settings import TableSettings
from planloop.core.solving import Json, Plan
from planloop.problems.loadplan.formats.columns import PLAN
from planloop.problems.loadplan.formats.lane_names import lane_names, lane_places
from planloop.problems.loadplan.instance import Instance, Terminal
from planloop.tables.cells.known_ids import respell_entries
from planloop.tables.faults import Faults, NoRowsError
from planloop.tables.files.json_values import warn_of_keys
from planloop.tables.plan_files import json_plan, with_integers
from planloop.tables.reader import read_table

_KEYS = {"trailers": ("lane", "trailer", "count"), "flows": ("commodity", "lane", "volume")}


def read_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    """The plan in the instance's ids. Judging it, unknown ids too, is left to the check."""
    terminal = instance.terminal
    plan = json_plan(path, settings, "trailers", '{"trailers": [...], "flows": [...]}')
    plan = plan or _table_plan(path, terminal, settings)
    for part, keys in _KEYS.items():
        warn_of_keys(plan.get(part), keys, f"{path}, key {part}", settings)
    for part, key, known in (
        ("trailers", "trailer", terminal.slots.trailer),
        ("trailers", "lane", terminal.lanes),
        ("flows", "commodity", terminal.commodities),
        ("flows", "lane", terminal.lanes),
    ):
        respell_entries(plan.get(part), key, set(known))
    return plan


def plan_rows(instance: Instance, plan: Plan) -> list[Json]:
    """Lane by lane, a row for each type of trailer and then one for each commodity."""
    names = ["lane", "trailer", "count"]
    if plan["flows"] is not None:
        names += ["commodity", "volume"]
    by_lane = defaultdict(list)
    for entry in (*plan["trailers"], *(plan["flows"] or ())):
        by_lane[entry["lane"]].append({name: entry.get(name) for name in names})
    rows = [row for lane in instance.terminal.lanes for row in by_lane[lane]]
    # An empty row gives a plan without trailers its header.
    return rows or [dict.fromkeys(names)]


def plan_change(before: Plan, after: Plan) -> float:
    """The share of the trailers of `after` that `before` lacks, by lane and type."""
    old, new = (
        Counter({(each["lane"], each["trailer"]): each["count"] for each in plan["trailers"]})
        for plan in (before, after)
    )
    return (new - old).total() / new.total() if new.total() else 0.0


def _table_plan(path: Path, terminal: Terminal, settings: TableSettings) -> Plan:
    faults = Faults()
    try:
        rows = read_table(path, PLAN, settings, faults)
    except NoRowsError:
        return {"trailers": [], "flows": []}
    spelt = lane_names(rows, faults)
    lanes = {name: terminal.lanes[at] for name, at in lane_places(spelt, terminal.lanes).items()}
    if "trailer" not in rows.columns:
        if len(kinds := set(terminal.slots.trailer)) > 1:
            raise faults.fatal(rows.file, "there is no column 'trailer'. Add each row's type.")
        kind = kinds.pop()
        rows.columns["trailer"] = [None if n is None else kind for n in rows.columns["count"]]
    # Whole numbers are read as any other, so that the check is what refuses half a trailer.
    rows.columns["count"] = with_integers(rows.get("count"))
    if ("commodity" in rows.columns) != ("volume" in rows.columns):
        fault = "flows need both of the columns 'commodity' and 'volume'."
        raise faults.fatal(rows.file, f"{fault} Add the other, or remove both for trailers alone.")
    plan: Plan = {"trailers": [], "flows": []}
    for part, pair in (("trailers", ("trailer", "count")), ("flows", ("commodity", "volume"))):
        for row, values in enumerate(zip(*map(rows.get, pair), strict=True)):
            if None not in values:
                lane = lanes.get(spelt[row], spelt[row])
                plan[part].append({"lane": lane, **dict(zip(pair, values, strict=True))})
            elif (blank := [rows.is_blank(name, row) for name in pair]).count(True) == 1:
                given, lacking = reversed(pair) if blank[0] else pair
                faults.add(rows.place(row), f"there is a {given} but no {lacking}. Fill it in.")
    faults.raise_any()
    return plan if "commodity" in rows.columns else plan | {"flows": None}
