"""The files that `planloop new --template` writes, for a user to start from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypedDict, runtime_checkable


@dataclass(frozen=True)
class Template:
    """The text of each file of a base's folder, and the method that suits it."""

    files: Mapping[str, str]
    method: str


@runtime_checkable
class HasTemplate(Protocol):
    """The extra member of a `Problem` for which `new --template` works."""

    def template(self) -> Template:
        """A small base that can be solved, simulated and retrained as it is."""


class TemplateResult(TypedDict):
    """The result of `new` with a template. Without a name there is no pipeline."""

    pipeline: str | None
    problem: str
    method: str
    config: str | None
    data_version: str | None
    warnings: list[str]
    template: str
    """The folder that holds the files."""
    files: list[str]
    next: list[str]
    """The commands to run next."""
