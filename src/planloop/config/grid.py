"""The `grid` section: the method's settings to try in every combination."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, NoReturn, TypeAlias

from pydantic import BeforeValidator

from planloop.config.document import Document
from planloop.config.yaml_text import Key
from planloop.core.errors import InputError
from planloop.core.method import Method
from planloop.core.results.record import as_text, point_name
from planloop.core.solving import Json

Grid: TypeAlias = Annotated[dict[str, Any], BeforeValidator(lambda v: {} if v is None else v)]
"""As it is written, dotted or nested. `read_axes` validates it."""

MAX_POINTS = 100


@dataclass(frozen=True)
class Axis:
    """One key of a grid, the values to try, and the place where it was written."""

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
        """Raise `InputError` with this cause, at the place where the key was written."""
        raise InputError(f"{self.place}: {cause}")


def read_axes(document: Document, grid: Mapping[str, Any]) -> list[Axis]:
    """The grid's keys, validated.

    `--set` replaces a key that the file spells the other way, dotted or nested. `null` drops one.
    """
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
    if (size := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
        max(axes, key=lambda axis: len(axis.values)).refuse(
            f"the grid has {size:,} points, and each is trained and solved. "
            f"List fewer values, for at most {MAX_POINTS} points."
        )
    return axes


def combinations(axes: Sequence[Axis]) -> list[Json]:
    """Each point's values by dotted key. The last key changes fastest."""
    keys, lists = [axis.key for axis in axes], [axis.values for axis in axes]
    return [dict(zip(keys, each, strict=True)) for each in itertools.product(*lists) if each]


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


@dataclass(frozen=True)
class GridSetting:
    """One point of a grid: its values, and the method that is configured with them."""

    values: Json
    """By dotted key."""
    method: Method[Any, Any]
    section: Json
    """The whole `method` section with these values, and every default filled in."""

    @property
    def name(self) -> str:
        return point_name(self.values)


Build = Callable[[Document], tuple[Method[Any, Any], Json]]
"""Validates a document's `method` section, and gives the method and the resolved section."""


def read_points(
    document: Document, axes: Sequence[Axis], own: Method[Any, Any], build: Build
) -> tuple[GridSetting, ...]:
    """Every point of the grid, validated. `own` is the method without the grid's values."""
    for axis in axes:
        if axis.is_override and axis.setting in own.steering_keys:
            axis.refuse(
                f"`solve` reads {axis.key} from the config file, and would miss the winner's "
                "value. Write this key of the grid into that file."
            )
    points = []
    for values in combinations(axes):
        varied = _PointDocument({"method": _with_values(document, axes, values)}, axes=axes)
        try:
            point = GridSetting(values, *build(varied))
        except InputError as error:
            raise InputError(f"{error} The grid's point is {point_name(values)}.") from None
        if point.method.label_settings() != own.label_settings():
            _refuse_other_labels(document, axes, point, own, build)
        points.append(point)
    return tuple(points)


@dataclass(frozen=True)
class _PointDocument(Document):
    """Blames a fault on the key of the grid that brought it."""

    axes: Sequence[Axis] = field(default=())

    def place(self, key: Key) -> str:
        for axis in self.axes:
            own = tuple(axis.key.split("."))
            if own[: len(key)] == key[: len(own)]:
                return axis.place
        return f"{self.axes[0].place}, with {'.'.join(key)}"


def _with_values(document: Document, axes: Sequence[Axis], values: Json) -> Json:
    varied = Document({"method": document.values.get("method", {})})
    for axis in axes:
        try:
            varied = varied.override({axis.key: values[axis.key]})
        except InputError:
            axis.refuse("the method has no such key. Its page in docs/ lists them.")
    section: Json = varied.values["method"]
    return section


def _refuse_other_labels(
    document: Document,
    axes: Sequence[Axis],
    point: GridSetting,
    own: Method[Any, Any],
    build: Build,
) -> None:
    def changes_labels(axis: Axis) -> bool:
        try:
            alone = build(Document({"method": _with_values(document, [axis], point.values)}))[0]
        except InputError:
            return False
        return alone.label_settings() != own.label_settings()

    next(filter(changes_labels, axes), axes[0]).refuse(
        "this changes the labels, which all points share. Take it out of the grid, and "
        "compare one retraining for each value."
    )
