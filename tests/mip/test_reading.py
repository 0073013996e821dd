"""MPS and LP files in their dialects, and the files that are refused."""

import gzip
from dataclasses import replace
from math import inf
from pathlib import Path

import pytest

from planloop.core.errors import InputError
from planloop.core.warnings import collecting
from planloop.problems.mip.formats import files
from planloop.problems.mip.formats.mps import read_mps
from planloop.problems.mip.formats.second_reading import require_same_reading
from planloop.problems.mip.problem import Mip
from tests.mip.models import SHOP_LP, SHOP_MPS, bounds, dense, read

SENSE = "OBJSENSE\n    MAX\n"


def test_the_shop_is_read_as_written(shop):
    assert bounds(shop) == {
        "chairs": (0, 3, True),
        "tables": (0, 2, True),
        "spare": (0, inf, False),
    }
    assert (shop.maximises, shop.offset, shop.costs.tolist()) == (True, 6, [5, 8, 0.5])
    assert dense(shop) == [[2, 4, 1], [3, 4, 0]]
    assert (shop.low.tolist(), shop.high.tolist()) == ([14, -inf], [14, 11])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("day.lp", SHOP_LP),
        ("DAY.MPS.GZ", gzip.compress(SHOP_MPS.encode())),
        ("day.lp (2).gz", gzip.compress(SHOP_LP.encode())),
        ("day.mps", "\ufeff" + SHOP_MPS.replace("\n", "\r\n")),
        ("day.LP", SHOP_LP.replace("\n", "\r\n").encode("utf-16")),
        *(
            ("day.mps", SHOP_MPS.replace(old, new))
            for old, new in [
                (SENSE, "OBJSENSE MAX\n"),
                (SENSE, "OBJSENSE\nMAXIMIZE\n"),
                (SENSE, "objsense\n  max\n\n* A comment\n"),
                ("NAME          shop\n" + SENSE, "*SENSE:Maximize\nNAME\n"),
                ("    rhs ", " "),
                (" bnd ", " "),
                ("\n    ", "\n"),
                ("  ", "\t"),
                ("14", "1.4D+1"),
                (" L  hours", "LAZYCONS\n L  hours"),
                ("BOUNDS", "RANGES\nSOS\nBOUNDS"),
                ("chairs               3", "chairs 7\n UP bnd chairs 3 $ lowered"),
            ]
        ),
        *(
            ("day.lp", SHOP_LP.replace(old, new))
            for old, new in [
                ("\n ", "\n"),
                (" + ", "+"),
                (" + ", "\n + "),
                ("Subject To\n", "s.t. "),
                ("Maximize\n profit:", "MAX"),
                ("2 chairs +", "chairs + chairs +"),
                ("5 chairs", "2chairs + 3e0 chairs"),
                ("spare = 14", "spare - 4 = 10"),
                ("3 chairs + 4 tables <= 11", "11 >= 3 chairs + 4 tables"),
                ("<= 11", "=< +11 \\ each day"),
                (" hours:", "Lazy Constraints\n hours :"),
                ("chairs <= 3", "3 >= chairs\n 0 <= spare <= +Infinity"),
                ("End", "bin\nsemi\nend"),
            ]
        ),
    ],
)
def test_other_spellings_give_the_same_model(shop, name, content):
    with collecting() as warnings:
        assert Mip.fingerprint(read(content, name)) == Mip.fingerprint(shop)
    assert warnings.sentences() == []


@pytest.mark.parametrize("text", [SHOP_MPS, SHOP_LP, SHOP_LP.replace("\n ", "\n")])
@pytest.mark.parametrize(
    "name", ["x[a,2]", "x[2026-01-05,08:00]", "x(a_b)", "Stühle", "e1", "gen", "End", "NAME", "RHS"]
)
def test_a_name_stays_as_it_is(shop, text, name):
    instance = read(text.replace("chairs", name))
    assert list(bounds(instance).items()) == [(name, (0, 3, True)), *list(bounds(shop).items())[1:]]


def test_only_the_fixed_format_has_spaces_in_names(shop):
    instance = read(SHOP_MPS.replace("chairs", "ch air").replace("wood", "w od"))
    assert (instance.variables.names[0], instance.rows.names[0]) == ("ch air", "w od")
    assert dense(instance) == dense(shop)


