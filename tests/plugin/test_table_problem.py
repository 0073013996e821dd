"""What a problem inherits from `TableProblem`."""

import datetime as dt
from pathlib import Path

import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.core.settings import Settings
from planloop.core.warnings import collecting
from planloop.problems.table_problem import TableProblem
from planloop.tables.declaration import Column, Table
from tests.manual.pages import write

DAY = dt.date(2026, 3, 24)
JOBS, RATES = "job,hours\n007,2.5\n<b>,1\n", "rate\n40\n"


class ShopSettings(Settings):
    benches: int = 1
    manual: Path | None = None


class Shop(TableProblem):
    settings_type = ShopSettings
    input_tables = (
        Table(
            "jobs",
            (
                Column("job", "id"),
                Column("hours", "number", least=0),
                Column("promised", "date", required=False, blank=True),
                Column("starts", "clock", required=False),
                Column("urgent", "flag", required=False),
            ),
            unique=("job",),
        ),
        Table("rates", (Column("rate", "integer"),)),
    )
    plan_table = Table("plan", (Column("job", "id"), Column("bench", "integer", least=1)))


@pytest.fixture
def base(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write({"base/jobs.csv": JOBS, "base/prices.csv": RATES})
    return Shop().read_instance(Path("base"))


@pytest.fixture
def ingest(base):
    def ingest(files, **known):
        write({f"new/{name}": text for name, text in files.items()})
        periods = Shop().read_periods([Path("new")], Known(base, **known))
        return {period.date.day: period.instance.tables for period in periods}

    return ingest


def test_a_column_a_name_or_a_folder_dates_a_table(ingest, capsys):
    days = ingest(
        {
            "all.csv": "date;job;hours\n2026-03-21;a;1,5\n2026-03-22;a;2\n",
            "2026-03-23.csv": JOBS,
            "24.03.2026/in/jobs.csv": JOBS,
            "24.03.2026/rates.csv": "rate\n50\n",
        }
    )
    found = {day: (t["jobs"].get("hours")[0], *t["rates"].get("rate")) for day, t in days.items()}
    assert list(found.items()) == [(21, (1.5, 40)), (22, (2, 40)), (23, (2.5, 40)), (24, (2.5, 50))]
    assert "no rates came for 2026-03-21, 2026-03-22, 2026-03-23" in capsys.readouterr().err


def test_a_later_table_joins_the_stored_period(base, ingest):
    (tables,) = ingest({f"rates-{DAY}.csv": "rate\n50\n"}, stored={DAY: base}.get).values()
    assert (tables["jobs"].get("job"), tables["rates"].get("rate")) == (["007", "<b>"], [50])


def test_sheets_count_like_files(base):
    with xlsxwriter.Workbook("day.xlsx") as book:
        for name, text in {"Notes": "Rain", "jobs": JOBS, "Sheet3": RATES}.items():
            sheet = book.add_worksheet(name)
            for row, line in enumerate(text.splitlines()):
                sheet.write_row(row, 0, line.split(","))
    with collecting() as found:
        (period,) = Shop().read_periods([Path("day.xlsx")], Known(base), DAY)
    assert [text[:47] for text in found.sentences()] == [
        "day.xlsx, sheet 'Notes': this sheet is not read"
    ]
    for day in (period.instance, Shop().read_instance(Path("day.xlsx"))):
        assert Shop().fingerprint(day) == Shop().fingerprint(base)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"jobs.csv": JOBS}, "its date is not known"),
        ({f"{DAY}.csv": "job,hours\na,-1\n"}, "line 2: the hours -1 is negative"),
        ({f"{DAY}.csv": "job,hours\na,1\na,2\n"}, "line 3: .* repeats line 2"),
        ({f"{DAY}.csv": "job,time\na,1\n"}, "line 1: there is no column 'hours'"),
        ({f"{DAY}.csv": "job,hours\n"}, "no rows on any date"),
        ({f"{DAY}.csv": RATES}, "line 2: this period has no jobs"),
        ({f"{DAY}.csv": JOBS, f"{DAY}/a.csv": "job,hours\nz,1\n"}, "has this period's jobs too"),
    ],
)
def test_a_bad_history_is_refused(ingest, files, message):
    with pytest.raises(InputError, match=message):
        ingest(files)


def test_an_instance_has_one_date_and_a_base_has_all_tables(base):
    write({"two.csv": "date,job,hours\n2026-03-21,a,1\n2026-03-22,b,2\n"})
    with pytest.raises(InputError, match="2 different dates"):
        Shop().read_instance(Path("two.csv"), Known(base))
    with pytest.raises(InputError, match=r"no rates\. Add a table with: rate"):
        Shop().read_instance(Path("base/jobs.csv"))


def test_every_kind_of_cell_is_stored_and_damage_is_reported(base, tmp_path):
    write({"day.csv": "job,hours,promised,starts,urgent\n=1,0.1,2026-03-24,7:30,yes\nb,2,,8:00,no"})
    Shop().store_period(Shop().read_instance(Path("day.csv"), Known(base)), base, tmp_path)
    first, second = Shop().load_period(tmp_path, base).tables["jobs"].dicts()
    assert first == {"job": "=1", "hours": 0.1, "promised": DAY, "starts": 450, "urgent": True}
    assert second["promised"] is None
    Path("rates.json").write_text('{"rate": [null]}')
    with pytest.raises(InputError, match=r"rates\.json: the period is damaged"):
        Shop().load_period(tmp_path, base)


def test_the_fingerprint_follows_keys_and_their_files_contents(base):
    write({"a.txt": "same", "b.txt": "same", "c.txt": "other"})
    keys = [{"manual": "a.txt"}, {"manual": "b.txt"}, {"manual": "c.txt"}, {"benches": 2}, {}]
    first, *others = (Shop(ShopSettings(**each)).fingerprint(base) for each in keys)
    assert (first, len(set(others))) == (others[0], 4)


@pytest.mark.parametrize(
    ("name", "text"),
    [("plan.csv", "Bench;Job\n2;7\n"), ("plan.json", '{"rows": [{"job": 7, "bench": 2.0}]}')],
)
def test_a_plan_is_read_in_the_instances_ids(base, name, text):
    write({name: text, f"bad-{name}": text.replace("2", "0")})
    assert Shop().read_plan(Path(name), base) == {"rows": [{"job": "007", "bench": 2}]}
    with pytest.raises(InputError, match=r"(line 2|row 1): the bench 0 is below 1"):
        Shop().read_plan(Path(f"bad-{name}"), base)


def test_plans_are_compared_by_rows_and_drawn_as_text(base):
    one, two = ({"rows": [{"job": "007", "bench": 1}, {"job": "<b>", "bench": n}]} for n in (1, 2))
    assert Shop().plan_change(one, two) == 0.5
    assert "<td>&lt;b&gt;</td><td>2</td>" in Shop().draw(base, two)
