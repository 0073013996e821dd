import datetime as dt
import math

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from tests.loading.samples import IORI

HISTORY = """\
date,customer,width,length,weight,x,y,latest
2026-03-23,NA,1,1,2,,,10:00
2026-03-23,new,0.25,1,1,1,1,
2026-03-23,NA,1,2,3,,,
2026-03-24,new,1,1,1,,,
2026-03-24,7,,,4,,,
"""
DAY = "customer,width,length\nNA,1,1\n"


def test_a_dated_table_of_items_makes_a_period_a_date(loading, file, known):
    first, second = (p.instance for p in loading().read_periods([file("h.csv", HISTORY)], known))
    assert (first.sites.customers, first.sites.demands.tolist()) == (("NA", "new"), [0, 5, 1])
    assert (first.sizes(1), first.unit, first.floor) == ([[1, 1], [1, 2]], 0.01, (2.4, 3))
    assert first.sites.windows[1].tolist() == [0, 600]
    assert (second.sites.customers, second.sizes(1)) == (("007", "new"), [])
    assert second.sites.coordinates[2].tolist() == [1, 1]


def test_a_day_without_weights_has_those_of_the_base(loading, file, known):
    assert loading().read_instance(file("day.csv", DAY), known).sites.demands.tolist() == [0, 5]


def test_a_dated_folder_may_hold_customers_and_items(loading, file, known, tmp_path):
    file("days/24.03.2026/customers.csv", "customer,demand,latest\nNA,9,11:00\n007,1,\n")
    file("days/24.03.2026/items.csv", DAY)
    (period,) = loading().read_periods([tmp_path / "days"], known)
    assert period.date == dt.date(2026, 3, 24)
    assert period.instance.sites.demands.tolist() == [0, 1, 9]
    assert period.instance.cargo.starts.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([HISTORY.replace("NA,1,2", "NA,1,4")], "line 4: an item of customer 'NA' .* larger"),
        ([HISTORY.replace("NA,1,2", "NA,1,-2")], "line 4: the length -2 is negative"),
        ([HISTORY.replace("1,1,1,1,", "1,1,,,")], "line 3: customer 'new' is unknown"),
        ([HISTORY.replace("10:00", "08:01")], "line 2: the window of customer 'NA' closes"),
        ([HISTORY, HISTORY], "customer 'NA' is given already in"),
        (["date,customer,Breite,Länge\n2026-03-23,NA,1,1\n"], "there are no items"),
        ([DAY], "its date is not known"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_wrong_history_is_refused_at_its_line(loading, file, known, texts, message):
    with pytest.raises(InputError, match=message):
        loading().read_periods([file(f"h{n}.csv", text) for n, text in enumerate(texts)], known)


def stored(problem, day, base, folder):
    folder.mkdir()
    problem.store_period(day, base, folder)
    return folder


def test_periods_are_stored_without_loss(loading, file, known, four, tmp_path):
    problem = loading()
    other = file("2026-03-25.txt", IORI.replace("10     6     4", "12 7 4").replace("-4.0", "-5"))
    bare = file("2026-03-26.csv", "customer,width,length\n2,,\n")
    cases = [(known, [file("h.csv", HISTORY)]), (Known(four), [other, bare])]
    for own, paths in cases:
        for period in problem.read_periods(paths, own):
            folder = stored(problem, period.instance, own.base, tmp_path / str(period.date))
            again = problem.load_period(folder, own.base)
            assert problem.fingerprint(again) == problem.fingerprint(period.instance)
            assert problem.fingerprint(again) != problem.fingerprint(own.base)


def test_a_stored_period_follows_the_keys_and_is_validated(loading, file, four, tmp_path):
    day = loading(capacity=12).read_instance(tmp_path / "four.txt")
    folder, free = stored(loading(), day, four, tmp_path / "day"), loading(weight_limit=False)
    loaded = free.load_period(folder, free.read_instance(tmp_path / "four.txt"))
    assert loaded.sites.capacity == math.inf
    assert all(map(math.isfinite, free.profile(loaded).amounts.values()))
    file("day/items.csv", "customer,width,length\n1,-1,2\n")
    with pytest.raises(InputError, match=r"items\.csv, line 2: the width -1 is negative"):
        loading().load_period(folder, four)
