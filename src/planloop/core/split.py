"""Split a history by date: the oldest periods train, the newest test."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import AfterValidator, Field

from planloop.core.errors import InputError
from planloop.core.settings import Settings

# A paired interval needs two test periods.
_MIN_SIZE = {"train": 1, "validation": 1, "test": 2}

NEW_SPLIT = {"max_validation": 28, "max_test": 28}
"""What a new pipeline's config gets: four weeks of days. A config without them has no bounds."""


def _fraction_or_count(size: float) -> float:
    if size <= 0 or (size >= 1 and not isinstance(size, int)):
        raise ValueError("give a fraction between 0 and 1, or a whole number of periods")
    return size


Size = Annotated[int | float, AfterValidator(_fraction_or_count)]


class SplitSettings(Settings):
    """`split.*`: each size is a fraction of the periods in the window, or a count."""

    train: Size | None = None
    """By default, all that the other two leave."""
    validation: Size = 0.2
    test: Size = 0.2
    window: int | None = Field(default=None, ge=sum(_MIN_SIZE.values()))
    """Use only this many of the newest periods."""
    max_validation: int | None = Field(default=None, ge=_MIN_SIZE["validation"])
    """The most periods that a fraction in `validation` gives. A count is not bounded."""
    max_test: int | None = Field(default=None, ge=_MIN_SIZE["test"])
    """The same for `test`."""


@dataclass(frozen=True)
class Split:
    """The dates of the training, validation and test periods, each oldest first."""

    train: tuple[dt.date, ...]
    validation: tuple[dt.date, ...]
    test: tuple[dt.date, ...]

    def __post_init__(self) -> None:
        for part, dates in self.parts.items():
            if len(dates) < _MIN_SIZE[part]:
                raise InputError(
                    f"split.{part}: {len(dates)} usable, but at least {_MIN_SIZE[part]} periods "
                    "are needed. Add periods, or change the split."
                )

    @property
    def parts(self) -> dict[str, tuple[dt.date, ...]]:
        return {"train": self.train, "validation": self.validation, "test": self.test}

    @property
    def dates(self) -> tuple[dt.date, ...]:
        return self.train + self.validation + self.test

    def within(self, usable: Collection[dt.date]) -> Self:
        """The same split, without the periods that are not usable."""
        return type(self)(*(tuple(d for d in part if d in usable) for part in self.parts.values()))


def split_by_date(dates: Iterable[dt.date], settings: SplitSettings) -> Split:
    """Split these dates. Raises `InputError` where there are too few for the settings."""
    ordered = sorted(set(dates))[-settings.window :] if settings.window else sorted(set(dates))
    total = len(ordered)
    test = _count("test", settings.test, total, settings.max_test)
    validation = _count("validation", settings.validation, total, settings.max_validation)
    left = total - validation - test
    train = _count("train", settings.train, total) if settings.train else max(left, 1)
    if _fractions_fill_the_window(settings):
        train = max(left, 1)
    if train > left:
        window = " in split.window" if total == settings.window else ""
        raise InputError(
            f"too few periods to split: there are {total}{window}, and split.train, "
            f"split.validation and split.test need {train} + {validation} + {test}. "
            "Add periods with `planloop ingest` or `planloop simulate`, or lower those keys."
        )
    return Split(
        train=tuple(ordered[left - train : left]),
        validation=tuple(ordered[left : left + validation]),
        test=tuple(ordered[left + validation :]),
    )


def _count(part: str, size: float, total: int, most: int | None = None) -> int:
    if size >= 1:
        return int(size)
    return max(_MIN_SIZE[part], min(round(size * total), most or total))


def _fractions_fill_the_window(settings: SplitSettings) -> bool:
    """Then training takes all that the other two leave."""
    return abs((settings.train or 0) + settings.validation + settings.test - 1) < 1e-9
