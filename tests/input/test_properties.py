"""Seeded: what is written reads back, and a damaged file gives only planloop's own error."""

import json
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from planloop.config.document import parse_assignments
from planloop.config.setup import configure_problem
from planloop.config.yaml_text import parse_yaml
from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.vrplib import parse_vrplib
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.tables.declaration import Column, Table
from planloop.tables.files.json_text import value_lines
from planloop.tables.files.write import write_rows
from planloop.tables.reader import read_table
from tests.input.cases import CASES, TABLES
from tests.input.forms import OF_TABLES

PIECES = [
    *("", " ", "\n", ",", ";", '"', ":", "-", ".", "[", "]", "{", "}", "#", "\0", "é", "²", "٣"),
    *("0", "-1", "0.5", "1e9", "1e999", "nan", "9" * 30, "null", "true", "[]", "{}", "2026-02-30"),
]
WORD = r"[\w.|-]+|.|\n"
ORDERS = Table("order table", (Column("customer", "id"), Column("demand", "number")))

amounts = st.floats(0, 1e12)
names = st.text("ab 07=+@'\",;\t<é\n", max_size=6).map(lambda text: f"{text}z".lstrip())
documents = st.recursive(
    st.none() | st.booleans() | st.integers(1, 99) | names,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3),
    max_leaves=8,
)
edits = st.lists(st.tuples(st.integers(0, 9999), st.sampled_from(PIECES)), min_size=1, max_size=3)


def damaged(text, edits):
    words = re.findall(WORD, text)
    for at, piece in edits:
        words[at % len(words)] = piece
    return "".join(words)


def outcome_or_refusal(case):
    with tempfile.TemporaryDirectory() as folder:
        try:
            return "instance" in case.outcome(Path(folder))
        except InputError as error:
            return str(error)


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=25)
@given(data=st.data(), edits=edits)
def test_a_damaged_file_is_read_or_refused(name, data, edits):
    case = CASES[name]
    file = data.draw(st.sampled_from([file for file in case.files if file != "model.py"]))
    unused = tuple(role for role in ("history", "plan") if not file.startswith(role))
    files = {each: text for each, text in case.files.items() if not each.startswith(unused)}
    assert outcome_or_refusal(replace(case, files=files | {file: damaged(files[file], edits)}))


@pytest.mark.parametrize("form", [".xlsx", ".ods", ".xls"])
@settings(max_examples=40)
@given(at=st.integers(0, 2500), byte=st.integers(0, 255))
def test_a_damaged_workbook_is_read_or_refused(form, at, byte):
    data = bytearray(OF_TABLES[form](TABLES["cvrp"].files["base.csv"]))
    data[at % len(data)] = byte
    assert outcome_or_refusal(replace(TABLES["cvrp"], files={"base.csv": bytes(data)}))


@settings(max_examples=100)
@given(
    key=st.sampled_from(["problem.depot", "problem.capacity", "tables.columns", "tables", "seed"]),
    value=st.lists(
        st.sampled_from([*PIECES, "!!int ", "!!bool ", "&a ", "*a", "? ", "<<: "]), max_size=5
    ),
)
def test_any_value_of_a_key_is_taken_or_refused(key, value):
    try:
        overrides = parse_assignments([f"{key}=[{''.join(value)}]", f"{key}={''.join(value)}"])
        message = repr(configure_problem("cvrp", overrides)[0])
    except InputError as error:
        message = str(error)
    assert key.split(".")[0] in message


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@settings(max_examples=40)
@given(rows=st.lists(st.tuples(names, amounts), min_size=1, max_size=4))
def test_a_written_table_reads_back(suffix, rows):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"orders{suffix}"
        write_rows([{"customer": name, "demand": amount} for name, amount in rows], path)
        columns = read_table(path, ORDERS, TableSettings()).columns
    assert columns["customer"] == [name for name, _ in rows]
    assert columns["demand"] == pytest.approx([amount for _, amount in rows], rel=1e-14)


@settings(max_examples=40)
@given(nodes=st.lists(st.tuples(amounts, amounts, amounts), min_size=1, max_size=5), data=st.data())
def test_vrplib_reads_back_in_any_order_of_its_rows(nodes, data):
    rows = data.draw(st.permutations(list(enumerate([(0, 0, 0), *nodes], 1))))
    text = f"DIMENSION: {len(rows)}\nCAPACITY: 1e12\nEDGE_WEIGHT_TYPE: EUC_2D\nDEMAND_SECTION\n"
    text += "".join(f"{node} {demand}\n" for node, (_, _, demand) in rows) + "NODE_COORD_SECTION\n"
    text += "".join(f"{node}\t{x} {y}\n" for node, (x, y, _) in rows)
    instance = parse_vrplib(text, Path("a.vrp"), CvrpSettings())
    assert list(zip(*instance.coordinates[1:].T, instance.demands[1:], strict=True)) == nodes


@settings(max_examples=60)
@given(document=documents)
def test_yaml_reads_back(document):
    assert parse_yaml(yaml.safe_dump(document), "a.yaml")[0] == document


@settings(max_examples=60)
@given(document=documents)
def test_each_json_value_is_found_on_the_line_that_yaml_gives_it(document):
    text = json.dumps(document, indent=1)
    lines = {tuple(map(str, steps)): line for steps, line in value_lines(text) if steps}
    assert lines == parse_yaml(text, "a.json")[1]
