import re
from dataclasses import replace

import pytest

from planloop.config.document import Document, parse_assignments
from planloop.config.sections import Config
from planloop.config.setup import configure_problem
from planloop.core.errors import InputError
from planloop.tables.cells.ids import parse_id
from planloop.tables.files.text import read_text
from tests.input.cases import CASES, FORMATS, TABLES
from tests.input.forms import OF_ANY_TEXT, OF_HEADERS, OF_TABLES, header, rows_of

WITH_HISTORY = [name for name, case in TABLES.items() if "history" in " ".join(case.files)]
CONFIG = "problem:\n  name: cvrp\n  depot: Zoë\n  capacity: 2500\nbase: shops.csv\n"


def saved(case, form, chosen):
    """The case with these files saved in this form, and the keys that keep it free of warnings."""
    files = {name: form(text) for name, text in case.files.items() if chosen(name)}
    return case.changed(files, {"tables.encoding": "cp1252", "tables.unused": "remark"})


def is_table(name):
    return name.endswith(".csv")


@pytest.mark.parametrize("name", CASES)
def test_the_clean_plans_pass_their_check(clean, name):
    checks = [found[0] for key, found in clean(name).items() if key.startswith("plan")]
    plans = [file for file in CASES[name].files if file.startswith("plan")]
    assert [check["violations"] + check["warnings"] for check in checks] == [[]] * len(plans)


@pytest.mark.parametrize("form", OF_TABLES)
@pytest.mark.parametrize("name", TABLES)
def test_saved_tables_give_what_clean_ones_do(outcome, clean, name, form):
    assert outcome(saved(TABLES[name], OF_TABLES[form], is_table)) == clean(name)


@pytest.mark.parametrize("form", OF_HEADERS)
@pytest.mark.parametrize("name", TABLES)
def test_a_header_may_be_typed_freely(outcome, clean, name, form):
    case = saved(TABLES[name], OF_HEADERS[form], lambda f: is_table(f) and "offers" not in f)
    assert outcome(case) == clean(name)


@pytest.mark.parametrize("name", [name for name in TABLES if name != "pyomo"])
def test_an_extra_column_and_a_code_page_get_warnings(outcome, name):
    case, extra = TABLES[name], OF_HEADERS["an extra column"]
    files = {file: extra(case.files[file]).encode("cp1252") for file in case.tables}
    files["plan.csv"] = extra(case.files["plan.csv"]).replace("Ann", "Zoë").encode("cp1252")
    said = " ".join(outcome(case.changed(files))["plan.csv"][0]["warnings"])
    assert ("'remark'" in said, "read as cp1252" in said) == (True, True)


@pytest.mark.parametrize("name", CASES)
def test_json_and_text_formats_may_be_saved_in_any_way(outcome, clean, name):
    case = CASES[name]
    for title, form in OF_ANY_TEXT.items():
        files = [file for file in case.files if name in FORMATS or file.endswith(".json")]
        if files:
            assert outcome(saved(case, form, files.__contains__)) == clean(name), title


def test_the_headless_table_may_come_from_any_spreadsheet(outcome, clean):
    name = "Solomon with items"
    for form in ("1.234,50", "1 234,50", "Excel's Unicode text", ".xlsx", ".ods"):
        assert outcome(saved(CASES[name], OF_TABLES[form], is_table)) == clean(name), form


@pytest.mark.parametrize("name", TABLES)
def test_every_column_can_have_the_users_name(outcome, clean, name):
    case = TABLES[name]
    files = [file for file in case.tables if (name, file) != ("cvrp with a matrix", "roads.csv")]
    theirs = {own: f"Spalte {own[::-1]}" for f in files for own in rows_of(case.files[f])[0]}
    renamed = saved(case, header(theirs.get), files.__contains__)
    assert outcome(renamed.changed(keys={"tables.columns": theirs})) == clean(name)


@pytest.mark.parametrize("spelling", ["7", "7.0"])
@pytest.mark.parametrize("name", ["cvrp", "clustered", "loading", "loadplan", "timber", "pyomo"])
def test_later_files_may_have_lost_their_leading_zeros(outcome, clean, name, spelling):
    case = saved(
        TABLES[name],
        lambda text: text.replace("007", spelling),
        lambda file: file.startswith(("history", "plan.csv")),
    )
    found, expected = outcome(case), clean(name)
    assert found.pop("plan.csv")[0] == expected["plan.csv"][0]
    assert found.items() <= expected.items()


