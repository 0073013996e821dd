"""A value in a JSON file that knows its line and key, so that each fault can name them."""

import difflib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.tables.cells.ids import parse_id
from planloop.tables.cells.known_ids import choices
from planloop.tables.faults import Faults, Place, figure, quoted
from planloop.tables.files.json_text import Steps, parse_json, value_lines

MAX_NUMBER = 1e9
_MAX_NAMED = 20


class _Source:
    """A JSON file, whose lines are looked up only for a fault, and only as far as needed."""

    def __init__(self, text: str, path: Path) -> None:
        self.file, self._unread, self._lines = str(path), value_lines(text), dict[Steps, int]()

    def line(self, steps: Steps) -> int:
        """The line of a value or, where the file lacks it, of the nearest one around it."""
        while steps and steps not in self._lines:
            if (found := next(self._unread, None)) is None:
                steps = steps[:-1]
            else:
                self._lines[found[0]] = found[1]
        return self._lines[steps] if steps else 0


@dataclass(frozen=True)
class Value:
    """A JSON value (`held`) with its place in the file, read as the type that is expected.

    A wrong number or flag is added to `faults` and reading goes on. A wrong shape or id raises.
    """

    held: Any
    source: _Source
    faults: Faults
    steps: Steps = ()

    @classmethod
    def parse(cls, text: str, path: Path) -> Self:
        """The root value of a file's text."""
        return cls(parse_json(text, path), _Source(text, path), Faults())

    @property
    def shown(self) -> str:
        """The value as JSON, cut to 40 characters for a message."""
        text = json.dumps(self.held, ensure_ascii=False)
        return text if len(text) <= 40 else f"{text[:37]}..."

    def fault(self, text: str) -> None:
        """Note a fault at this value, and let reading go on."""
        self.faults.add(self.place, text)

    def fatal(self, text: str) -> InputError:
        """The error to raise for a fault at this value, with the faults noted so far."""
        return self.faults.fatal(self.place, text)

    def members(self) -> dict[str, Self]:
        """This object's values by key."""
        return {name: self.get(name) for name in self._object()}

    def get(self, name: str) -> Self:
        """This object's value for a key. It holds None where the key is absent."""
        held = None if self.held is None and self.steps else self._object().get(name)
        return replace(self, held=held, steps=(*self.steps, name))

    def need(self, name: str) -> Self:
        """This object's value for a key that must be present."""
        if (member := self.get(name)).held is None:
            raise member.fatal("this key is missing. Add it.")
        return member

    def items(self, count: int | None = None, each: str = "") -> list[Self]:
        """This list's values. With `count`, there must be that many, one per `each`."""
        if not isinstance(self.held, list):
            raise self.fatal(f"{self.shown} is not a list. Write it as [...].")
        if count not in (None, len(self.held)):
            raise self.fatal(f"it has {len(self.held)} entries. Give {count}, one per {each}.")
        return [
            type(self)(held, self.source, self.faults, (*self.steps, at))
            for at, held in enumerate(self.held)
        ]

    def number(self, most: float = MAX_NUMBER) -> float:
        """The value as a number from 0 to `most`. After a fault, 1 stands in for it."""
        if type(self.held) not in (int, float):
            self.fault(f"{self.shown} is not a number. Write one, without quotes.")
        elif not 0 <= self.held <= most:
            self.fault(f"{self.shown} is out of range. Write 0 to {figure(most)}.")
        else:
            return float(self.held) + 0.0
        return 1.0

    def whole(self, most: int) -> int:
        """The value as an integer from 0 to `most`."""
        if not (number := self.number(most)).is_integer():
            self.fault(f"{figure(number)} is not a whole number. Round it.")
        return int(number)

    def flag(self) -> bool:
        """The value as true or false. An absent one is false."""
        if self.held not in (None, True, False):
            self.fault(f"{self.shown} is neither true nor false. Write one, without quotes.")
        return bool(self.held)

    def id(self) -> str:
        """The value as an id, spelt as a table would give it."""
        text = str(self.held).strip()
        if type(self.held) not in (str, int, float) or not text or not _is_plain(text):
            raise self.fatal(f'{self.shown} is not an id. Write a name, such as "F1".')
        return parse_id(text)

    def ids(self, most: int) -> tuple[str, ...]:
        """The value as a list of 1 to `most` different ids."""
        if isinstance(self.held, list) and len(self.held) > most:
            raise self.fatal(f"{len(self.held):,} ids are above the limit of {most:,}. Split it.")
        names = tuple(item.id() for item in self.items())
        if not names:
            raise self.fatal("the list is empty. Name at least one.")
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise self.fatal(f"{quoted(name)} is listed {count} times. Keep one.")
        return names

    def id_among(self, known: Sequence[str], kind: str) -> str:
        """The value as one of the `known` ids. `kind` names them in a message."""
        if (name := self.id()) not in known:
            raise self.fatal(f"there is no {kind} {quoted(name)}. {choices(name, known)}")
        return name

    @property
    def place(self) -> Place:
        """The value's file, line and key."""
        key = "".join(f"[{at}]" if isinstance(at, int) else f".{at[:60]}" for at in self.steps)
        return Place(self.source.file, self.source.line(self.steps), key=key.removeprefix("."))

    def _object(self) -> dict[str, Any]:
        if not isinstance(self.held, dict):
            raise self.fatal(f"{self.shown} is not an object. Write it as {{...}}.")
        return self.held


def warn_of_keys(held: Any, known: Sequence[str], place: object, settings: TableSettings) -> None:
    """Name each key with a value that is not `known`, in an object or in a list of objects."""
    objects = [each for each in (held if type(held) is list else [held]) if type(each) is dict]
    given = {key: None for each in objects for key in each if each[key] not in (None, "", [], {})}
    names = {name.casefold(): name for name in known}
    unknown = [key for key in given if key not in known and key not in settings.unused]
    for key in unknown[:_MAX_NAMED]:
        close = difflib.get_close_matches(key[:100].casefold(), names, 1, 0.75)
        remedy = f"Rename it to {quoted(names[close[0]])}" if close else "Remove it"
        warn(place, f"the key {quoted(key)} is not used. {remedy}, or list it in tables.unused.")


def _is_plain(text: str) -> bool:
    """JSON can spell control characters and half characters, which no table can hold."""
    return not any(letter < " " or "\ud800" <= letter <= "\udfff" for letter in text)
