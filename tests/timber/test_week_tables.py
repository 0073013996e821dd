import pytest
import xlsxwriter

from planloop.core.errors import InputError
from planloop.core.problem import Known
from tests.timber.tiny import TABLES, contents, timber, write_tables


@pytest.fixture
def read(tmp_path):
    """Read the tiny week's tables, with some replaced or, by None, left out."""

    def read(settings=None, **changes):
        tables = {name: text for name, text in (TABLES | changes).items() if text}
        return timber(settings).read_instance(write_tables(tmp_path / "2026-03-23", tables))

    return read


def test_tables_give_the_same_week_as_json(read, tiny):
    assert contents(read()) == contents(tiny)


def test_the_order_of_rows_and_the_names_of_files_do_not_matter(tiny, tmp_path):
    lines = [text.splitlines() for text in TABLES.values()]
    tables = {f"export{n}": "\n".join([rows[0], *rows[:0:-1]]) for n, rows in enumerate(lines)}
    week = timber().read_instance(write_tables(tmp_path / "2026-03-23", tables))
    assert contents(week) == contents(tiny)


def test_a_workbook_holds_a_week_in_its_sheets(tiny, tmp_path):
    path = tmp_path / "week 2026-03-23.xlsx"
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        for name, text in (TABLES | {"Notes": "Ask the mill,soon"}).items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    assert contents(timber().read_instance(path)) == contents(tiny)


def test_a_european_export_with_own_headings_reads_like_a_clean_one(read, tiny):
    roads = TABLES["roads"].replace(",", ";").replace(".", ",").replace("from;to", "Von;Nach")
    week = read({"columns": {"from": "Von", "to": "Nach"}}, roads=f"Roads 2026\n\n{roads}")
    assert contents(week) == contents(tiny)


def test_opening_hours_become_slots(read):
    week = read(slots=None, hours="mill,opens,closes\nM1,7:00,9:00\nM2,22:30,24:00\n")
    assert week.network.slots == ((420, 465, 510), (1350, 1395))


def test_in_a_pipeline_a_few_tables_change_the_base(tiny, tmp_path):
    tables = {
        "demand": "mill,product,tonnes\nM1,pine,55\n",
        "roads": "from,to,km,minutes\nF1,M1,,\n",
    }
    week = timber().read_instance(write_tables(tmp_path, tables), Known(tiny))
    assert week.demand.tolist() == [[55, 0], [0, 0]]
    assert week.supply.tolist() == tiny.supply.tolist()
    assert week.network.loaded.km[:, 0].tolist() == [float("inf"), 40]
    assert week.network.back.km[0, 0] == 50


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("trucks", "V2,HB1,35", "V1,HB1,35", "trucks.csv, line 3: truck 'V1' repeats line 2"),
        ("trucks", "35", "0", "trucks.csv, line 3: a capacity of 0"),
        ("trucks", "V2,HB1", "V2,HB2", "line 3: the base 'HB2' has no road"),
        ("trucks", "yes", "maybe", "line 5: the self_loading 'maybe' is neither"),
        ("supply", "F1,pine", "F1,Pine", "'pine' is nearly 'Pine'"),
        ("supply", "60", "-60", "supply.csv, line 2: the tonnes -60 is negative"),
        ("demand", "tonnes", "remark", "there is no column 'tonnes'"),
        ("slots", "M2,08:00\n", "", "demand.csv, line 3: the mill 'M2' has no slot"),
        ("slots", "07:45", "7.45", "slots.csv, line 3: the start '7.45' is not a time"),
        ("roads", "km", "distance (miles)", "is not in km, minutes or tonnes"),
        ("roads", "HB1,F2", "HB1,F3", "line 3: 'F3' is in none of the other tables"),
    ],
)
def test_a_fault_names_its_table_and_line(read, table, old, new, message):
    with pytest.raises(InputError) as error:
        read(**{table: TABLES[table].replace(old, new)})
    assert message in str(error.value)


def test_a_missing_table_is_named_with_its_columns(read):
    with pytest.raises(InputError, match=r"no table roads\. .* from, to, km, minutes"):
        read(roads=None)
