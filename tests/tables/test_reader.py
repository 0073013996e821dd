import codecs
import unicodedata

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.files.text import MAX_BYTES
from planloop.tables.header import check_column_names

CLEAN = "customer,demand\nCafé Müller,1.5\n007,1200\nNA,3\n"
EXPECTED = {"customer": ["Café Müller", "007", "NA"], "demand": [1.5, 1200, 3]}
GERMAN = "customer;demand\nCafé Müller;1,5\n007;1.200\nNA;3\n"

FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": GERMAN,
    "sep line": "sep=;\n" + GERMAN,
    "quoted thousands": CLEAN.replace("1200", '"1,200"'),
    "all quoted": '"customer","demand"\n"Café Müller","1.5"\n"007","1200"\n"NA","3"\n',
    "spaces": CLEAN.replace(",", " , "),
    "header case and unit": CLEAN.replace("customer,demand", " CUSTOMER ,Demand (kg)"),
    "alias": CLEAN.replace("customer", "Client"),
    "title": "Customer demand, week 12\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "a remark without a heading": CLEAN.replace("\n", ",\n").replace("1200,", "1200,ring first"),
    "extra columns": 'note,demand,customer\n"a, b",1.5,Café Müller\n,1200,007\nx,3,NA\n',
    "full-width digits": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "text formula": CLEAN.replace("007", '="007"'),
    "joined files": CLEAN.replace("NA,", "\ufeffcustomer,demand\nNA,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, form):
    assert read(FORMS[form]).columns == EXPECTED


def test_a_code_page_is_named_once_with_the_key_that_overrules_it(read, capsys):
    for _ in range(2):
        read(CLEAN.encode("cp1252"))
    (note,) = capsys.readouterr().err.splitlines()
    assert "read as cp1252" in note
    assert "tables.encoding" in note


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Łódź", "cp1250"), ("Казань", "Windows-1251"), ("Köln", "cp850"), ("Köln", "latin1")],
)
def test_the_encoding_key_names_another_code_page(read, name, encoding):
    data = f"customer,demand\nA,1\n{name},2\n".encode(encoding)
    assert read(data, encoding=encoding).columns["customer"] == ["A", name]


def test_text_that_is_not_western_names_the_key_that_settles_it(read):
    with pytest.raises(InputError, match=r"neither Unicode nor cp1252.*tables\.encoding"):
        read("customer,demand\nA,1\nŽďár Ťuk,20\n".encode("cp1250"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name", ["Казань", "€ 5", "Αθήνα", "東京"])
def test_a_short_unicode_file_is_read_as_such_without_a_note(read, capsys, name, encoding):
    assert read(f"customer;demand\n{name};1\n".encode(encoding)).columns["customer"] == [name]
    assert capsys.readouterr().err == ""


def test_the_encoding_key_leaves_unicode_files_alone(read):
    assert read(CLEAN, encoding="cp1251").columns == EXPECTED


def test_an_unknown_encoding_is_named(read):
    with pytest.raises(InputError, match=r"tables\.encoding: 'ansi-ish'"):
        read(CLEAN.encode("cp1252"), encoding="ansi-ish")


def test_columns_can_be_mapped_to_the_users_names(read):
    text = "Kunde;Menge;customer\nA;2;Smith\n"
    with pytest.raises(InputError, match=r"no column 'demand'.*tables\.columns\.demand"):
        read(text)
    rows = read(text, columns={"customer": "kunde", "demand": "Menge"})
    assert rows.columns == {"customer": ["A"], "demand": [2]}


def test_two_columns_that_fit_are_not_chosen_between(read):
    text = "id,customer,demand\n1,Smith,2\n"
    with pytest.raises(InputError, match=r"could each be the customer.*tables\.columns\.customer"):
        read(text)
    assert read(text, columns={"customer": "id"}).columns["customer"] == ["1"]


def test_a_mapping_written_backwards_is_refused(orders):
    check_column_names(TableSettings(columns={"demand": "Menge"}), [orders])
    with pytest.raises(InputError, match=r"tables\.columns\.Menge: there is no such column"):
        check_column_names(TableSettings(columns={"Menge": "demand"}), [orders])


def test_all_faults_come_at_once_with_the_lines_that_an_editor_shows(read):
    text = (
        'sep=,\nOrders\n\ncustomer,demand,note\nA,1,"two\nlines"\n\nB,x\nC,-1\nA,2\n,3\nD,1,2,3\n'
    )
    with pytest.raises(InputError) as error:
        read(text)
    count, *faults = str(error.value).splitlines()
    assert count == "5 faults:"
    assert [fault.split("orders.csv, ")[1].split(".")[0] for fault in faults] == [
        "line 8: the demand 'x' is not a number",
        "line 9: the demand -1 is negative",
        "line 10: customer 'A' repeats line 5",
        "line 11: the customer is missing",
        "line 12: this row has 4 cells, but the header has 3",
    ]


def test_a_file_that_is_wrong_throughout_gets_a_short_message(read):
    with pytest.raises(InputError, match="At least 1000 faults") as error:
        read("customer,demand\n" + "".join(f"{n},x\n" for n in range(5000)))
    assert len(str(error.value).splitlines()) == 22


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("customer,demand\n", "line 1: the order table has no rows"),
        ('customer,demand\nA,1\n"B,2\nC,3\n', "line 3: a quotation mark is never closed"),
        ("customer,demand,Time window\nA,1,8-12\n", "holds time windows, which are not supported"),
        ("customer,demand\n#REF!,1\n", "line 2: the customer '#REF!' is a formula's error"),
        ("customer,demand,\nA,3,5,\n", "line 2: this row has 3 cells, but the header has 2"),
        ("customer,demand\nA,1\nB\0,2\n", "line 3: there is a zero byte"),
        ("customer,demand,pallets\nA,1,2.5\n", "line 2: the pallets '2.5' is not a whole number"),
        ("customer,demand,pallets\nA,1,33\nB,1,34\n", "^[^\n]*line 3: the pallets 34 is above 33"),
        pytest.param("customer,demand\n" + "," * 1_000_001, "line 2: it is longer than", id="long"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "Save the file as UTF-8"),
    ],
)
def test_a_fault_names_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_row_of_totals_is_refused_but_a_customer_of_that_name_is_not(read):
    assert len(read("customer,demand\nA,1\nB,2\nTotal,4\n")) == 3
    with pytest.raises(InputError, match="line 4: this row sums the rows above it"):
        read("customer,demand\nA,1\nB,2\nTotal,3\n")


def test_a_missing_file_and_a_folder_are_input_errors(read, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="this is a folder"):
        read(tmp_path)


def test_a_file_above_the_size_limit_is_refused(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path / "huge.csv")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.binary(max_size=30) | st.text('A1.,;"\n\r -/e²', max_size=40).map(str.encode))
def test_any_bytes_give_whole_rows_or_an_input_error(read, body):
    try:
        rows = read(b"customer,demand,date\n" + body)
    except InputError:
        return
    assert all(len(values) == len(rows) and None not in values for values in rows.columns.values())


def test_rows_that_are_all_too_long_are_not_called_missing(read):
    with pytest.raises(InputError, match="line 2: this row has 3 cells") as raised:
        read("customer,demand\nA,4,5\n")
    assert "no rows" not in str(raised.value)
