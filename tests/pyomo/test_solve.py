import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from planloop.core.errors import InputError, NoPlanError
from planloop.problems.pyomo import solve
from tests.pyomo.models import KEYED, ROSTER_COST, instance_of, problem_of, solved

both_solvers = pytest.mark.parametrize("solver", ["scip", "highs"])

# Market splitting: any point is a plan, and proving the best takes hours.
HARD = """
    import numpy as np
    rows = np.random.default_rng(0).integers(100, size=(6, 50)).tolist()
    m.x = Var(range(50), domain=Binary)
    m.miss = Var(range(6), [-1, 1], bounds=(0, {slack}))
    m.split = ConstraintList()
    for i, row in enumerate(rows):
        used = sum(weight * m.x[j] for j, weight in enumerate(row))
        m.split.add(used + m.miss[i, 1] - m.miss[i, -1] == sum(row) // 2)
    m.cost = Objective(expr=sum(m.miss.values()))
"""
# No single gate can carry the flow, so the two cheapest open.
GATES = """
    m.open = Var(range(3), domain=Binary)
    m.flow = Var(range(3), bounds=(0, None))
    m.gate = Constraint(range(3), rule=lambda m, i: m.flow[i] <= {large} * m.open[i])
    m.need = Constraint(expr=sum(m.flow.values()) >= 1)
    m.mix = Constraint(expr=m.flow[0] - m.flow[1] + 0.3 * m.flow[2] == 0.1)
    m.o = Objective(expr=sum((100 + i) * m.open[i] + m.flow[i] for i in range(3)))
"""


@both_solvers
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_that_of_brute_force(solver, sense, seed):
    items = pd.DataFrame(np.random.default_rng(seed).uniform(-9, 9, (5, 3)), columns=[*"abc"])
    body = f"""
        t = tables["items"]
        m.x = Var(t.index, domain=Integers, bounds=(-1, 2))
        m.a = Constraint(expr=sum(t.a[i] * m.x[i] for i in t.index) <= 3)
        m.b = Constraint(expr=(-4, sum(t.b[i] * m.x[i] for i in t.index) + 1, 6))
        m.c = Objective(expr=sum(t.c[i] * m.x[i] for i in t.index) + 7, sense={sense})
    """
    a, b, c = (np.array(list(itertools.product(range(-1, 3), repeat=5))) @ items.to_numpy()).T
    costs = c[(a <= 3) & (b >= -5) & (b <= 5)] + 7
    solution, cost = solved(problem_of(solver=solver), instance_of(body, items=items))
    assert cost == pytest.approx(costs.max() if sense == "maximize" else costs.min())
    assert solution.bound == pytest.approx(cost)
    assert solution.optimal
    assert solution.plan["sense"] == sense.replace("z", "s")


def test_a_plan_has_the_decisions_by_their_keys_and_the_other_variables(day, write):
    write({"day/shifts.csv": "shift,need\nearly,4\n"})
    problem = problem_of(**KEYED)
    solution, _ = solved(problem, problem.read_instance(day))
    assert solution.plan == {
        "sense": "minimise",
        "decisions": [{"person": p, "shift": "early", "value": 1} for p in ("007", "Zoë", "Bob")],
        "variables": [{"variable": "short", "index": ["early"], "value": 1}],
    }
    assert solution.metrics == {"optimal": 1}


@pytest.mark.parametrize(
    ("objective", "best"),
    [
        ("(m.x - 2) ** 2 + 1", 1),
        ("log(m.x) - m.x / 3, sense=maximize", math.log(3) - 1),
        ("abs(m.x - 2) + m.x / 2", 1),
        ("m.x + 4 / m.x", 4),
    ],
)
def test_scip_solves_nonlinear_models(objective, best):
    instance = instance_of(f"m.x = Var(bounds=(0.5, 9))\nm.o = Objective(expr={objective})")
    assert solved(problem_of(), instance)[1] == pytest.approx(best, abs=1e-4)


def test_highs_refuses_a_nonlinear_model_and_names_the_other_solver():
    instance = instance_of("m.x = Var(bounds=(1, 9))\nm.o = Objective(expr=log(m.x))")
    with pytest.raises(InputError, match=r"model\.py: HiGHS cannot .* Set problem\.solver to scip"):
        solved(problem_of(solver="highs"), instance)


@pytest.mark.parametrize(
    ("term", "cause"), [("floor(m.x)", "floor"), ("float('nan') * m.x", "an empty cell")]
)
def test_a_term_that_scip_refuses_is_named_by_its_constraint(term, cause):
    body = f"m.x = Var()\nm.room = Constraint(expr={term} <= 1)\nm.o = Objective(expr=m.x)"
    with pytest.raises(InputError, match=rf"SCIP cannot take room .*{cause}"):
        solved(problem_of(), instance_of(body))


