import pytest

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.faults import Faults
from planloop.tables.own_columns import read_cells

CLEAN = "item,kg,note\nCafé,1,a b\nTea,2,c\n"
CELLS = {"item": ["Café", "Tea"], "kg": ["1", "2"], "note": ["a b", "c"]}


@pytest.fixture
def cells(tmp_path):
    def cells(content, **settings):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "items.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        faults = Faults()
        found = read_cells(path, TableSettings(**settings), faults)
        faults.raise_any()
        return found.rows.columns

    return cells


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", ";").replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", ",\n"),
        f"Stock of the shop\n\n{CLEAN}\n,,\n",
        f"Exported,2026-03-24\nBy,Ann\n\n{CLEAN}",
        f"# from the till, daily\n{CLEAN}",
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("Tea", "item,kg,note\nTea"),
    ],
    ids=["excel", "tabs", "bars", "commas", "title", "facts", "remark", "fence", "joined"],
)
def test_the_header_is_found_without_knowing_its_names(cells, content):
    assert cells(content) == CELLS


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("full name\nAnn Lee\nBo Li\n", ["Ann Lee", "Bo Li"]),
        ('full name\n"Lee, Ann"\nBo\n', ["Lee, Ann", "Bo"]),
        ("full name;\nAnn;\nBo;\n", ["Ann", "Bo"]),
        ("full name\n1,5\n2,5\n", ["1,5", "2,5"]),
        ("full name\n", []),
    ],
)
def test_one_column_is_not_split_at_a_mark_in_its_values(cells, content, values):
    assert cells(content) == {"full name": values}


def test_empty_lines_between_all_rows_do_not_make_a_title_of_the_header(cells):
    assert cells("who,most\n\nAnn,-\n\nBo,3\n") == {"who": ["Ann", "Bo"], "most": ["-", "3"]}


def test_headings_may_be_numbers_or_missing(cells):
    assert cells("from,1,2\n1,0,5\n") == {"from": ["1"], "1": ["0"], "2": ["5"]}
    assert cells(",a,b\nx,0,5\n") == {"Unnamed: 0": ["x"], "a": ["0"], "b": ["5"]}


def test_a_heading_can_be_given_another_name(cells):
    assert list(cells(CLEAN, columns={"weight": "KG"})) == ["item", "weight", "note"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("1,2\n3,4\n", "line 1: the table has no header"),
        ("a,a\n1,2\n", "line 1: two columns are named 'a'"),
        ("a,b\nx,1\ny,2,5\n", "line 3: this row has 3 cells"),
        ("a,b\nx,y,z\nu,v\n", "line 2: this row has 3 cells"),
    ],
)
def test_a_table_that_cannot_be_read_whole_is_refused(cells, content, message):
    with pytest.raises(InputError, match=message):
        cells(content)


def test_of_several_sheets_the_one_named_like_the_file_is_the_table(cells, workbook):
    sheets = {"old": [["a", "b"], [1, 2]], "items": [["a", "b"], [3, 4]]}
    assert cells(workbook(sheets, "items.xlsx")) == {"a": [3], "b": [4]}
    with pytest.raises(InputError, match=r"Set tables\.sheet"):
        cells(workbook(sheets, "stock.xlsx"))
