"""A value in a JSON file that knows its line and key, so that each fault can name them."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from planloop.core.errors import InputError
from planloop.tables.cells.ids import parse_id
from planloop.tables.cells.known_ids import choices
from planloop.tables.faults import Faults, Place, figure, quoted
from planloop.tables.files.json_text import Steps, parse_json, value_lines

LARGEST = 1e9


class _Source:
    """Lines are looked up only for a fault, and only as far as it."""

    def __init__(self, text: str, path: Path) -> None:
        self.file, self._unread, self._lines = str(path), value_lines(text), dict[Steps, int]()

    def line(self, steps: Steps) -> int:
        """Of the value or, where the file lacks it, of the nearest one around it."""
        while steps and steps not in self._lines:
            if (found := next(self._unread, None)) is None:
                steps = steps[:-1]
            else:
                self._lines[found[0]] = found[1]
        return self._lines[steps] if steps else 0


@dataclass(frozen=True)
class Value:
    """A wrong number or flag is noted and reading goes on. A wrong shape or id ends it."""

    held: Any
    source: _Source
    faults: Faults
    steps: Steps = ()

    @classmethod
    def parse(cls, text: str, path: Path) -> Self:
        return cls(parse_json(text, path), _Source(text, path), Faults())

    @property
    def shown(self) -> str:
        """As the file spells it, and short."""
        text = json.dumps(self.held, ensure_ascii=False)
        return text if len(text) <= 40 else f"{text[:37]}..."

    def fault(self, text: str) -> None:
        self.faults.add(self._place, text)

    def fatal(self, text: str) -> InputError:
        return self.faults.fatal(self._place, text)

    def members(self) -> dict[str, Self]:
        return {name: self.get(name) for name in self._object()}

    def get(self, name: str) -> Self:
        """It holds None where the key is absent."""
        held = None if self.held is None and self.steps else self._object().get(name)
        return replace(self, held=held, steps=(*self.steps, name))

    def need(self, name: str) -> Self:
        if (member := self.get(name)).held is None:
            raise member.fatal("this key is missing. Add it.")
        return member

    def items(self, count: int | None = None, each: str = "") -> list[Self]:
        if not isinstance(self.held, list):
            raise self.fatal(f"{self.shown} is not a list. Write it as [...].")
        if count not in (None, len(self.held)):
            raise self.fatal(f"it has {len(self.held)} entries. Give {count}, one per {each}.")
        return [
            type(self)(held, self.source, self.faults, (*self.steps, at))
            for at, held in enumerate(self.held)
        ]

    def number(self, most: float = LARGEST) -> float:
        if type(self.held) not in (int, float):
            self.fault(f"{self.shown} is not a number. Write one, without quotes.")
        elif not 0 <= self.held <= most:
            self.fault(f"{self.shown} is out of range. Write 0 to {figure(most)}.")
        else:
            return float(self.held) + 0.0
        return 1.0

    def whole(self, most: int) -> int:
        if not (number := self.number(most)).is_integer():
            self.fault(f"{figure(number)} is not a whole number. Round it.")
        return int(number)

    def flag(self) -> bool:
        if self.held not in (None, True, False):
            self.fault(f"{self.shown} is neither true nor false. Write one, without quotes.")
        return bool(self.held)

    def id(self) -> str:
        text = str(self.held).strip()
        if type(self.held) not in (str, int, float) or not text or not _is_plain(text):
            raise self.fatal(f'{self.shown} is not an id. Write a name, such as "F1".')
        return parse_id(text)

    def ids(self, most: int) -> tuple[str, ...]:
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
        if (name := self.id()) not in known:
            raise self.fatal(f"there is no {kind} {quoted(name)}. {choices(name, known)}")
        return name

    @property
    def _place(self) -> Place:
        key = "".join(f"[{at}]" if isinstance(at, int) else f".{at[:60]}" for at in self.steps)
        return Place(self.source.file, self.source.line(self.steps), key=key.removeprefix("."))

    def _object(self) -> dict[str, Any]:
        if not isinstance(self.held, dict):
            raise self.fatal(f"{self.shown} is not an object. Write it as {{...}}.")
        return self.held


def _is_plain(text: str) -> bool:
    """JSON can spell control characters and half characters, which no table can hold."""
    return not any(letter < " " or "\ud800" <= letter <= "\udfff" for letter in text)
