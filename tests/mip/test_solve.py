"""The solver against brute force, the check, and the matrix that a method gets."""

import itertools
from dataclasses import replace
from math import nan

import numpy as np
import pytest

from planloop.core.errors import InputError, NoPlanError
from planloop.core.solving import Deadline, Request
from planloop.core.warnings import collecting
from planloop.optimisation.mip.period import COST
from planloop.problems.mip.problem import Mip
from tests.mip.models import BEST, SHOP_LP, read, solve


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_maximum_with_a_constant_is_stated_in_its_own_sense(shop, solver):
    solution = solve(shop, solver)
    assert (solution.plan, solution.bound, solution.optimal) == (BEST, pytest.approx(29), True)
    assert (Mip.check(shop, BEST).cost, Mip().maximises(shop, BEST)) == (29, True)


@pytest.mark.parametrize("seed", range(6))
def test_the_solver_and_the_check_agree_with_brute_force(seed):
    draws, sense = np.random.default_rng(seed), [min, max][seed % 2]
    (costs, *rows), sides = draws.integers(-5, 6, (4, 3)), draws.integers(0, 6, 3)
    sums = [
        " ".join(f"{w:+} {x}" for w, x in zip(row, "abc", strict=True)) for row in (costs, *rows)
    ]
    lines = [f"{row} <= {side}" for row, side in zip(sums[1:], sides, strict=True)]
    lines += ["bounds", *(f"-1 <= {name} <= 2" for name in "abc"), "general a b c", "end"]
    instance, values = read("\n".join([sense.__name__, sums[0], "st", *lines])), []
    for point in itertools.product(range(-2, 3), repeat=3):
        holds = min(point) >= -1 and bool((np.dot(rows, point) <= sides).all())
        verdict = Mip.check(instance, {"variables": dict(zip("abc", point, strict=True))})
        assert (verdict.feasible, verdict.cost) == (holds, costs @ point)
        values += [verdict.cost] * holds
    assert Mip.check(instance, solve(instance).plan).cost == sense(values)


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("x + y >= 3\nx + y <= 2", "infeasible: no plan meets"),
        ("2 x - 2 y = 1\nbounds\nx <= 9\ny <= 9", "infeasible: no plan meets"),
        ("need: x >= 3\nbounds\nx <= 2", "infeasible: the row need must reach 3, but .* most 2"),
        ("bounds\nx <= -1", "infeasible: the variable x must be at least 0 and at most -1"),
        ("x - y <= 2", "unbounded. Check"),
    ],
)
def test_the_cause_of_no_plan_is_told(rest, cause, solver):
    with pytest.raises(NoPlanError, match=f"^day.lp: the model is {cause}"):
        solve(read(f"max\nx + y\nst\n{rest}\ngeneral\nx y\nend"), solver)


def test_a_hard_model_runs_out_of_time():
    """A market split problem, on which branching takes hours."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    rows = [
        " ".join(f"+ {w} x{at}" for at, w in enumerate(r)) + f" = {r.sum() // 2}" for r in weights
    ]
    instance = read(
        "\n".join(["min x0", "st", *rows, "bin", *(f" x{at}" for at in range(50)), "end"])
    )
    with pytest.raises(NoPlanError, match="no plan was found in time"):
        Mip().solve(Request(instance, Deadline.after(0)))


def test_numbers_at_the_edge_of_a_solvers_range():
    tiny = read("max\nx + y\nst\n1e-8 x + 1e-8 y <= 3e-8\nbounds\nx <= 9\ny <= 9\nend")
    assert Mip.check(tiny, solve(tiny).plan).cost == pytest.approx(3)
    assert not Mip.check(tiny, {"variables": {"x": 4}}).feasible
    with pytest.raises(InputError, match=r"day.lp: HiGHS cannot take .* 1e\+16"):
        solve(read(SHOP_LP.replace("+ spare", "+ 1e16 spare")))
    with collecting() as warnings:
        read("min\n1e-8 x\nst\nx >= 1\nend")
    assert "costs are so tiny" in warnings.sentences()[0]


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        ({"spare": 4.00001, "gone": 0}, None),
        ({"spare": 4.0001}, "The row wood is 14.0001, but must be 14."),
        ({"chairs": 2, "spare": 2}, "The row hours is 14, but must be at most 11."),
        ({"chairs": -1, "spare": 8}, "The variable chairs is -1, but must be at least 0."),
        ({"chairs": 0.5, "spare": 5}, "The variable chairs is 0.5, but must be a whole number."),
        ({"stools": 1}, "The model has no variable stools."),
        ({"spare": nan}, "The variable spare is 'nan', which is no finite number."),
        ({"spare": "4"}, "The variable spare is '4', which is no finite number."),
    ],
)
def test_a_violation_names_its_row_or_variable(shop, change, violation):
    verdict = Mip.check(shop, {"variables": BEST["variables"] | change})
    assert verdict.violations == ((violation,) if violation else ())


def test_the_open_integer_variables_come_first():
    text = SHOP_LP.replace("5 chairs + 8 tables + 0.5 spare", "0.5 spare + 5 chairs + 8 tables")
    instance = read(text.replace("chairs <= 3", "chairs = 1"))
    mip = Mip().mip(instance)
    assert (mip.count, mip.matrix.costs.tolist(), mip.matrix.offset) == (1, [-8, -0.5, -5], -6)
    assert mip.values_in({"variables": {"tables": 2, "stools": 7}}).tolist() == [2]
    assert mip.plan_of(np.array([2 + 1e-9, 4 - 1e-13, 1])) == BEST
    assert Mip().integers(instance, {"variables": {"tables": 2}}) == {"chairs": 0, "tables": 2}


def test_the_description_shows_costs_bounds_and_sides(shop):
    found = Mip().mip(shop).describe({})
    assert (found.ids, list(found.families)) == (["chairs", "tables"], ["chairs", "tables"])
    np.testing.assert_equal(found.columns[COST], [-5, -8])
    np.testing.assert_equal(found.columns["side of = rows"], [7, 3.5])
    np.testing.assert_equal(found.columns["side of <= rows"], [11 / 3, 11 / 4])
    np.testing.assert_equal(found.columns["side of >= rows"], [nan, nan])
    assert found.cells["upper bounds"].to_dict() == {"chairs": 3, "tables": 2}
    assert found.cells["sums of coefficients"].to_dict() == {"wood": 7, "hours": 7}
    assert (
        Mip().profile(replace(shop, costs=np.array([1, -2, 3]))).amounts["mean absolute cost"] == 2
    )


def test_families_go_by_stems_unless_there_are_too_many():
    def mip_of(names):
        return Mip().mip(read(f"min\n{' + '.join(names)}\nst\nbinary\n {' '.join(names)}\nend"))

    few, many = mip_of(["is_on[1]", "is_on[2]", "open_Ulm", "C0001"]), mip_of("abcdefghijklm")
    families = few.describe({}).families
    assert {stem: at.tolist() for stem, at in families.items()} == {
        "is_on": [0, 1],
        "open": [2],
        "C": [3],
    }
    assert list(few.describe(many.index_names({})).families) == ["all variables"]
