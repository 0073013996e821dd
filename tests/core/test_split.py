import datetime as dt
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

import planloop
from planloop import InputError
from planloop.core.split import NEW_SPLIT, SplitSettings, split_by_date
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline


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
        (1000, {}, (600, 200, 200)),
        (1000, NEW_SPLIT, (944, 28, 28)),
        (100, NEW_SPLIT, (60, 20, 20)),
        (1000, {**NEW_SPLIT, "test": 100}, (872, 28, 100)),
        (1000, {**NEW_SPLIT, "train": 0.6}, (944, 28, 28)),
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


def test_a_new_pipeline_has_bounds_and_a_config_without_the_keys_has_none(tmp_path):
    def test_periods():
        settings = Pipeline.open(Workspace.find(tmp_path), "rolls").setup.config.split
        return len(split_by_date(days(1000), settings).test)

    planloop.init(tmp_path)
    (tmp_path / "base.txt").write_text("10")
    config = Path(
        planloop.new("rolls", "bakery", tmp_path / "base.txt", workspace=tmp_path)["config"]
    )
    assert test_periods() == 28
    config.write_text(config.read_text().replace("  max_test: 28\n", ""))
    assert test_periods() == 200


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
