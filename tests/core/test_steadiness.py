import datetime as dt

import pytest

from planloop.core.metrics import distances, shifted_geometric_mean, summarise, variations


def test_a_change_counts_as_a_share_of_the_reference_where_that_is_not_zero():
    found = distances({"a": 1, "b": 2}, {"a": 4, "b": 0, "c": 0})
    assert found["distance"] == 5
    assert found["normalised_distance"] == pytest.approx((0.76 * 2.01 * 0.01) ** (1 / 3) - 0.01)


def test_variation_is_the_straight_line_between_neighbours():
    assert variations([{"a": 3}, {"b": 4}, {"b": 4}]) == [0, 5, 0]
    assert variations([]) == []


def test_the_shift_keeps_a_zero_from_deciding_the_mean():
    assert shifted_geometric_mean([0, 3], 1) == pytest.approx(1)


def test_a_summary_adds_up_the_variation():
    days = {dt.date(2026, 1, n + 1): {"variation": 2.0 * n, "distance": 3.0 * n} for n in range(2)}
    summary = summarise(days)
    assert (summary["total_variation"], summary["geometric_distance"]) == (2, pytest.approx(1))
