"""A model in several files, and the installed packages that it imports."""

import hashlib
import json
import pickle
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import planloop
from planloop.core.errors import InputError
from planloop.problems.pyomo.source.files import Beside
from planloop.workspace.labels import labelling_key
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.provenance import changed_packages, write_packages
from tests.pyomo.models import problem_of, source_of


def model_of(price, top="", first="pass"):
    body = f"{first}\nm.x = Var(bounds=(1, 2))\nm.o = Objective(expr=({price}) * m.x)"
    return f"{top}\n{source_of(body)}"


PLANT = {
    "model.py": model_of("utils.price()", "import utils", "from parts.late import ZERO"),
    "utils.py": "from parts import rates\ndef price():\n    return rates.read().value\n",
    "parts/__init__.py": "",
    "parts/late.py": "from model import build\nZERO = 0\n",
    "parts/rates.py": (
        "from __future__ import annotations\nimport dataclasses, pathlib\nfrom .units import *\n"
        "@dataclasses.dataclass\nclass Rate:\n    value: float\ndef read():\n"
        "    return Rate(float((pathlib.Path(__file__).parent / 'rate.txt').read_text()))\n"
    ),
    "parts/units.py": "",
    "parts/rate.txt": "3",
}


def in_folder(folder, files):
    return {f"{folder}/{name}": text for name, text in files.items()}


def read(path):
    return problem_of().read_instance(Path(path))


def price(instance):
    return problem_of().build(instance).objective.expr.args[0]


def fingerprint(path):
    return problem_of().fingerprint(read(path))


def test_two_models_with_modules_of_the_same_names_do_not_mix(write, snapshot):
    write(in_folder("a", PLANT) | in_folder("b", PLANT | {"parts/rate.txt": "5"}))
    before, path = snapshot(Path()), list(sys.path)
    first, second = read("a"), read("b/model.py")
    assert [price(each) for each in (first, second, first)] == [3, 5, 3]
    assert (snapshot(Path()), sys.path) == (before, path)
    assert not {"utils", "parts", "model"} & set(sys.modules)


def test_an_instance_keeps_its_files_when_the_folder_changes_or_goes(write, tmp_path, monkeypatch):
    write(in_folder("a", PLANT))
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    old = pickle.loads(pickle.dumps(read("a")))
    write({"a/parts/rate.txt": "40"})
    assert (price(old), price(read("a"))) == (3, 40)
    shutil.rmtree("a")
    assert (price(old), list(scratch.iterdir())) == (3, [])


@pytest.mark.parametrize(
    ("top", "name"),
    [
        ("import yaml as own", "yaml.py"),
        ("from random import own", "random/own.py"),
        ("import importlib\nown = importlib.import_module('c' + 'sv')", "csv.py"),
        ("import os, sys\nsys.path.insert(0, os.path.dirname(__file__))\nimport own", "own.py"),
        ("import sys\nsys.path.append(__file__[:-8] + 'lib')\nimport own", "lib/own.py"),
        ("from lib import *", "lib/own.py"),
    ],
)
def test_the_model_gets_its_own_module_and_nobody_else_does(write, top, name):
    write({"a/model.py": model_of("own.PRICE", top), f"a/{name}": "PRICE = 7"})
    write({"a/lib/__init__.py": "__all__ = ['own']"} if "*" in top else {})
    path = list(sys.path)
    assert price(read("a")) == 7
    assert not any(hasattr(sys.modules.get(n), "PRICE") for n in ("yaml", "random", "csv", "own"))
    assert (sys.path, list(Path().rglob("*.pyc"))) == (path, [])


def test_a_model_named_like_a_library_imports_the_library(write):
    write({"calendar.py": model_of("calendar.FRIDAY", "import calendar, own"), "own.py": ""})
    assert price(read("calendar.py")) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\ndef price(:", "a/utils.py, line 2: SyntaxError"),
        ("from parts import nothing", "a/utils.py, line 1: ImportError: .* from 'parts'"),
        ("def price():\n    return 1 / 0", "a/utils.py, line 2, on a: ZeroDivisionError"),
    ],
)
def test_an_error_in_a_module_names_its_file_and_line(write, text, message):
    write(in_folder("a", PLANT | {"utils.py": text}))
    with pytest.raises(InputError, match=f"^{message}"):
        price(read("a"))


