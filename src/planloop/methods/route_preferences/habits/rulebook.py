"""Habits as a dispatcher reads them: in words, with their evidence and their price."""

import datetime as dt
from collections.abc import Collection, Sequence

from planloop.core.results.commands import Rulebook, RuleListing
from planloop.core.results.record import Stored
from planloop.methods.route_preferences.habits.patterns import WEEKDAYS, Pattern
from planloop.methods.route_preferences.settings import RoutePreferencesSettings
from planloop.tables.cells.ids import match_ids

_NOTE = (
    "These are the strongest habits. A price is the distance that a habit adds to the shortest "
    "routes, on a day on which it applies."
)


class Habit(Stored):
    """A pattern that the executed routes keep, and the shortest routes do not."""

    pattern: Pattern
    occasions: int
    kept: int
    """On how many of the occasions the executed routes kept it."""
    kept_by_shortest: int
    first: dt.date
    last: dt.date
    """The dates that the evidence spans."""
    price: float
    price_share: float
    """The price as a share of the shortest routes' distance."""


def rulebook(
    habits: Sequence[Habit], settings: RoutePreferencesSettings, unit: str, known: Collection[str]
) -> Rulebook:
    """The pinned habits and then the learned ones. `known` are the customers that were served."""
    unit, learned = settings.unit or unit, {habit.pattern: habit for habit in habits}

    def listing(pattern: Pattern, number: int | None = None) -> RuleListing:
        habit, is_pinned = learned.get(pattern), pattern in settings.pin
        facts = [_evidence(habit, unit)] if habit else []
        return RuleListing(
            number=number,
            text=f"{pattern.words}: {', '.join([*facts, *['pinned'] * is_pinned])}",
            kind=pattern.kind,
            pattern=pattern.model_dump(),
            evidence=habit.model_dump(mode="json", exclude={"pattern"}) if habit else None,
            margin=None,
            strength=1.0 if is_pinned or habit is None else habit.kept / habit.occasions,
            pinned=is_pinned,
            retired=None,
        )

    kept = in_force(habits, settings)
    return Rulebook(
        rules=[listing(pattern, number) for number, pattern in enumerate(kept, 1)],
        retired=[],
        vetoed=[listing(pattern) for pattern in learned if pattern not in kept],
        unused=[],
        notes=[*[_NOTE] * bool(habits), *_notes(settings, known)],
    )


def in_force(habits: Sequence[Habit], settings: RoutePreferencesSettings) -> list[Pattern]:
    """The patterns that are pinned, or learned and not vetoed."""
    free = (h.pattern for h in habits if not any(_drops(veto, h.pattern) for veto in settings.veto))
    return list(dict.fromkeys([*settings.pin, *free]))


def _drops(veto: Pattern, pattern: Pattern) -> bool:
    """A veto frees its customers from all of their habits."""
    covers = set(pattern.weekday or WEEKDAYS) <= set(veto.weekday or WEEKDAYS)
    is_same_column = veto.finish is not None and veto.finish == pattern.finish
    return covers and (is_same_column or bool(match_ids(veto.customers, pattern.customers)))


def _evidence(habit: Habit, unit: str) -> str:
    size = f"{habit.price:,.0f}" if habit.price >= 10 else f"{habit.price:.2g}"
    price = f"{size} {unit} a day" if unit else f"a distance of {size} a day"
    return f"{habit.kept:,} of {habit.occasions:,} times, {price} ({habit.price_share:.1%})"


def _notes(settings: RoutePreferencesSettings, known: Collection[str]) -> list[str]:
    notes = [
        f"{place} names {name!r}, which no executed route has. Check its spelling."
        for place, name in (settings.unknown_customers(known) if known else ())
    ]
    if settings.adherence < 1:
        notes.append(
            f"method.adherence is {settings.adherence:g}, so plans drop the dearest habits."
        )
    return notes
