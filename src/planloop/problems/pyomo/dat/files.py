"""A `.dat` file as text, and the commands in it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Self

from planloop.core.errors import InputError
from planloop.tables.files.text import read_text

# As Pyomo's lexer has them.
_TOKEN = re.compile(
    r"""(?P<comment>\#[^\n]*|/\*.*?\*/)|(?P<quoted>"[^"]*"|'[^']*')|(?P<end>;)|[^#/"';]+|.""",
    re.DOTALL,
)
_COMMAND = re.compile(r"(?<![\w.+-])(load|store|include|namespace)(?![\w.+-])")
_INCLUDE = re.compile(r"""include\s+["']?([^"']+?)["']?\s*;""")
_REFUSED = {
    "load": "`load` reads data that would not be pinned. Write the numbers in this file, or give "
    "them as a table to `build`.",
    "store": "`store` would write a file. Remove it, and use --out for the plan.",
    "namespace": "a namespace would not be read. Put its data in a file of its own.",
    "include": "`include` takes one .dat file in or below this file's folder. Move the file there.",
}


class Command(NamedTuple):
    """One command, up to its semicolon, without comments."""

    line: int
    text: str

    def declares(self, name: str) -> bool:
        """Whether it gives data for this set or parameter."""
        head = self.text.partition(":=")[0]
        if single := re.match(r"(?:set|param)\s+(\w+)", head):
            return single[1] == name
        return name in re.findall(r"\w+", head)


@dataclass(frozen=True)
class DatFile:
    """A file of Pyomo's data commands."""

    name: str
    """Its name in a stored period."""
    text: str = field(repr=False)
    place: str = field(compare=False)
    """The file, as messages name it."""

    @classmethod
    def read(cls, path: Path, name: str | None = None) -> Self:
        """Read a file. It may come from a request, so no command may reach another file."""
        file = cls(name or path.name, read_text(path), str(path))
        if not any(file.commands()):
            raise InputError(f"{path}: the file has no data. Add its sets and parameters.")
        for command in file.commands():
            unquoted = _TOKEN.sub(lambda m: " " if m["quoted"] else m[0], command.text)
            found = _COMMAND.findall(unquoted)
            if found and not (found == ["include"] and _included(command)):
                fault = _REFUSED[found[0]]
                if not unquoted.startswith(found[0]):
                    fault = f"`{found[0]}` is a command. Put a semicolon before it, or quote it."
                raise InputError(f"{path}, line {command.line}: {fault}")
        return file

    def commands(self) -> Iterator[Command]:
        """Each command. The last lacks its semicolon if the file does."""
        line, parts = 1, []
        for token in _TOKEN.finditer(self.text + "\n"):
            parts.append(" " + "\n" * token[0].count("\n") if token["comment"] else token[0])
            if token["end"] or token.end() > len(self.text):
                text, parts = "".join(parts), []
                if text.strip():
                    yield Command(line + text[: -len(text.lstrip())].count("\n"), text.strip())
                line += text.count("\n")

    @property
    def includes(self) -> bool:
        """Whether it includes other files. It is then read after them, and may overrule them."""
        return "include" in self.text and any(map(_included, self.commands()))

    def own_commands(self) -> list[Command]:
        """Those that Pyomo is to read. An included file is one of the period's files already."""
        return [command for command in self.commands() if not _included(command)]


def read_with_included(
    path: Path, name: str, shared: Collection[DatFile], others: Collection[Path]
) -> list[DatFile]:
    """A file, and those that it includes, unless they are `shared` or among the `others`."""
    files, seen = [DatFile.read(path, name)], {path, *others}
    for file in files:
        for command in file.commands():
            if not (named := _included(command)) or (found := path.parent / named) in seen:
                continue
            seen.add(found)
            if found.is_file():
                files.append(DatFile.read(found, f"{found.stem}.dat"))
            elif found.name not in (each.name for each in shared):
                raise InputError(
                    f"{file.place}, line {command.line}: there is no file {named}. "
                    "Put it beside this file or in the base."
                )
    return files


def _included(command: Command) -> PurePosixPath | None:
    if (found := _INCLUDE.fullmatch(command.text)) is None:
        return None
    path = PurePosixPath(found[1])
    is_below = not path.is_absolute() and ".." not in path.parts
    return path if is_below and path.suffix.lower() == ".dat" else None
