import datetime as dt
from zoneinfo import ZoneInfo

import pytest

from planloop.core.console import moment_text


@pytest.mark.parametrize(("zone", "written"), [("Europe/Paris", "UTC+01:00"), ("UTC", "UTC")])
def test_a_moment_reads_the_same_after_it_was_stored(zone, written):
    moment = dt.datetime(2026, 1, 5, 3, tzinfo=ZoneInfo(zone))
    stored = dt.datetime.fromisoformat(moment.isoformat())
    assert moment_text(moment) == moment_text(stored) == f"Mon 2026-01-05 03:00 {written}"
