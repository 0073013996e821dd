"""Numbers that a solver would refuse or misread, and the empty cells that cause some."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from planloop.core.errors import InputError, NoPlanError
from planloop.core.problem import Known
from planloop.core.warnings import collecting
from tests.pyomo.models import instance_of, plan_of, problem_of, solved, source_of

both_solvers = pytest.mark.parametrize("solver", ["scip", "highs"])

XY = "m.x = Var(bounds=(-3, 3)); m.y = Var(bounds=(-3, 3))\n"
MOST = "\nm.o = Objective(expr=m.y, sense=maximize)"


@pytest.mark.parametrize(
    ("objective", "fault"),
    [
        ("m.x * m.y", "not convex"),
        ("m.x * m.y, sense=maximize", "not concave"),
        ("m.x**2 + m.y**2 - 2.001 * m.x * m.y", "not convex"),
        ("1e6 * m.x**2 + 1e-6 * m.y**2 - 3 * m.x * m.y", "not convex"),
        ("m.x**2, sense=maximize", "not concave"),
        ("(m.n - 0.4) ** 2", "integer variables"),
    ],
)
def test_highs_refuses_a_quadratic_objective_that_it_cannot_solve(objective, fault):
    instance = instance_of(f"{XY}m.n = Var(domain=Integers)\nm.gain = Objective(expr={objective})")
    with pytest.raises(InputError, match=rf"objective gain .*{fault}.* problem\.solver to scip"):
        solved(problem_of(solver="highs"), instance)


@pytest.mark.parametrize(
    ("objective", "best"),
    [
        ("(m.x - m.y - 8) ** 2", 4),
        ("5 - (m.x + m.y - 7) ** 2, sense=maximize", 4),
        ("m.x**2 + m.y**2 + m.x * m.y / 2 + m.y * m.x / 2 - 3 * m.x", -3),
    ],
)
def test_highs_solves_a_convex_one(objective, best):
    instance = instance_of(f"{XY}m.o = Objective(expr={objective})")
    assert solved(problem_of(solver="highs"), instance)[1] == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_convexity_is_that_of_the_eigenvalues(seed):
    random = np.random.default_rng(seed)
    factor = random.integers(-3, 4, (random.integers(2, 7), 5))
    hessian = factor.T @ factor - seed % 2 * np.eye(5) / 4
    body = f"""
        q = {hessian.tolist()}
        m.x = Var(range(5), bounds=(-1, 1))
        m.o = Objective(expr=sum(q[i][j] * m.x[i] * m.x[j] for i in m.x for j in m.x))
    """
    if np.linalg.eigvalsh(hessian)[0] > -1e-9:
        assert solved(problem_of(solver="highs"), instance_of(body))[1] == pytest.approx(
            0, abs=1e-6
        )
    else:
        with pytest.raises(InputError, match="not convex"):
            solved(problem_of(solver="highs"), instance_of(body))


@both_solvers
@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"{XY}m.c = Constraint(expr=1e21 * m.y <= m.x){MOST}", r"c .*coefficient 1e\+21"),
        (
            f"{XY}m.x.setub(1e12); m.c = Constraint(expr=m.y <= 1e-12 * m.x){MOST}",
            "c .*coefficient -1e-12, which would count as zero",
        ),
        (f"{XY}m.x.setub(1e12); m.o = Objective(expr=m.y - 1e-10 * m.x)", "o .*count as zero"),
        (f"{XY}m.o = Objective(expr=1e25 * m.x)", r"o .*coefficient 1e\+25"),
        (f"{XY}m.y.setub(None); m.c = Constraint(expr=m.y >= 1e22){MOST}", r"c .*bound 1e\+22"),
        (f"{XY}m.y.setub(1e22){MOST}", r"y .*bound 1e\+22, which would count as none"),
        (f"{XY}m.y.bounds = 1e22, None; m.o = Objective(expr=m.y)", r".*y .*bound"),
    ],
    ids=["huge", "tiny", "tiny cost", "huge cost", "huge side", "huge upper", "huge lower"],
)
def test_a_number_that_a_solver_would_misread_is_named(solver, body, message):
    with pytest.raises(InputError, match=f"cannot take {message}"):
        solved(problem_of(solver=solver), instance_of(body))


@both_solvers
@pytest.mark.parametrize(
    ("objective", "best"),
    [("1 + 1e-10 * m.x, sense=maximize", 1.55), ("(m.y - 1) ** 2 - m.x", -1e9 - 1.25)],
    ids=["tiny costs", "large values"],
)
def test_the_scale_of_a_model_does_not_move_its_optimum(solver, objective, best):
    body = f"""
        m.x = Var(bounds=(0, None)); m.y = Var(bounds=(0, None))
        m.c = Constraint(expr=m.x + m.y <= 1e10); m.d = Constraint(expr=m.x - m.y <= 1e9)
        m.o = Objective(expr={objective})
    """
    solution, cost = solved(problem_of(solver=solver), instance_of(body))
    assert (cost, solution.bound) == pytest.approx((best, best))


@both_solvers
def test_a_variable_of_another_model_is_refused(solver):
    other = "m.kept = [ConcreteModel()]; z = m.kept[0].z = Var(bounds=(0, 2), initialize=1)"
    instance = instance_of(f"{XY}{other}\nm.c = Constraint(expr=m.y <= z){MOST}")
    with pytest.raises(InputError, match="The variable z belongs to another model"):
        solved(problem_of(solver=solver), instance)


def test_a_row_that_highs_refuses_is_named():
    instance = instance_of(f"{XY}m.c = Constraint(expr=1e15 * m.y <= 1e15){MOST}")
    with pytest.raises(InputError, match=r"HiGHS cannot take c .*coefficient 1e\+15"):
        solved(problem_of(solver="highs"), instance)


@both_solvers
@pytest.mark.parametrize(
    "row",
    ["m.y + 1e-17 * m.free <= 3", "m.y + 1e-10 * m.x <= 3", "m.y <= 1e30", "inf - m.y >= 0"],
)
def test_noise_and_limits_that_stand_for_none_pass(solver, row):
    body = f"{XY}inf = float('inf'); m.free = Var(); m.c = Constraint(expr={row}){MOST}"
    assert solved(problem_of(solver=solver), instance_of(body))[1] == pytest.approx(3)


def test_the_check_finds_an_infinite_term_above_its_limit():
    instance = instance_of(f"{XY}m.c = Constraint(expr=m.y + float('inf') <= 1){MOST}")
    assert "above its limit" in problem_of().check(instance, plan_of(y=1)).violations[0]


CELL = f"t = tables['stock'].set_index('item'); cap = 2 * t.cap['jam'] - 1\n{XY}"
STOCK = "item,spare,cap\ntea,,\n\njam,,\nrye,1,1\n"


@both_solvers
@pytest.mark.parametrize(
    ("body", "part"),
    [
        (f"m.c = Constraint(expr=cap * m.y <= 1){MOST}", "the constraint c"),
        (f"m.c = Constraint(expr=m.y <= cap){MOST}", "the constraint c"),
        (f"m.c = Constraint(expr=m.y + cap <= m.x){MOST}", "the constraint c"),
        (f"m.c = Constraint(expr=exp(cap * m.y) <= 2){MOST}", "the constraint c"),
        (
            f"m.p = Param(initialize=cap, mutable=True); m.c = Constraint(expr=m.y <= m.p){MOST}",
            "the constraint c",
        ),
        ("m.o = Objective(expr=cap * m.y)", "the objective o"),
        ("m.o = Objective(expr=m.y + cap)", "the objective o"),
        (f"m.x.setub(cap){MOST}", "a bound of x"),
    ],
    ids=["weight", "side", "constant", "nonlinear", "parameter", "cost", "offset", "bound"],
)
def test_an_empty_cell_is_named_by_its_line(write, solver, body, part):
    write({"day/model.py": source_of(CELL + body), "day/stock.csv": STOCK})
    problem = problem_of(solver=solver)
    instance = problem.read_instance(Path("day"))
    for run in (solved, lambda *_: problem.check(instance, plan_of(y=0))):
        with pytest.raises(
            InputError, match=rf"stock\.csv, line 4: the cap is an empty .* {part} "
        ):
            run(problem, instance)


def test_an_empty_cell_is_named_at_ingest_and_in_a_stored_period(write):
    body = f"{CELL}m.c = Constraint(expr=m.y <= cap){MOST}"
    write({"model.py": source_of(body), "2026-05-04/stock.csv": STOCK})
    problem = problem_of()
    with pytest.raises(InputError, match=r"stock\.csv, line 4: the cap is an empty cell"):
        problem.read_periods([Path("2026-05-04")], Known(problem.read_instance(Path("model.py"))))
    stock = pd.DataFrame({"item": ["tea", "jam"], "cap": [1, math.nan]})
    with pytest.raises(InputError, match="the table stock, data row 2: the cap is an empty cell"):
        solved(problem, instance_of(body, stock=stock))


def test_an_error_in_build_points_to_an_empty_cell(write):
    write({"day/model.py": source_of(f"{CELL}int(cap)"), "day/stock.csv": STOCK})
    with pytest.raises(InputError, match=r"empty cell may be why, such as the cap in .*line 2"):
        solved(problem_of(), problem_of().read_instance(Path("day")))


@both_solvers
def test_a_missing_number_that_no_cell_explains_names_its_constraint(solver):
    instance = instance_of(f"{XY}m.room = Constraint(expr=m.y <= float('nan')){MOST}")
    with pytest.raises(InputError, match=r"room.*nan"):
        solved(problem_of(solver=solver), instance)
    assert not problem_of().check(instance, plan_of(y=1)).feasible


def warned(body, solver):
    """The solution, its cost and the warnings."""
    with collecting() as found:
        solution, cost = solved(problem_of(solver=solver), instance_of(body))
    return solution, cost, found.sentences()


@pytest.mark.parametrize(
    "objective", ["m.x**2 - m.y", "(m.x - m.y) ** 2 - m.x / 100", "m.y - m.x**2, sense=maximize"]
)
def test_highs_finds_a_quadratic_objective_unbounded(objective):
    body = "m.x = Var(); m.y = Var(); m.c = Constraint(expr=m.x + m.y >= 1)\n"
    with pytest.raises(NoPlanError, match="is unbounded"):
        warned(f"{body}m.o = Objective(expr={objective})", "highs")


def test_highs_claims_no_optimum_that_its_added_squares_have_moved():
    body = "m.x = Var(); m.y = Var(bounds=(0, 1e10)); m.o = Objective(expr=m.x**2 - m.y / 1e4)"
    solution, cost, warnings = warned(body, "highs")
    assert (solution.optimal, solution.bound) == (False, None)
    assert cost > -1e6
    assert "Use scip" in warnings[0]


@both_solvers
@pytest.mark.parametrize(("weight", "total"), [(1e-3, 1), (1e-4, 1), (2e-5, 1), (1e-8, 1e5)])
def test_small_squares_have_their_optimum(solver, weight, total):
    body = f"""
        m.x = Var(bounds=(0, {total})); m.y = Var(bounds=(0, {total}))
        m.c = Constraint(expr=m.x + m.y == {total})
        m.o = Objective(expr={weight} * (m.x**2 + 4 * m.y**2) + (m.x + m.y) / 1000)
    """
    solution, cost, warnings = warned(body, solver)
    assert solution.plan["decisions"][0]["value"] == pytest.approx(0.8 * total, rel=2e-3)
    assert cost == pytest.approx(0.8 * weight * total**2 + total / 1000, rel=1e-5)
    assert (solution.optimal, warnings) == (True, [])


@both_solvers
@pytest.mark.parametrize("unit", ["1e-7", "1e-11", "m.p"])
def test_a_constraint_of_tiny_numbers_holds(solver, unit):
    body = f"""
        m.x = Var(domain=Binary); m.y = Var(domain=Binary)
        m.p = Param(initialize=1e-7, mutable=True)
        m.c = Constraint(expr=3 * {unit} * m.x + 4 * {unit} * m.y <= 5 * {unit})
        m.o = Objective(expr=2 * m.x + 3 * m.y, sense=maximize)
    """
    assert warned(body, solver)[1:] == (3, [])
    (fault,) = problem_of().check(instance_of(body), plan_of(x=1, y=1)).violations
    assert "The constraint c comes to 7e-" in fault


@pytest.mark.parametrize("row", ["m.x + m.y >= 3e-7", "3e-7 - m.x <= m.y"])
def test_a_tiny_limit_that_a_plan_misses_is_named(row):
    instance = instance_of(f"{XY}m.dose = Constraint(expr={row}){MOST}")
    with collecting() as found:
        assert problem_of().check(instance, plan_of(x=3e-7)).feasible
        assert found.sentences() == []
        problem_of().check(instance, plan_of(x=0))
    assert found.sentences()[0].startswith("the constraint dose: the plan breaks it")


@both_solvers
@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("m.n = Var(domain=RangeSet(0, 9, 3)); m.o = Objective(expr=m.n)", "domain of n, which"),
        (f"{XY}m.o = Objective(expr=floor(m.x))", "SCIP cannot take o .* Change that term"),
    ],
)
def test_scip_is_not_suggested_for_what_it_refuses_too(solver, body, message):
    with pytest.raises(InputError, match=message):
        warned(body, solver)
