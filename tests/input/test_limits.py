"""Seconds and memory are measured by `python -m benchmarks.inputs`."""

import io
import json
import struct
import zipfile
from dataclasses import replace

import pytest

from benchmarks.input_bombs import BOMBS
from planloop.config import yaml_text
from planloop.core.errors import InputError
from planloop.optimisation.routing.io.day_rows import MAX_ROWS
from planloop.optimisation.routing.model.instance import MAX_CUSTOMERS
from planloop.problems.loading.formats.columns import MAX_ITEMS
from planloop.problems.picking.settings import MAX_VERTICES
from planloop.problems.timber.formats.names import MAX_IDS
from planloop.tables.files import json_text
from planloop.tables.files.sheets import MAX_LINE
from planloop.tables.files.text import MAX_BYTES
from planloop.tables.files.workbook import MAX_CELLS
from tests.conftest import ROOT
from tests.input.cases import TABLES
from tests.input.forms import OF_TABLES
from tests.input.workbooks import zipped


@pytest.mark.parametrize("name", BOMBS)
def test_input_past_a_limit_is_refused_in_a_short_message(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    ran = cli(*BOMBS[name].write(tmp_path, MAX_ROWS + 1))
    assert ran.code == 2
    assert BOMBS[name].words in ran.err
    assert len(ran.err) < 400


def test_a_file_past_the_limit_is_not_read(cli, tmp_path):
    with (tmp_path / "a.vrp").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    assert "limit of 256 MB" in cli("solve", tmp_path / "a.vrp", "--problem", "cvrp").err


def test_an_archive_that_understates_a_size_is_not_unpacked_past_it(refusal):
    with zipfile.ZipFile(io.BytesIO(OF_TABLES[".xlsx"](TABLES["cvrp"].files["base.csv"]))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    texts = members["xl/sharedStrings.xml"].ljust(123_456)
    data = zipped(members | {"xl/sharedStrings.xml": texts})
    data = data.replace(struct.pack("<I", len(texts)), struct.pack("<I", 10))
    assert "not a workbook" in refusal(replace(TABLES["cvrp"], files={"base.csv": data}))


@pytest.mark.parametrize(
    ("parse", "most"),
    [
        (json_text.parse_json, json_text.MAX_DEPTH),
        (lambda *given: yaml_text.parse_yaml(*given)[0], yaml_text.MAX_DEPTH + 1),
    ],
)
def test_nesting_is_read_up_to_its_limit(parse, most):
    text = "[" * most + "]" * most
    assert parse(text, "a") == json.loads(text)
    with pytest.raises(InputError, match="nested"):
        parse(f"[{text}]", "a")


def test_the_manual_states_the_limits():
    table = (ROOT / "docs/reference/tables.md").read_text("utf-8").partition("## Limits")[2]
    limits = [MAX_LINE, MAX_CELLS, MAX_ROWS, MAX_CUSTOMERS, MAX_ITEMS, MAX_VERTICES, MAX_IDS]
    limits += [json_text.MAX_VALUES, yaml_text.MAX_CHARACTERS, yaml_text.MAX_NODES]
    assert [limit for limit in limits if f" {limit:,} " not in table] == []
