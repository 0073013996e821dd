import datetime as dt
import pickle
from dataclasses import replace

import pytest

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.problems.loadplan.formats import volume_table
from planloop.problems.loadplan.problem import Loadplan
from planloop.problems.loadplan.settings import LoadplanSettings
from tests.loadplan.conftest import TABLES

MONDAY, TUESDAY = dt.date(2026, 3, 23), dt.date(2026, 3, 24)
DAY = "commodity,volume\nk1,5\n"
DATED = "date,commodity,volume\n2026-03-24,k2,2\n2026-03-23,k1,1\n24.03.2026,k4,4\n"
MORE = TABLES["options"] + "=k5,B,yes,0\n"


@pytest.fixture
def history(tmp_path, problem, known):
    def history(files, date=None, problem=problem):
        for name, text in files.items():
            (path := tmp_path / "history" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        return problem.read_periods([tmp_path / "history"], known, date)

    return history


@pytest.fixture
def stored(tmp_path, problem, tiny):
    def stored(instance, name="period", problem=problem, base=tiny):
        (folder := tmp_path / name).mkdir()
        problem.store_period(instance, base, folder)
        return folder

    return stored


@pytest.mark.parametrize("block", [1, 2, 1000])
def test_a_dated_table_gives_its_days_oldest_first(history, tiny, monkeypatch, block):
    monkeypatch.setattr(volume_table, "BLOCK_ROWS", block)
    first, second = history({"all.csv": DATED})
    assert (first.date, first.instance.volumes.tolist()) == (MONDAY, [1, 0, 0, 0])
    assert (second.date, second.instance.volumes.tolist()) == (TUESDAY, [0, 2, 0, 4])
    assert first.instance.terminal is second.instance.terminal is tiny.terminal


def test_a_later_block_settles_the_decimal_mark_and_the_order_of_dates(history, monkeypatch):
    monkeypatch.setattr(volume_table, "BLOCK_ROWS", 1)
    text = "date;commodity;volume\n03/04/2026;k1;1.234\n"
    first, _ = history({"all.csv": text + "24/04/2026;k1;2,5\n"})
    assert (first.date, first.instance.volumes[0]) == (dt.date(2026, 4, 3), 1234)
    with pytest.raises(InputError, match=r"(?s)tables\.decimal.*date_order|date_order.*decimal"):
        history({"all.csv": text})
    told = Loadplan(tables=TableSettings(decimal=".", date_order="mdy"))
    (only,) = history({"all.csv": text}, problem=told)
    assert (only.date, only.instance.volumes[0]) == (dt.date(2026, 3, 4), 1.234)


@pytest.mark.parametrize(
    "names",
    [
        ("2026-03-23.csv", "2026-03-24.csv"),
        ("2026-03-23/volumes.csv", "2026-03-24/volumes.csv"),
        ("23.03.2026/export.csv", "march/volumes_20260324.csv"),
    ],
)
def test_files_and_folders_are_dated_by_their_names(history, names):
    assert [period.date for period in history(dict.fromkeys(names, DAY))] == [MONDAY, TUESDAY]


@pytest.mark.parametrize(
    "files",
    [
        {"2026-03-23/v.csv": DAY, "2026-03-24/v.csv": DAY, "2026-03-24/options.csv": MORE},
        {"v_2026-03-23.csv": DAY, "v_2026-03-24.csv": DAY, "options_2026-03-24.csv": MORE},
        {"all.csv": DATED, "options_2026-03-24.csv": MORE},
    ],
)
def test_a_days_own_options_hold_for_that_day_alone(history, tiny, files):
    first, second = history(files)
    assert first.instance.terminal is tiny.terminal
    assert second.instance.terminal.commodities[-1] == "=k5"


def test_days_with_the_same_tables_share_one_terminal(history):
    files = {"2026-03-23/options.csv": MORE, "2026-03-24/options.csv": MORE.replace(",", ";")}
    first, second = history(files | {"2026-03-23/v.csv": DAY, "2026-03-24/v.csv": DAY})
    assert first.instance.terminal is second.instance.terminal


def test_an_undated_file_takes_the_given_date_and_an_empty_day_is_left_out(history):
    files = {"today.csv": DAY, "2026-03-22.csv": "commodity,volume\n"}
    assert [period.date for period in history(files, MONDAY)] == [MONDAY]


@pytest.mark.parametrize(
    ("files", "date", "message"),
    [
        ({"today.csv": DAY}, None, r"today\.csv: its date is not known"),
        ({"03-04-2026/v.csv": DAY}, None, r"03-04-2026: .*date_order"),
        ({"all.csv": DATED}, MONDAY, "line 2: the date 2026-03-24 is not the given"),
        ({"all.csv": DATED, "2026-03-23.csv": DAY}, None, "2026-03-23 is also in"),
        ({"all.csv": DATED + "2026-03-24,k9,1"}, None, "line 5: commodity 'k9' has no lane"),
        ({"all.csv": DATED + "2026-03-24,k1,-1"}, None, "line 5: the volume -1 is negative"),
        ({"all.csv": DATED + "soon,k1,1"}, None, "line 5: the date 'soon'"),
        ({"all.csv": DATED, "options_2026-04-20.csv": MORE}, None, "go with no day's volumes"),
        ({"all.csv": DATED, "2026-04-20.csv": "commodity,m3\nk1,1"}, None, "2026-04-20.csv"),
        ({"all.csv": DATED, "2026-04-20.csv": "k1,1\nk2,4"}, None, "2026-04-20.csv"),
        ({"options.csv": MORE}, None, "there are no volumes"),
    ],
)
def test_a_bad_history_is_refused(history, files, date, message):
    with pytest.raises(InputError, match=message):
        history(files, date)


def test_a_stored_period_is_its_volumes_by_id(problem, tiny, stored, tables):
    folder = stored(replace(tiny, volumes=tiny.volumes * [1, 0, 1 / 3, 0]))
    assert [file.name for file in folder.iterdir()] == ["volumes.json"]
    loaded = problem.load_period(folder, tiny)
    assert loaded.terminal is tiny.terminal
    assert loaded.volumes.tolist() == [70, 0, 69.5 * (1 / 3), 0]
    other = tables(options="commodity,lane\nk3,A\nk1,A\n", volumes=DAY)
    assert problem.load_period(folder, problem.read_instance(other)).volumes[1] == 70


def test_a_day_without_volume_is_stored(problem, tiny, stored):
    assert not problem.load_period(
        stored(replace(tiny, volumes=0 * tiny.volumes)), tiny
    ).volumes.any()


@pytest.mark.parametrize(
    ("changes", "files"),
    [
        ({"options": MORE, "volumes": DAY + "=k5,2"}, {"options"}),
        ({"lanes": TABLES["lanes"].replace("180", "170")}, {"lanes"}),
        (
            {"lanes": TABLES["lanes"].replace("C,pup", "D,pup"), "options": None},
            {"lanes", "options"},
        ),
    ],
)
def test_own_tables_are_stored_and_shared_again(problem, known, stored, tables, changes, files):
    day = problem.read_instance(tables(**changes), known)
    one, two = stored(day, "one"), stored(pickle.loads(pickle.dumps(day)), "two")
    assert {file.stem for file in one.iterdir()} == files | {"volumes"}
    assert all(file.read_bytes() == (two / file.name).read_bytes() for file in one.iterdir())
    first, second = (problem.load_period(folder, known.base) for folder in (one, two))
    assert first.terminal is second.terminal
    assert problem.fingerprint(first) == problem.fingerprint(day) != problem.fingerprint(known.base)


def test_a_stored_period_keeps_the_alternates_that_a_setting_hid(problem, known, stored, tables):
    strict = Loadplan(LoadplanSettings(alternates=0))
    base, folder = strict.read_instance(tables()), tables("day", options=MORE)
    period = stored(strict.read_instance(folder, replace(known, base=base)), base=base)
    assert len(strict.load_period(period, base).terminal.options) == 5
    assert len(problem.load_period(period, known.base).terminal.options) == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("70.0", "-70.0", "entry 1: the volume -70 is negative"),
        ('"k2"', '"k1"', "entry 2: commodity 'k1' repeats entry 1"),
        ('"k2"', '"k9"', "entry 2: commodity 'k9' has no lane"),
        ("70.0", "NaN", "damaged"),
        ("70.0", "null", "damaged"),
        ("70.0,", "", "damaged"),
        ("]}", "", "damaged"),
    ],
)
def test_a_damaged_period_is_refused(problem, tiny, stored, old, new, message):
    path = stored(tiny) / "volumes.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        problem.load_period(path.parent, tiny)


def test_the_fingerprint_covers_all_that_a_solver_sees(problem, tiny, tables):
    edits = [
        ("volumes", "70", "71"),
        ("lanes", "200,180,1", "201,180,1"),
        ("lanes", "200,180,1", "200,181,1"),
        ("lanes", "200,180,1", "200,180,2"),
        ("options", "k4,B,no,3", "k4,B,no,4"),
        ("options", "k4,B,no,3", "k4,A,no,3"),
    ]
    days = [problem.read_instance(tables(**{n: TABLES[n].replace(a, b)})) for n, a, b in edits]
    assert len({problem.fingerprint(day) for day in (tiny, *days)}) == len(edits) + 1
