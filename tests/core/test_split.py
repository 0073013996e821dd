import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from planloop import InputError
from planloop.core.split import SplitSettings, split_by_date


def days(count):
    return [dt.date(2026, 1, 1) + dt.timedelta(day) for day in range(count)]


@pytest.mark.parametrize(
    ("count", "keys", "sizes"),
    [
        (60, {}, (36, 12, 12)),
        (4, {}, (1, 1, 2)),
        (60, {"test": 5, "validation": 1}, (54, 1, 5)),
        (60, {"test": 5, "train": 10}, (10, 12, 5)),
        (60, {"window": 20}, (12, 4, 4)),
        (13, {"train": 0.6, "validation": 0.2, "test": 0.2}, (7, 3, 3)),
    ],
)
def test_sizes_are_fractions_or_counts_and_the_newest_periods_are_kept(count, keys, sizes):
    split = split_by_date(days(count), SplitSettings(**keys))
    assert tuple(map(len, split.parts.values())) == sizes
    assert list(split.dates) == days(count)[-sum(sizes) :]


@given(st.lists(st.dates(), min_size=6, unique=True), st.floats(0.01, 0.35), st.floats(0.01, 0.35))
def test_no_date_is_on_two_sides_even_when_given_twice(dates, validation, test):
    split = split_by_date(dates * 2, SplitSettings(validation=validation, test=test))
    assert list(split.dates) == sorted(dates)


def test_too_few_periods_are_refused_with_the_numbers_needed():
    with pytest.raises(InputError, match=r"too few periods to split: there are 3, .* 1 \+ 1 \+ 2"):
        split_by_date(days(3), SplitSettings())


def test_one_test_period_gives_no_interval():
    with pytest.raises(InputError, match=r"split\.test: 1 usable, but at least 2"):
        split_by_date(days(30), SplitSettings(test=1))


@pytest.mark.parametrize("size", [0, -1, 1.0, 2.5])
def test_a_size_is_neither_empty_nor_a_broken_count(size):
    with pytest.raises(ValidationError):
        SplitSettings(test=size)
