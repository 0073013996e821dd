"""A value in a JSON file that knows its key, so that each fault can name it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from planloop.core.errors import InputError
from planloop.problems.timber.names import LARGEST, choices
from planloop.tables.faults import Faults, Place, figure, quoted
from planloop.tables.ids import parse_id


@dataclass(frozen=True)
class Value:
    """A wrong number or flag is noted and reading goes on. A wrong shape or id ends it."""

    held: Any
    file: str
    faults: Faults
    key: str = ""

    def fault(self, text: str) -> None:
        self.faults.add(self._place, text)

    def fatal(self, text: str) -> InputError:
        return self.faults.fatal(self._place, text)

    def members(self) -> dict[str, Self]:
        return {name: self.get(name) for name in self._object()}

    def get(self, name: str) -> Self:
        """It holds None where the key is absent."""
        held = None if self.held is None and self.key else self._object().get(name)
        return replace(self, held=held, key=f"{self.key}.{name[:60]}".removeprefix("."))

    def need(self, name: str) -> Self:
        if (member := self.get(name)).held is None:
            raise member.fatal("this key is missing. Add it.")
        return member

    def items(self, count: int | None = None, each: str = "") -> list[Self]:
        if not isinstance(self.held, list):
            raise self.fatal(f"{quoted(self.held)} is not a list. Write it as [...].")
        if count not in (None, len(self.held)):
            raise self.fatal(f"it has {len(self.held)} entries. Give {count}, one per {each}.")
        return [
            type(self)(held, self.file, self.faults, f"{self.key}[{at}]")
            for at, held in enumerate(self.held)
        ]

    def number(self, most: float = LARGEST) -> float:
        if type(self.held) not in (int, float):
            self.fault(f"{quoted(self.held)} is not a number. Write one, without quotes.")
        elif not 0 <= self.held <= most:
            self.fault(f"{quoted(self.held)} is out of range. Write 0 to {figure(most)}.")
        else:
            return float(self.held) + 0.0
        return 1.0

    def whole(self, most: int) -> int:
        if not (number := self.number(most)).is_integer():
            self.fault(f"{figure(number)} is not a whole number. Round it.")
        return int(number)

    def flag(self) -> bool:
        if self.held not in (None, True, False):
            self.fault(f"{quoted(self.held)} is neither true nor false. Write one, without quotes.")
        return bool(self.held)

    def id(self) -> str:
        text = str(self.held).strip()
        if type(self.held) not in (str, int, float) or not text or not _is_plain(text):
            raise self.fatal(f'{quoted(self.held)} is not an id. Write a name, such as "F1".')
        return parse_id(text)

    def ids(self) -> tuple[str, ...]:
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
        return Place(f"{self.file}, key {self.key}" if self.key else self.file)

    def _object(self) -> dict[str, Any]:
        if not isinstance(self.held, dict):
            raise self.fatal(f"{quoted(self.held)} is not an object. Write it as {{...}}.")
        return self.held


def _is_plain(text: str) -> bool:
    """JSON can spell control characters and half characters, which no table can hold."""
    return not any(letter < " " or "\ud800" <= letter <= "\udfff" for letter in text)