def test_the_checks_of_the_code_see_every_module(write, cli):
    own = "def price(tables):\n    return tables['rates']['amount'].fillna(0).sum()\n"
    table = "name,amount\na,2\nb,\n"
    write({"a/model.py": model_of("price(tables)", "from own import price"), "a/own.py": own})
    write({"a/rates.csv": table})
    ran = cli("solve", "a", "--problem", "pyomo", "--json")
    assert (ran.json["cost"], ran.json["warnings"]) == (2, [])
    assert read("a").code.quotes("amount")


def test_the_fingerprint_follows_what_the_model_imports_and_nothing_else(write):
    alone = model_of(2, "import json, numpy, yaml")
    write({"a/model.py": alone, "a/plot.py": "import no_such", "a/old.dat": "x", "a/sub/a.csv": ""})
    # As earlier releases had it, so that their labels stay in the cache.
    assert fingerprint("a") == hashlib.sha256(json.dumps([alone, []]).encode()).hexdigest()
    write(in_folder("b", PLANT))
    found = [fingerprint("b")]
    for name in ("parts/units.py", "parts/late.py", "parts/rate.txt"):
        write({f"b/{name}": PLANT[name] + "\n"})
        found.append(fingerprint("b"))
    shutil.copytree("b", "c")
    assert (len(set(found)), fingerprint("c")) == (4, found[-1])


def test_a_table_counts_once_and_a_file_that_the_code_opens_need_be_no_table(write, cli):
    opened = "len(open(__file__.replace('model.py', 'rates.txt')).read())"
    write({"a/model.py": model_of(f"{opened} * tables['t'].n[0]"), "a/t.csv": "n\n2\n"})
    alone = read("a")
    assert problem_of().fingerprint(replace(alone, beside=Beside())) == fingerprint("a")
    for text in ("3", "a,b\n1,2\n", "\0\1\2"):
        write({"a/rates.txt": text})
        ran = cli("solve", "a", "--problem", "pyomo", "--json")
        assert (ran.json["cost"], ran.json["warnings"]) == (2 * len(text), [])


def test_a_package_counts_with_its_version_its_files_and_what_it_imports(write, monkeypatch):
    metadata = "Metadata-Version: 2.1\nName: tariffs\nVersion: {}\n"
    write({"lib/tariffs/__init__.py": "def price():\n    import levies\n    return levies.RATE\n"})
    write({"lib/levies.py": "RATE = 2", "lib/tariffs-1.dist-info/METADATA": metadata.format(1)})
    write({"a/model.py": model_of("tariffs.price()", "import tariffs")})
    monkeypatch.syspath_prepend("lib")
    first = read("a")
    write_packages(Path("run"), problem_of(), first)
    assert (price(first), changed_packages(Path("run"))) == (2, {})
    write({"lib/levies.py": "RATE = 30"})
    assert (price(read("a")), list(changed_packages(Path("run")))) == (30, ["levies"])
    edited = fingerprint("a")
    write({"lib/tariffs-1.dist-info/METADATA": metadata.format(2)})
    assert len({problem_of().fingerprint(first), edited, fingerprint("a")}) == 3
    assert [each[:2] for each in changed_packages(Path("run"))["tariffs"]] == ["1+", "2+"]
    write({"lib/levies.py": "RATE = 1 / 0"})
    with pytest.raises(InputError, match=r"model\.py, line 7.* It arose in levies\.py, line 1"):
        price(read("a"))


@pytest.mark.slow
def test_new_pins_the_folder_or_what_the_file_imports_and_no_junk(write):
    junk = ["__pycache__/a.pyc", ".git/HEAD", "env/pyvenv.cfg", "env/lib/a.py", "parts/a.pyc"]
    write(in_folder("a", PLANT | dict.fromkeys([*junk, "docs/notes.md"], "")))
    planloop.init()
    for name, base, pinned in [
        ("whole", "a", in_folder("a", PLANT | {"docs/notes.md": ""})),
        ("file", "a/model.py", PLANT),
    ]:
        planloop.new(name, "pyomo", base, "load_proxy")
        pipeline = Pipeline.open(Workspace.find(None), name)
        key, folder = labelling_key(pipeline), pipeline.folder / "base"
        assert price(pipeline.base) == 3
        assert {str(p.relative_to(folder)) for p in folder.rglob("*") if p.is_file()} == set(pinned)
        next(folder.rglob("units.py")).write_text("# edited")
        assert labelling_key(Pipeline.open(Workspace.find(None), name)) != key