@pytest.mark.parametrize("name", TABLES)
def test_a_plan_may_be_a_table_named_txt(outcome, clean, name):
    files = dict(TABLES[name].files)
    files["plan.txt"] = OF_TABLES["Excel's Unicode text"](files.pop("plan.csv"))
    assert outcome(replace(TABLES[name], files=files))["plan.txt"] == clean(name)["plan.csv"]


@pytest.mark.parametrize("name", WITH_HISTORY)
def test_dates_with_two_readings_name_the_key_that_settles_them(outcome, refusal, name):
    case = saved(
        TABLES[name],
        lambda text: re.sub("2026-03-2.", "09/03/2026", text).replace("2026-03-02", "02/03/2026"),
        lambda file: file.startswith("history"),
    )
    message = refusal(case)
    assert re.search(r"history\S*, line 2: .* could be 2026-03-0. or 2026-0.-03", message)
    assert "Set tables.date_order" in message
    assert "2026-03-09" in outcome(case.changed(keys={"tables.date_order": "dmy"}))


@pytest.mark.parametrize("name", WITH_HISTORY)
def test_a_number_with_two_readings_names_the_key_that_settles_it(outcome, refusal, name):
    def with_amount(amount):
        def form(text):
            whole = re.sub(r"\.\d+", "", text.replace(",", ";"))
            return whole.replace("1250", amount).replace(
                ";0;", ";1;" if name == "loading" else ";0;"
            )

        return saved(TABLES[name], form, lambda file: file.startswith("history"))

    message = refusal(with_amount("1,234"))
    assert "'1,234' could be 1.234 or 1234. Set tables.decimal" in message
    settled = with_amount("1,234").changed(keys={"tables.decimal": "."})
    assert outcome(settled) == outcome(with_amount("1234"))


@pytest.mark.parametrize("name", [name for name in TABLES if "plan.json" in TABLES[name].files])
def test_json_may_spell_whole_numbers_with_a_point(outcome, clean, name):
    case = saved(TABLES[name], lambda t: re.sub(r"( \d+)(,?\n)", r"\1.0\2", t), "plan.json".__eq__)
    assert outcome(case)["plan.json"][0] == clean(name)["plan.json"][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"routes": [\n[1],\n]}', "line 3: this is not JSON (a comma follows the last item"),
        ('// Monday\n{"routes": []}', "line 1: this is not JSON (it has a comment"),
        ("{'routes': []}", "needs double quotes"),
        ('{"routes": [],\n"routes": []}', "line 2: an object has the key 'routes' twice"),
    ],
)
def test_a_slip_in_json_is_named(refusal, text, cause):
    assert cause in refusal(TABLES["cvrp"].changed({"plan.json": text}))


@pytest.mark.parametrize("form", [*OF_ANY_TEXT.values(), lambda text: text.replace(" ", "\xa0")])
def test_a_config_may_be_saved_in_any_way(tmp_path, form):
    path, content = tmp_path / "north.yaml", form(CONFIG)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    values = Document.parse(read_text(path), "north.yaml").values
    values["problem"]["depot"] = parse_id(values["problem"]["depot"])
    assert values == Document.parse(CONFIG, "north.yaml").values


@pytest.mark.parametrize("date", ["05/01/2026", "2026-02-30"])
def test_a_config_names_the_line_of_a_date_that_is_none(date):
    document = Document.parse(f"{CONFIG}simulate:\n  start: {date}\n", "north.yaml")
    with pytest.raises(InputError, match=r"line 7, simulate\.start: .* Write it like 2026-03-24"):
        document.validate(Config, document.values)


def test_a_sheet_or_a_column_may_be_named_by_a_number():
    overrides = parse_assignments(["tables.sheet=2026", "tables.columns.demand=12"])
    tables = configure_problem("cvrp", overrides)[0].tables
    assert (tables.sheet, tables.columns) == ("2026", {"demand": "12"})