@pytest.mark.parametrize(
    ("body", "best"),
    [
        ("m.p = Piecewise(m.y, m.x, pw_pts=[0, 1, 9], f_rule=[9, 2, 7], pw_constr_type='EQ')", 2),
        (
            "from pyomo.gdp import Disjunction\n"
            "m.d = Disjunction(expr=[[m.y >= 4], [m.y >= m.x + 3]])\n"
            "TransformationFactory('gdp.bigm').apply_to(m)",
            3,
        ),
        ("m.b = Block(); m.b.z = Var(bounds=(5, 6)); m.c = Constraint(expr=m.y >= m.b.z)", 5),
        ("m.p = Param(initialize=3, mutable=True); m.c = Constraint(expr=m.y >= 2 * m.p)", 6),
        ("m.x.fix(7); m.c = Constraint(expr=m.y >= m.x)", 7),
        ("m.c = Constraint(expr=m.y >= 5); m.c.deactivate(); m.unused = Var(bounds=(2, 3))", 0),
    ],
    ids=["ordered set", "disjunction", "block", "parameter", "fixed", "unused"],
)
def test_pyomos_components_are_solved_and_checked(body, best):
    start = "m.x = Var(bounds=(0, 9)); m.y = Var(bounds=(0, 9)); m.o = Objective(expr=m.y)\n"
    assert solved(problem_of(), instance_of(start + body))[1] == pytest.approx(best)


@both_solvers
def test_a_period_with_nothing_to_decide_has_an_empty_plan(solver):
    instance = instance_of("m.x = Var([])\nm.o = Objective(expr=sum(m.x.values()) + 5)")
    solution, cost = solved(problem_of(solver=solver), instance)
    assert (solution.plan["decisions"], cost) == ([], 5)


@both_solvers
@pytest.mark.parametrize(("total", "word"), [(3, "infeasible"), (4, "unbounded")])
def test_infeasible_and_unbounded_are_told_apart(solver, total, word):
    body = f"""
        m.x = Var()
        m.y = Var(range(3), domain=Binary)
        m.even = Constraint(expr=2 * sum(m.y.values()) == {total})
        m.o = Objective(expr=m.x)
    """
    with pytest.raises(NoPlanError, match=rf"the model is {word}\."):
        solved(problem_of(solver=solver), instance_of(body))


@both_solvers
def test_a_time_limit_without_a_plan_says_so(solver):
    with pytest.raises(NoPlanError, match="no plan was found in time"):
        solved(problem_of(solver=solver), instance_of(HARD.format(slack=0)), seconds=0.2)


@both_solvers
def test_a_time_limit_gives_the_best_plan_so_far_and_a_bound(solver):
    instance = instance_of(HARD.format(slack=None))
    solution, cost = solved(problem_of(solver=solver), instance, seconds=0.5)
    assert not solution.optimal
    assert solution.bound < cost


def test_building_and_checking_count_towards_the_time(step_clock, monkeypatch):
    allowed, build, solve_built = [], solve.build, solve.solve_built

    def slow_build(*arguments):
        step_clock.now += 7
        return build(*arguments)

    def noting(built, instance, deadline, *arguments):
        allowed.append(deadline.remaining)
        return solve_built(built, instance, deadline, *arguments)

    monkeypatch.setattr(solve, "build", slow_build)
    monkeypatch.setattr(solve, "solve_built", noting)
    solved(problem_of(), instance_of(GATES.format(large=1e7)), seconds=60)
    # One build comes before the solver, and the check needs another.
    assert 30 < allowed[0] <= 60 - 7 - 7


@both_solvers
def test_a_large_coefficient_lets_nothing_through_a_closed_gate(solver):
    solution, cost = solved(problem_of(solver=solver), instance_of(GATES.format(large=1e7)))
    assert (cost, solution.optimal) == (pytest.approx(202), True)


@both_solvers
def test_a_coefficient_too_large_for_any_tolerance_is_named_as_the_cause(solver):
    with pytest.raises(NoPlanError, match="Use smaller big-M values"):
        solved(problem_of(solver=solver), instance_of(GATES.format(large=1e9)))


def test_a_pickled_instance_solves_without_its_files_and_in_threads(day):
    problem = problem_of()
    problem, instance = pickle.loads(pickle.dumps((problem, problem.read_instance(day))))
    (day / "model.py").unlink()
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(solved, problem, instance).result(timeout=30)[1] == ROSTER_COST