@pytest.mark.parametrize(
    ("lines", "expected", "warning"),
    [
        ([], (0, 1, True), "taken for binary, as most solvers do: chairs"),
        (["LO 2"], (2, inf, True), None),
        (["PL"], (0, inf, True), None),
        (["UP 1e30"], (0, inf, True), None),
        (["MI"], (-inf, inf, True), None),
        (["FR"], (-inf, inf, True), None),
        (["FX -2"], (-2, -2, True), None),
        (["BV"], (0, 1, True), None),
        (["BV 1", "FX 1"], (1, 1, True), None),
        (["FX 1", "BV"], (1, 1, True), None),
        (["LI -1", "UI 4"], (-1, 4, True), None),
        (
            ["UP -2"],
            (-inf, -2, True),
            "negative upper bound are taken to have no lower one: chairs",
        ),
        (["UP -2", "LO -5"], (-5, -2, True), None),
        (["MI", "UP -2"], (-inf, -2, True), None),
    ],
)
def test_bounds_of_each_type(lines, expected, warning):
    given = "".join(f" {line[:2]} bnd chairs{line[2:]}\n" for line in lines)
    with collecting() as warnings:
        instance = read(SHOP_MPS.replace(" UP bnd       chairs               3\n", given))
    assert bounds(instance)["chairs"] == expected
    assert [warning in text for text in warnings.sentences()] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [
        ("L", 3, (8, 11)),
        ("L", -3, (8, 11)),
        ("G", -3, (11, 14)),
        ("E", 3, (11, 14)),
        ("E", -3, (8, 11)),
    ],
)
@pytest.mark.parametrize("before", ["RHS", "BOUNDS"])
def test_ranges(kind, width, sides, before):
    text = SHOP_MPS.replace(" L  hours", f" {kind}  hours")
    instance = read(text.replace(before, f"RANGES\n rng hours {width}\n{before}"))
    assert (instance.low[1], instance.high[1]) == sides


def test_rows_of_an_lp_file_may_be_ranges_unnamed_or_empty():
    instance = read("min\n x\nst\n r: -2 <= x - y <= 5\n x >= -1\n r: >= -3\nbounds\n x free\nend")
    assert instance.rows.names == ["r", "r #2", "R3", "r #3"]
    assert (instance.low.tolist(), instance.high.tolist()) == (
        [-2, -inf, -1, -3],
        [inf, 5, inf, inf],
    )


def test_free_leaves_an_upper_bound_as_cbc_means_it():
    instance = read("min\n x + y\nst\nbounds\n x <= 5\n x Free\n y free\nend")
    assert bounds(instance) == {"x": (-inf, 5, False), "y": (-inf, inf, False)}


def test_a_misspelt_integer_variable_gets_a_warning():
    with collecting() as warnings:
        read(SHOP_LP.replace("chairs tables", "chairs tabels"))
    assert "nor a row has these variables: tabels." in warnings.sentences()[0]


def test_a_binary_variable_keeps_only_narrower_bounds():
    instance = read("min\n x + y + z\nst\nbounds\n x free\n y = 1\n z <= 7\nbinary\n x y z\nend")
    assert bounds(instance) == {"x": (0, 1, True), "y": (1, 1, True), "z": (0, 1, True)}


@pytest.mark.parametrize(
    ("head", "costs", "unused"),
    [("", [0, 0, 9], "profit"), ("OBJNAME profit\n", [5, 8, 0.5], "waste")],
)
def test_a_further_objective_row_is_left_out_with_a_warning(head, costs, unused):
    text = SHOP_MPS.replace("ROWS\n", f"{head}ROWS\n N waste\n")
    with collecting() as warnings:
        instance = read(text.replace("RHS\n", " spare waste 9\nRHS\n"))
    assert (instance.costs.tolist(), instance.rows.names) == (costs, ["wood", "hours"])
    assert f"not used: {unused}." in warnings.sentences()[0]


