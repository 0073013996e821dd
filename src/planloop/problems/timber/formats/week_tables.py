"""Make a week from its tables, and from a pipeline's base for what they leave out."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.timber.duties import clock
from planloop.problems.timber.formats.columns import TABLES
from planloop.problems.timber.formats.names import DAY, LAST_HOUR, MAX_IDS, ROAD_ENDS, ids_of
from planloop.problems.timber.formats.network import as_road, roads_among
from planloop.problems.timber.instance import Instance, RoadNetwork, Roads, Truck
from planloop.tables.cells.ids import loosely, match_ids, natural_order
from planloop.tables.cells.known_ids import choices
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place, quoted

_NEEDED = (("trucks",), ("supply",), ("demand",), ("slots", "hours"), ("roads",))
OTHER_HEADINGS = "If a table has other headings, map them with tables.columns."
_LONGEST_NIGHT = 14 * 60
_NAMED_IN = {
    "base": ("trucks",),
    "forest": ("supply",),
    "mill": ("demand", "slots", "hours"),
    "product": ("supply", "demand"),
}


class WeekTables:
    """One week's tables, for which the base stands in where one is absent."""

    def __init__(
        self,
        tables: Mapping[str, Rows],
        base: Instance | None,
        source: Place,
        settings: TableSettings,
    ) -> None:
        self._tables, self._base, self._settings, self._faults = tables, base, settings, Faults()
        lacking = [roles for roles in _NEEDED if not any(role in tables for role in roles)]
        for roles in lacking if base is None else ():
            columns = ", ".join(each.name for each in TABLES[roles[0]].columns if each.required)
            fault = f"there is no table {' or '.join(roles)}."
            self._faults.add(
                source, f"{fault} Add one beside the others, with {columns}. {OTHER_HEADINGS}"
            )
        self._faults.raise_any()
        # A week that brings every table stands alone, so a road that it leaves out is closed.
        self._lasting = base.network if base and lacking else None
        self._ids = {kind: self._names(kind) for kind in _NAMED_IN}

    def instance(self, first_day: dt.date | None, days: int, slot_minutes: int) -> Instance:
        """The week that the tables describe. Raises their faults."""
        ids, slots = self._ids, self._slots(slot_minutes)
        network = RoadNetwork(ids["base"], ids["forest"], ids["mill"], slots, **self._roads())
        instance = Instance(
            network=network,
            trucks=self._trucks(),
            products=ids["product"],
            supply=self._tonnes("supply", "forest"),
            demand=self._tonnes("demand", "mill"),
            days=next((length for _, length in self._rows("week", "days")), days),
            first_day=first_day,
        )
        if not self._faults:
            self._require_reach(network)
        self._faults.raise_any()
        self._warn_of_unsupplied()
        return instance

    def _warn_of_unsupplied(self) -> None:
        """Wood can run out, so this is no fault. But a misspelt product looks the same."""
        usual = self._base.products if self._base else ()
        supplied = {*usual, *(product for _, product in self._rows("supply", "product"))}
        for place, product, tonnes in self._rows("demand", "product", "tonnes"):
            if tonnes and product not in supplied:
                fault = f"no forest has {quoted(product)}, so this demand stays unmet."
                warn(place, f"{fault} Correct its name, or add a supply of 0 tonnes.")

    def _rows(self, role: str, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each row's place and values."""
        if (rows := self._tables.get(role)) is not None:
            yield from zip(map(rows.place, range(len(rows))), *map(rows.get, names), strict=True)

    def _names(self, kind: str) -> tuple[str, ...]:
        """The base's come first, and the rest are sorted, so the order of rows does not matter."""
        usual = ids_of(self._base)[kind] if self._base else ()
        names = {loosely(name): name for name in usual}
        for role in filter(self._tables.__contains__, _NAMED_IN[kind]):
            respell(self._tables[role], kind, (*usual, *names.values()))
            for place, name in self._rows(role, kind):
                if name not in usual and (twin := names.setdefault(loosely(name), name)) != name:
                    fault = f"the {kind} {quoted(name)} is nearly {quoted(twin)}."
                    self._faults.add_once(place, f"{fault} Spell them alike, or clearly apart.")
        self._require_few(len(names), kind, _NAMED_IN[kind])
        self._faults.raise_any()
        return (*usual, *sorted(set(names.values()) - set(usual), key=_by_number))

    def _require_few(self, count: int, kind: str, roles: Sequence[str]) -> None:
        for rows in filter(None, map(self._tables.get, roles)) if count > MAX_IDS else ():
            fault = f"{count:,} {kind}s are above the limit of {MAX_IDS:,}. Split the network."
            raise self._faults.fatal(rows.file, fault)

    def _trucks(self) -> tuple[Truck, ...]:
        self._require_few(len(self._tables.get("trucks", ())), "truck", ["trucks"])
        if self._base is not None:
            if "trucks" not in self._tables:
                return self._base.trucks
            respell(self._tables["trucks"], "truck", ids_of(self._base)["truck"])
        trucks = []
        rows = self._rows("trucks", "truck", "base", "capacity", "self_loading")
        for place, name, base, capacity, self_loading in rows:
            if capacity == 0:
                self._faults.add(place, "a capacity of 0 carries nothing. Correct or remove it.")
            trucks.append(Truck(name, base, capacity, bool(self_loading)))
        return tuple(sorted(trucks, key=lambda truck: _by_number(truck.id)))

    def _tonnes(self, role: str, kind: str) -> Floats:
        sites, products = self._ids[kind], self._ids["product"]
        tonnes = np.zeros((len(sites), len(products)))
        if role not in self._tables and self._base is not None:
            usual = getattr(self._base, role)
            tonnes[: usual.shape[0], : usual.shape[1]] = usual
        for _, site, product, amount in self._rows(role, kind, "product", "tonnes"):
            tonnes[sites.index(site), products.index(product)] = amount
        return tonnes

    def _slots(self, minutes: int) -> tuple[tuple[int, ...], ...]:
        given: dict[str, set[int]] = {}
        for _, mill, start in self._rows("slots", "mill", "start"):
            given.setdefault(mill, set()).add(start)
        for place, mill, opens, closes in self._rows("hours", "mill", "opens", "closes"):
            given.setdefault(mill, set()).update(self._starts(place, opens, closes, minutes))
        old = self._lasting
        usual = dict(zip(old.mills, old.slots, strict=True)) if old else {}
        return tuple(tuple(sorted(given.get(m, usual.get(m, ())))) for m in self._ids["mill"])

    def _starts(self, place: Place, opens: int, closes: int, minutes: int) -> list[int]:
        """The slots of opening hours, which may run over midnight."""
        is_night = 0 < closes <= opens and opens > LAST_HOUR
        end = closes + DAY if is_night else closes or DAY
        if end - opens < minutes:
            fault = f"{clock(opens)} to {clock(closes)} leaves no {minutes} minutes to unload."
            self._faults.add(place, f"{fault} Write times like 07:00.")
        elif is_night and end - opens >= _LONGEST_NIGHT:
            fault = "this mill closes no later than it opens, so it counts as open overnight."
            warn(place, f"{fault} Swap the times, or write two rows that meet at 24:00.")
        starts = range(opens, end, minutes)
        # The hours hold on every day, so last night's 25:00 is also this morning's 01:00.
        return [*starts, *(start - DAY for start in starts if is_night and start >= DAY)]

    def _roads(self) -> dict[str, Roads]:
        roads = roads_among(self._ids, self._lasting)
        given = self._given_roads()
        both_ways = {pair[::-1]: road for pair, road in given.items() if np.isfinite(road[0])}
        both_ways |= given
        for name, (start, end) in ROAD_ENDS.items():
            for row, origin in enumerate(self._ids[start]):
                for column, destination in enumerate(self._ids[end]):
                    # A base that has the name of a mill or forest lies there.
                    on_site = (0.0, 0.0) if origin == destination and given else None
                    if road := both_ways.get((origin, destination), on_site):
                        roads[name].km[row, column], roads[name].minutes[row, column] = road
        return roads

    def _given_roads(self) -> dict[tuple[str, str], tuple[float, float]]:
        if (rows := self._tables.get("roads")) is None:
            return {}
        sites = [name for kind in ("forest", "mill", "base") for name in self._ids[kind]]
        for name in set(self._ids["forest"]) & set(self._ids["mill"]):
            self._faults.add(rows.file, f"{quoted(name)} is a forest and a mill. Rename one.")
        for end in ("from", "to"):
            respell(rows, end, tuple(sites))
        given, known = {}, set(sites)
        for place, *ends, km, minutes in self._rows("roads", "from", "to", "km", "minutes"):
            for name in set(ends) - known:
                fault = f"{quoted(name)} is in none of the other tables. {choices(name, sites)}"
                self._faults.add_once(place, f"{fault} Or add it to one, if need be with 0 tonnes.")
            given[ends[0], ends[1]] = as_road(km, minutes, place, self._settings)
        return given

    def _require_reach(self, network: RoadNetwork) -> None:
        """A site that no road names is a slip in its name, or a table that lacks its rows."""
        named = {name for _, *ends in self._rows("roads", "from", "to") for name in ends}
        for role, kind, amount in (
            ("trucks", "base", "capacity"),
            ("supply", "forest", "tonnes"),
            ("demand", "mill", "tonnes"),
        ):
            roads = [getattr(network, name).km for name, to in ROAD_ENDS.items() if to[0] == kind]
            linked = np.isfinite(np.hstack(roads)).any(axis=1)
            for place, name, tonnes in self._rows(role, kind, amount):
                at, site = self._ids[kind].index(name), f"the {kind} {quoted(name)}"
                if tonnes and not linked[at] and name not in named:
                    fault = f"{site} has no road. Correct its name, or add it to a table roads."
                    self._faults.add_once(place, fault)
                if tonnes and kind == "mill" and not network.slots[at]:
                    fault = f"{site} has no slot. Add it to a table slots or hours."
                    self._faults.add_once(place, fault)


def respell(rows: Rows, column: str, known: tuple[str, ...]) -> None:
    """Give back the leading zeros that a spreadsheet took."""
    matches = match_ids(filter(None, rows.columns[column]), frozenset(known))
    rows.columns[column] = [matches.get(name, name) for name in rows.columns[column]]


def _by_number(name: str) -> tuple[str, tuple[bool, int, str], str]:
    """F9 before F10."""
    prefix = name.rstrip("0123456789")
    return prefix, natural_order(name[len(prefix) :]), name
