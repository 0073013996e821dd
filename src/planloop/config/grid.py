"""Settings of the method to try side by side."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NoReturn, TypeAlias

from pydantic import BeforeValidator

from planloop.config.document import Document, Key
from planloop.core.errors import InputError
from planloop.core.solving import Json

Grid: TypeAlias = Annotated[dict[str, Any], BeforeValidator(lambda v: {} if v is None else v)]
"""As it is written, dotted or nested. `read_axes` validates it."""

MOST_POINTS = 100


@dataclass(frozen=True)
class Axis:
    key: str
    """Dotted, such as `method.stability`."""
    values: Sequence[Any]
    place: str
    is_override: bool

    @property
    def setting(self) -> str:
        """The method's own key, without the parts of a section."""
        return self.key.split(".")[1]

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.place}: {cause}")


def read_axes(document: Document, grid: Mapping[str, Any]) -> list[Axis]:
    """`--set` replaces a key that the file spells the other way, and `null` drops one."""
    written: dict[str, Axis] = {}
    for key, values in _leaves(grid, ("grid",)):
        is_override = any(key[: len(each)] == each for each in document.overridden)
        place = f"--set {'.'.join(key)}" if is_override else document.place(key)
        axis = Axis(".".join(key[1:]), values, place, is_override)
        other = written.get(axis.key)
        if other and other.is_override == is_override:
            axis.refuse("the grid has this key twice. Keep one of the two.")
        if other is None or is_override:
            written[axis.key] = axis
    axes = [axis for axis in written.values() if axis.values is not None]
    for axis in axes:
        _require_valid(axis, axes)
    if (size := math.prod(len(axis.values) for axis in axes)) > MOST_POINTS:
        max(axes, key=lambda axis: len(axis.values)).refuse(
            f"the grid has {size:,} points, and each is trained and solved. "
            f"List fewer values, for at most {MOST_POINTS} points."
        )
    return axes


def combinations(axes: Sequence[Axis]) -> list[Json]:
    """Each point's values by dotted key. The last key changes fastest."""
    keys, lists = [axis.key for axis in axes], [axis.values for axis in axes]
    return [dict(zip(keys, each, strict=True)) for each in itertools.product(*lists) if each]


def point_name(values: Json) -> str:
    return ", ".join(f"{key.removeprefix('method.')}={as_text(v)}" for key, v in values.items())


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def _leaves(section: Mapping[Any, Any], above: Key) -> Iterator[tuple[Key, Any]]:
    for name, value in section.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, (*above, str(name)))
        else:
            yield (*above, str(name)), value


def _require_valid(axis: Axis, axes: Sequence[Axis]) -> None:
    if not axis.key.startswith("method."):
        axis.refuse("a grid varies only the method's settings. Name a key that starts `method.`.")
    if axis.setting == "name":
        axis.refuse("a grid cannot change the method. Make a pipeline for each, and compare those.")
    if not isinstance(axis.values, list | tuple) or not axis.values:
        axis.refuse(f"give a list of the values to try, as in [A, B], not {axis.values!r}.")
    if len(set(map(as_text, axis.values))) < len(axis.values):
        axis.refuse("a value is listed twice. List each once.")
    for other in axes:
        if axis.key.startswith(f"{other.key}."):
            axis.refuse(f"the grid also sets all of {other.key}. Keep one of the two.")