@pytest.mark.parametrize(
    ("text", "old", "new", "fault"),
    [
        (SHOP_MPS, "ENDATA", "QUADOBJ\n spare spare 2\nENDATA", "23: the model has quadratic"),
        (SHOP_MPS, "ENDATA", "QCMATRIX wood\n spare spare 2\nENDATA", "has quadratic"),
        (SHOP_MPS, "ENDATA", "SOS\n S1 s\n spare 1\nENDATA", "has SOS"),
        (SHOP_MPS, "ENDATA", "INDICATORS\n IF wood chairs 1\nENDATA", "has indicator"),
        (SHOP_MPS, "ENDATA", " SC bnd spare 5\nENDATA", "has a semi-continuous"),
        (SHOP_MPS, " N  profit", " N  profit 1 1 0 0", "has several objectives"),
        (SHOP_MPS, "ENDATA", "ENDATA\nQUADOBJ", "23: 'QUADOBJ' comes after ENDATA"),
        (SHOP_MPS, "BOUNDS", "LIMITS", "19: 'LIMITS' is neither a section"),
        (SHOP_MPS, "chairs    hours", "chairs    huors", "11: ROWS has no row 'huors'"),
        (SHOP_MPS, "chairs    hours", "chairs    wood ", "11: 'chairs' is twice"),
        (SHOP_MPS, "    spare ", "    chairs", "15: 'chairs' was listed further up"),
        (SHOP_MPS, "bnd       tables", "bnd       tabels", "21: COLUMNS has no variable"),
        (SHOP_MPS, "rhs       profit", "two       profit", "18: RHS has a second set"),
        (SHOP_MPS, " L  hours", " L  wood", "7: there is already a row"),
        (SHOP_MPS, "0.5", "0,5", "15: '0,5' is not a number"),
        (SHOP_MPS, "0.5", "nan", "15: 'nan' is not a number"),
        (SHOP_MPS, "0.5", "inf", "15: the coefficient inf"),
        (SHOP_MPS, "  14", "1e30", "the row wood would have to be infinite"),
        (SHOP_MPS, "MAX", "UP", "3: the sense is 'UP'"),
        (SHOP_LP, "+ 6", "+ [ spare ^ 2 ] / 2", "3: the model has quadratic"),
        (SHOP_LP, "<= 11", "+ [ spare * chairs ] <= 11", "6: the model has quadratic"),
        (SHOP_LP, "hours:", "hours: b = 1 ->", "6: the model has indicator"),
        (SHOP_LP, "End", "SOS\n s: S1:: chairs:1 spare:2\nEnd", "has SOS"),
        (SHOP_LP, "End", "Semi-Continuous\n spare\nEnd", "has semi-continuous"),
        (SHOP_LP, "End", "General Constraints\n g: spare = ABS ( chairs )\nEnd", "has general"),
        (SHOP_LP, "Maximize", "Maximize multi-objectives", "has several objectives"),
        (SHOP_LP, "<= 11", "<= 11 - spare", "6: the row's end"),
        (SHOP_LP, "0.5", "0,5", "3: a sign or Subject To should come here"),
        (SHOP_LP, "+ 4 tables <=", "4 tables <=", "6: a sign, <=, >= or = should come here"),
        (SHOP_LP, "Maximize\n profit:", "max:", "2: this is no LP file"),
    ],
)
def test_a_fault_is_named_with_its_line(text, old, new, fault):
    with pytest.raises(InputError, match=rf"^day\.\w+[,:] .*{fault}"):
        read(text.replace(old, new))


@pytest.mark.parametrize(("name", "text"), [("day.mps", SHOP_MPS), ("day.lp", SHOP_LP)])
def test_a_file_that_is_cut_off_anywhere_is_refused(name, text):
    for end in range(0, len(text) - 1, 3):
        with pytest.raises(InputError, match=f"^{name}"):
            read(text[:end], name)


@pytest.mark.parametrize(
    ("name", "content", "fault"),
    [
        ("day.mps", "unit,cost\na,1\n", "day.mps, line 1: this is no MPS file"),
        ("day.mps", SHOP_LP, "end its name in .lp"),
        ("day.lp", SHOP_MPS, "end its name in .mps"),
        ("day.csv", "unit,cost\na,1\n", "no MPS or LP file by its name"),
        ("day.mps", " \n", "the file is empty"),
        ("day.mps", "NAME\nROWS\nCOLUMNS\nENDATA\n", "has no variable"),
        ("day.mps.gz", gzip.compress(SHOP_MPS.encode())[:-9], "damaged or cut off"),
        ("day.mps.gz", gzip.compress(bytes(2**20 + 1)), "unpacks to more than the limit of 1 MB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_file_that_is_no_model_is_refused(name, content, fault, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match=fault):
        read(content, name)


@pytest.mark.parametrize(
    ("part", "named"),
    [
        ("costs", "the cost of chairs"),
        ("upper", "the upper bound of chairs"),
        ("low", "the lower side of the row wood"),
        ("offset", "the constant of the objective"),
        ("weights", "the coefficient of chairs in the row wood"),
    ],
)
def test_a_mistake_of_our_reader_does_not_pass_the_second_reading(shop, part, named):
    wrong = replace(shop, **{part: getattr(shop, part) + 1e-6})
    with pytest.raises(InputError, match=f"do not read {named} alike"):
        require_same_reading(read_mps(SHOP_MPS, "day.mps"), wrong, ".mps")


def test_a_folder_stands_for_its_only_model(shop):
    assert Mip.fingerprint(Mip().read_instance(Path())) == Mip.fingerprint(shop)
    read(SHOP_LP)
    with pytest.raises(InputError, match="several models"):
        Mip().read_instance(Path())
