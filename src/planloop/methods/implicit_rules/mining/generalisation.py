"""Generalise a rule to its margin: the neighbouring values that were never executed.

The history shows only what the optimiser proposed. If a rule bans truck V3 from a forest, the
optimiser sends V4 instead, and planners may reject that too. What no executed plan has needed is
cheap to do without.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Flags, Ints
from planloop.methods.implicit_rules.mining import constants
from planloop.methods.implicit_rules.mining.decision_table import (
    Choice,
    Conditions,
    DecisionTable,
    in_cells,
)
from planloop.optimisation.decisions.boxes import Region


@dataclass(frozen=True)
class Caution:
    """The test of whether executed plans have done without some decisions."""

    since: int
    """The first period that counts."""
    exceptions: int
    """In how many periods planners may add a decision that is still taken as forbidden."""

    def is_unused(self, table: DecisionTable, executed: Flags, approved: Flags) -> bool:
        """Whether these rows are rare enough to be exceptions, and none was proposed too."""
        executed = executed & (table.period >= self.since)
        periods, not_stray = (
            np.count_nonzero(table.by_period(rows)) for rows in (executed, executed & ~table.stray)
        )
        is_seldom = periods <= self.exceptions + constants.STRAY_SHARE * (
            len(table.dates) - self.since
        )
        return bool(is_seldom and not_stray <= self.exceptions and not (executed & approved).any())


def box_margins(table: DecisionTable, core: Conditions, caution: Caution) -> Region:
    """The boxes next to `core` that executed plans have done without."""

    def is_free(conditions: Conditions) -> bool:
        executed = table.inside(conditions) & table.executed
        return caution.is_unused(table, executed, table.proposed)

    found = [core]
    for name, choice in core.items():
        if not isinstance(choice, range) and _is_well_explored(table, core, name, caution):
            others = set(range(len(table.levels[name]))) - choice
            if free := frozenset(v for v in others if is_free({**core, name: frozenset({v})})):
                found.append({**core, name: free})
    wider = (_widened(table, conditions, is_free) for conditions in found)
    return tuple(table.box(conditions) for conditions in wider if conditions != core)


def exclusion_margins(
    table: DecisionTable,
    cell: Ints,
    cores: tuple[Conditions, Conditions],
    split: str,
    caution: Caution,
) -> tuple[Region, Region]:
    """For each side of an exclusion, the boxes next to it that may join it.

    Each addition must keep the sides apart in the executed plans, with all made before it.
    """
    rows = [table.inside(core) for core in cores]
    found: tuple[list[Conditions], list[Conditions]] = ([], [])

    def is_free(side: int, conditions: Conditions) -> bool:
        own = table.inside(conditions) & ~rows[side]
        met = own & table.executed & in_cells(cell, rows[1 - side] & table.executed)
        kept = table.executed & table.proposed
        approved = kept & in_cells(cell, rows[1 - side] & kept)
        taken, beside, co_occurrences, cells = (
            table.by_period(each, cell)[caution.since :].sum()
            for each in (
                own & table.executed,
                rows[1 - side] & table.executed,
                met,
                table.executed,
            )
        )
        is_rare = (
            caution.exceptions
            and co_occurrences < constants.RARE_SHARE * taken * beside / max(1, cells)
        )
        return caution.is_unused(table, met & approved if is_rare else met, approved)

    def add(side: int, conditions: Conditions) -> None:
        found[side].append(conditions)
        rows[side] = rows[side] | table.inside(conditions)

    # What had the most chances to meet the other side, and did not, is likeliest to belong.
    neighbours = [
        (side, each) for side in (0, 1) for each in _neighbours(table, cores, side, split, caution)
    ]
    rivals = [int((own & table.executed).sum()) for own in reversed(rows)]
    neighbours.sort(
        key=lambda pair: -rivals[pair[0]] * (table.inside(pair[1]) & table.executed).sum()
    )
    for side, conditions in neighbours:
        if is_free(side, conditions):
            add(side, conditions)
    for side in (0, 1):
        narrow, found[side][:] = [cores[side], *_merged(found[side], cores[side])], []
        for conditions in narrow:
            wide = _widened(table, conditions, lambda each, side=side: is_free(side, each))  # type: ignore[misc]
            if wide != cores[side]:
                add(side, wide)
    return tuple(map(table.box, found[0])), tuple(map(table.box, found[1]))


def _neighbours(
    table: DecisionTable,
    cores: tuple[Conditions, Conditions],
    side: int,
    split: str,
    caution: Caution,
) -> Iterator[Conditions]:
    core = cores[side]
    for name, choice in core.items():
        if not isinstance(choice, range) and _is_well_explored(table, core, name, caution):
            taken = {*choice, *(cores[1 - side][name] if name == split else ())}
            others = (value for value in range(len(table.levels[name])) if value not in taken)
            yield from ({**core, name: frozenset({value})} for value in others)


def _merged(neighbours: list[Conditions], core: Conditions) -> Iterator[Conditions]:
    for name, choice in core.items():
        values = frozenset(v for each in neighbours if each[name] != choice for v in each[name])
        if values:
            yield {**core, name: values}


def _widened(
    table: DecisionTable, conditions: Conditions, is_free: Callable[[Conditions], bool]
) -> Conditions:
    """With each threshold moved up to the nearest value that was executed."""
    widened: dict[str, Choice] = dict(conditions)
    for name, choice in conditions.items():
        if not isinstance(choice, range):
            continue
        levels = len(table.levels[name])
        for edge in (
            range(choice.start - 1, 0, -1) if choice.start else range(choice.stop, levels - 1)
        ):
            gained = range(edge, choice.start) if choice.start else range(choice.stop, edge + 1)
            if not is_free({**widened, name: gained}):
                break
            widened[name] = range(edge, levels) if choice.start else range(edge + 1)
    return widened


def _is_well_explored(table: DecisionTable, core: Conditions, name: str, caution: Caution) -> bool:
    others = {other: choice for other, choice in core.items() if other != name}
    rows = table.inside(others) & table.executed & (table.period >= caution.since)
    rows &= table.codes[name] >= 0
    values = np.unique(np.column_stack([table.codes[name], table.period])[rows], axis=0)[:, 0]
    seen_once = np.count_nonzero(np.bincount(values) == 1)
    return bool(seen_once + 1 <= constants.MAX_NOVELTY * (len(table.dates) - caution.since))
