"""Collect all that is wrong with the user's files, to report it at once."""

from typing import NamedTuple

from planloop.core.errors import InputError

_SHOWN = 20
_COUNTED = 1000


class Place(NamedTuple):
    """A file, and a line in it as an editor or a spreadsheet numbers it."""

    file: str
    line: int = 0
    unit: str = "line"
    key: str = ""
    """In JSON, where one line may hold everything."""

    def at(self, line: int) -> "Place":
        """Another line of the same file."""
        return Place(self.file, line, self.unit)

    def __str__(self) -> str:
        place = f"{self.file}, {self.unit} {self.line}" if self.line else self.file
        return f"{place}, key {self.key}" if self.key else place


class AmbiguousCellError(ValueError):
    """A cell has two readings. One key settles all such cells, so one is reported."""


class NoRowsError(InputError):
    """A table has a header and nothing else, which in a history is a day off."""


class FaultsError(InputError):
    """An input error that keeps its faults apart, so that it can be merged with others."""

    found: dict[tuple[Place, str], None]


class Faults:
    """Faults, each a cause and a remedy at a place."""

    def __init__(self) -> None:
        self._found: dict[tuple[Place, str], None] = {}
        self._said: set[str] = set()

    def add(self, place: Place, text: str) -> None:
        """Add a fault. The text gives its cause and then its remedy."""
        self._found[place, text] = None
        # A file that is wrong on every line is refused without being read to its end.
        if len(self._found) >= _COUNTED:
            raise self.error()

    def add_once(self, place: Place, text: str) -> None:
        """Add a fault that one remedy cures on all its rows, at the first of them only."""
        if text not in self._said:
            self._said.add(text)
            self.add(place, text)

    def fatal(self, place: Place, text: str) -> InputError:
        """The error for a fault that leaves nothing more to read, with those before it."""
        self._found[place, text] = None
        return self.error()

    def absorb(self, error: InputError) -> None:
        """Take in the error that ended one file, so that the next files are read too."""
        if isinstance(error, FaultsError):
            self._found.update(error.found)
        else:
            self._found[Place(""), str(error)] = None
        if len(self._found) >= _COUNTED:
            raise self.error() from None

    def raise_any(self) -> None:
        """Raise all faults as one `InputError`, if there are any."""
        if self._found:
            raise self.error()

    def __len__(self) -> int:
        return len(self._found)

    def error(self) -> InputError:
        """An `InputError` that lists the faults by file and line."""
        error = FaultsError(self._message())
        error.found = dict(self._found)
        return error

    def _message(self) -> str:
        found = sorted(self._found, key=lambda fault: fault[0])
        lines = [f"{place}: {text}" if place.file else text for place, text in found[:_SHOWN]]
        if len(found) == 1:
            return lines[0]
        if len(found) > _SHOWN:
            lines.append(f"... and {len(found) - _SHOWN} more.")
        count = f"At least {len(found)}" if len(found) >= _COUNTED else str(len(found))
        return "\n  ".join([f"{count} faults:", *lines])


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters spelt out."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def figure(value: float) -> str:
    """A number for a message, with enough digits to show why a limit is broken."""
    return f"{value:.12g}"
