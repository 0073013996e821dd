"""What planloop did not use, or had to assume. A command returns these as its `warnings`."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from planloop.core.console import count_of, say
from planloop.core.errors import InputError


class StrictError(InputError):
    """The warnings, as a refusal."""


class Warnings:
    """The warnings of one command. One that holds in many places is told once."""

    def __init__(self) -> None:
        self._places: dict[str, dict[str, None]] = defaultdict(dict)
        self._unless_read: dict[str, str] = {}
        self._read: set[str] = set()
        self.notes: dict[str, None] = {}

    def sentences(self) -> list[str]:
        """Each warning, after the first of its places."""
        unread = (f"{at}: {text}" for at, text in self._unless_read.items() if at not in self._read)
        return [*(_sentence(list(at), text) for text, at in self._places.items()), *unread]

    def refuse_if(self, strict: bool) -> None:
        """Under `strict`, raise the warnings so far as an `InputError`."""
        if strict and (found := self.sentences()):
            heading = f"{count_of(len(found), 'warning')}, which --strict or tables.strict refuses:"
            raise StrictError("\n  ".join([heading, *found]))

    def pass_on(self) -> None:
        """Give these warnings to the block that is collecting now."""
        for sentence in self.sentences():
            warn("", sentence)


_current: ContextVar[Warnings | None] = ContextVar("warnings", default=None)


def warn(place: object, text: str) -> None:
    """Warn of something at a file, row or key. The text gives the cause and then the remedy."""
    if (found := _current.get()) is None:
        _say_once(_sentence([str(place)], text))
    else:
        found._places[text][str(place)] = None


def note(text: str) -> None:
    """Tell of ordinary input, such as summed order lines, once however often its file is read."""
    if (found := _current.get()) is None:
        say(text)
    else:
        found.notes[text] = None


def warn_unless_read(place: object, text: str) -> None:
    """Warn of a sheet or a file, unless `mark_read` is called for it before the command ends."""
    if found := _current.get():
        found._unless_read[str(place)] = text


def mark_read(place: object) -> None:
    """Note that the content of a sheet or a file is used."""
    if found := _current.get():
        found._read.add(str(place))


@contextmanager
def collecting() -> Iterator[Warnings]:
    """Gather the warnings of the block. Those that the caller does not use are dropped."""
    token = _current.set(found := Warnings())
    try:
        yield found
    finally:
        _current.reset(token)


@contextmanager
def reporting() -> Iterator[Warnings]:
    """Gather the warnings of the block, and print them at its end."""
    with collecting() as found:
        try:
            yield found
        except StrictError:
            raise
        except Exception:
            # They may explain the error. The reading broke off, so unread sheets mean nothing.
            found._unless_read.clear()
            _say_all(found)
            raise
        _say_all(found)


def _sentence(places: list[str], text: str) -> str:
    more = f" (and {count_of(len(places) - 1, 'more place')})" if places[1:] else ""
    return f"{places[0]}{more}: {text}" if places[0] else text


def _say_all(found: Warnings) -> None:
    for text in found.notes:
        say(text)
    for sentence in found.sentences():
        say(f"Warning: {sentence}")


@cache
def _say_once(sentence: str) -> None:
    say(f"Warning: {sentence}")
