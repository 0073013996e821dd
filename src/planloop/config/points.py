"""The points of a grid, each with the method that its values describe."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from planloop.config.document import Document, Key
from planloop.config.grid import Axis, combinations, point_name
from planloop.core.errors import InputError
from planloop.core.method import Method
from planloop.core.solving import Json


@dataclass(frozen=True)
class Point:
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
) -> tuple[Point, ...]:
    """`own` is the method as the config has it without the grid."""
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
            point = Point(values, *build(varied))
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
    document: Document, axes: Sequence[Axis], point: Point, own: Method[Any, Any], build: Build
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
