"""The user's own solver and options, with CBC and gurobipy's size-limited build."""

import itertools
import shutil
from dataclasses import replace

import joblib
import numpy as np
import pytest
from scipy.sparse import csr_array

import planloop
from planloop.api.history import checked_setup
from planloop.core.errors import InputError, NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.solver_choice import SolverSettings
from planloop.optimisation.solvers.choice.options import DIALECTS, all_options
from planloop.optimisation.solvers.choice.trial import require_usable
from planloop.optimisation.solvers.matrix import Matrix
from planloop.optimisation.solvers.restricted import Effort, solve_matrix
from planloop.pipeline.own_solver import workers_of
from planloop.workspace.labels import labelling_key
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from tests.pyomo.models import instance_of, problem_of, solved, source_of
from tests.pyomo.test_solve import GATES
from tests.solvers.test_restricted import market_split

pytestmark = pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
others = pytest.mark.parametrize("solver", ["cbc", "gurobi"])
GAPS = {"scip": "limits/gap", "highs": "mip_rel_gap", "cbc": "ratio", "gurobi": "mipgap"}

WEIGHTS = np.random.default_rng(3).integers(20, 99, (4, 14))
VALUES, ROOM = WEIGHTS[0] + WEIGHTS[1:].sum(axis=0), WEIGHTS[1:].sum(axis=1) // 2
POINTS = np.array(list(itertools.product([0, 1], repeat=14)))
BEST = 7 + (POINTS @ VALUES)[(POINTS @ WEIGHTS[1:].T <= ROOM).all(axis=1)].max()
SIZED = "m.x = Var(range({}), domain=Binary)\nm.o = Objective(expr=-sum(m.x.values()))"


def knapsack(sign):
    """A model whose optimum is `sign * BEST`, and which maximises if that is positive."""
    return instance_of(f"""
        m.x, m.dual = Var(range(14), domain=Binary), Suffix(direction=Suffix.IMPORT)
        total = lambda weights: sum(weight * m.x[at] for at, weight in enumerate(weights))
        m.room = ConstraintList()
        for weights, room in zip({WEIGHTS[1:].tolist()}, {ROOM.tolist()}):
            m.room.add((1, total(weights), room))
        m.o = Objective(expr={sign} * (total({VALUES.tolist()}) + 7), sense={-sign})
    """)


def knapsack_matrix():
    rows, sides = csr_array(WEIGHTS[1:].astype(float)), (np.full(3, -np.inf), ROOM.astype(float))
    return Matrix(-1.0 * VALUES, -7.0, rows, *sides, np.zeros(14), np.ones(14), np.ones(14, bool))


def chosen(solver, **options):
    return SolverSettings(solver=solver, options=options).chosen


def soon(**limits):
    return Effort(Deadline.after(30), **limits)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "solver",
    ["cbc", "gurobi", "gurobi_persistent", "gurobi_direct_v2", "appsi_gurobi", "appsi_highs"],
)
def test_the_optimum_is_that_of_brute_force_and_nothing_is_left(
    solver, sign, capfd, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    solution, cost = solved(problem_of(solver=solver), knapsack(sign))
    assert (cost, solution.bound, solution.optimal) == (sign * BEST, pytest.approx(cost), True)
    attempt = solve_matrix(knapsack_matrix(), solver, soon())
    assert (attempt.status, attempt.cost) == ("optimal", pytest.approx(-BEST))
    assert (*capfd.readouterr(), *tmp_path.iterdir()) == ("", "")


@pytest.mark.parametrize("solver", GAPS)
def test_a_plan_within_the_gap_is_not_optimal_and_has_the_real_bound(solver):
    options = {GAPS[solver]: 0.5}
    for sign in (1, -1):
        solution, cost = solved(problem_of(solver=solver, options=options), knapsack(sign))
        assert sign * cost <= BEST < sign * solution.bound < 2 * BEST
        assert not solution.optimal
    attempt = solve_matrix(knapsack_matrix(), chosen(solver, **options), soon())
    assert (attempt.status, attempt.is_within_gap) == ("limit", True)
    assert -2 * BEST < attempt.bound < -BEST <= attempt.cost + 1e-6


@others
def test_at_a_limit_only_a_real_solution_counts(solver):
    matrix, hidden = market_split()
    for effort in (soon(nodes=1), Effort(Deadline.after(0))):
        attempt = solve_matrix(matrix, solver, effort)
        assert (attempt.status, attempt.values) == ("limit", None)
    matrix = replace(matrix, costs=np.arange(40.0))
    start = np.where(np.arange(40) < 4, np.nan, hidden)
    attempt = solve_matrix(matrix, solver, soon(nodes=1, start=start))
    assert attempt.values == pytest.approx(hidden)
    assert attempt.status == "limit"
    assert 0 < attempt.bound < attempt.cost


@others
@pytest.mark.parametrize(
    ("rows", "cause"),
    [("2 * m.x == 1", "is infeasible\\."), ("m.x >= 1", "is unbounded"), ("m.x >= 9", "is infeas")],
)
def test_infeasible_and_unbounded_are_told_apart(solver, rows, cause):
    body = f"""
        m.x, m.y = Var(domain=Integers, bounds=(0, 5)), Var()
        m.c, m.o = Constraint(expr={rows}), Objective(expr=m.x - m.y)
    """
    with pytest.raises(NoPlanError, match=cause):
        solved(problem_of(solver=solver), instance_of(body))


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("log(m.x)", "cbc cannot take .* problem.solver to scip"),
        ("float('nan') * m.x", "empty cell"),
        ("m.x); m.y = Var([1, 2]); m.s = SOSConstraint(var=m.y, sos=1", "s is an SOS constraint"),
    ],
)
def test_a_term_that_the_solver_does_not_take_is_refused(term, message):
    body = f"m.x = Var(bounds=(1, 9))\nm.o = Objective(expr={term})"
    with pytest.raises(InputError, match=message):
        solved(problem_of(solver="cbc"), instance_of(body))


@others
def test_a_large_big_m_leaves_the_optimum(solver):
    assert solved(problem_of(solver=solver), instance_of(GATES.format(large=1e7)))[1] == 202


def test_a_faulty_licence_is_named(tmp_path, monkeypatch):
    (licence := tmp_path / "gurobi.lic").write_text("nothing\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(licence))
    # This option makes Gurobi read its licence anew.
    with pytest.raises(InputError, match=r"^problem\.solver: gurobi has no valid licence"):
        require_usable(chosen("gurobi", ServerTimeout=8))


def test_an_unknown_solver_gets_pyomos_time_limit(monkeypatch):
    monkeypatch.delitem(DIALECTS, "cbc")
    assert all_options(chosen("cbc", cuts="off"), 3, 2, nodes=5) == {"cuts": "off"}
    attempt = solve_matrix(market_split()[0], "cbc", Effort(Deadline.after(0)))
    assert (attempt.status, attempt.values) == ("limit", None)


def test_the_lower_limit_holds_under_any_spelling_and_seeds_are_added():
    gurobi = chosen("gurobi", timelimit=99, NODELIMIT=5, seed=10)
    expected = {"TimeLimit": 3, "NodeLimit": 5, "Seed": 12, "Threads": 1, "MIPGap": 0}
    assert all_options(gurobi, 3, 2, nodes=50) == expected
    cbc = all_options(chosen("cbc", sec=2, cuts=False, ratio="1e-2"), 3, 0)
    assert [cbc[name] for name in ("seconds", "cuts", "ratioGap")] == [2, "off", 0.01]
    assert chosen("mosek", iparam={"num_threads": 2}).options == (("iparam.num_threads", 2),)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("scip", {"presolving/maxrounds": 0, "display/verblevel": 5, "misc/catchctrlc": True}),
        ("highs", {"threads": 2, "presolve": False, "output_flag": True, "time_limit": 99}),
        ("cbc", {"threads": 2, "cuts": False, "log": 0}),
        ("gurobi", {"Threads": 2, "OutputFlag": True, "ServerTimeout": 9}),
    ],
)
def test_a_solver_takes_its_own_options_and_stays_silent(solver, options, capfd):
    solution, cost = solved(problem_of(solver=solver, options=options), knapsack(1))
    assert (cost, solution.optimal) == (BEST, True)
    attempt = solve_matrix(knapsack_matrix(), chosen(solver, **options), soon())
    assert attempt.cost == pytest.approx(-BEST)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("Gurobo", {}, "solver: Pyomo has no solver named 'Gurobo'. Did you mean gurobi"),
        ("cplex", {}, "solver: cplex is not installed .* IBM"),
        ("xpress_direct", {}, "solver: xpress_direct is not installed .*pip install xpress"),
        ("scip", {"mipgap": 0.1}, "options.mipgap: .* Its name for that is limits/gap"),
        ("scip", {"limits/nodes": 0.5}, "options.limits/nodes: .* does not take that value"),
        ("scip", {"parallel/maxnthreads": 4}, "options.parallel/maxnthreads: .* one thread"),
        ("highs", {"threads": 2, "colour": 1}, "options.colour: .* no such option"),
        ("highs", {"mip_rel_gap": -1}, "options.mip_rel_gap: .* does not take that value"),
        ("highs", {"time_limit": "soon"}, "options.time_limit: it should be a number"),
        ("cbc", {"mipgap": 0.1}, r"options.mipgap: cbc refuses this \(No match for mipgap\). Its"),
        ("cbc", {"cuts": "maybe"}, "options.cuts: cbc refuses"),
        ("cbc", {"ratio": -1}, "options.ratio: cbc refuses"),
        ("gurobi", {"colour": 1}, "options.colour: gurobi refuses"),
        ("gurobi", {"MIPFocus": 9}, "options.MIPFocus: gurobi refuses"),
    ],
)
def test_a_faulty_choice_is_named(solver, options, message, capfd):
    with pytest.raises(InputError, match=f"^problem.{message}"):
        require_usable(chosen(solver, **options))
    assert capfd.readouterr() == ("", "")


def test_a_secret_must_come_from_the_environment(tmp_path, monkeypatch):
    (model := tmp_path / "model.py").write_text(source_of(SIZED.format(2)))
    with pytest.raises(InputError, match=r"WLSSecret is a secret.*\$\{WLSSECRET\}") as refusal:
        checked_setup("pyomo", model, "load_proxy", {"problem.options.WLSSecret": "hunter22"})
    assert "hunter22" not in str(refusal.value)
    monkeypatch.setenv("MINE", "hunter22")
    settings = SolverSettings(solver="gurobi", options={"WLSSecret": "${MINE}"})
    assert all_options(settings.chosen, 1, 0)["WLSSecret"] == "hunter22"
    assert "hunter22" not in settings.model_dump_json()


def test_only_the_commands_that_solve_need_the_solver(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planloop.init()
    (model := tmp_path / "model.py").write_text(source_of(SIZED.format(2001)))
    with pytest.raises(InputError, match=r"^problem\.solver: the model is too large"):
        planloop.new("p", "pyomo", model, "load_proxy", overrides={"problem.solver": "gurobi"})
    model.write_text(source_of(SIZED.format("int(tables['size'].n[0])")))
    planloop.new("p", "pyomo", model, "load_proxy", overrides={"problem.solver": "gurobi"})
    days = [f"2026-03-{day:02},{2001 if day == 12 else day}\n" for day in range(1, 13)]
    (tmp_path / "size.csv").write_text("".join(["date,n\n", *days]))
    missing = {"problem.solver": "cplex"}
    planloop.ingest("p", "size.csv", overrides=missing)
    day = "data/p/periods/2026-03-02"
    assert planloop.solve(day, pipeline="p", out="plan.csv")["cost"] == -2
    assert planloop.check(day, "plan.csv", pipeline="p", overrides=missing)["cost"] == -2
    with pytest.raises(InputError, match=r"^problem\.solver: the model is too large"):
        planloop.retrain("p")
    with pytest.raises(InputError, match=r"^problem\.solver: cplex is not installed"):
        planloop.retrain("p", overrides=missing)
    with pytest.raises(InputError, match=r"^problem\.solver: cplex is not installed"):
        planloop.solve(day, pipeline="p", overrides=missing)

    def opened(overrides):
        return Pipeline.open(Workspace.find(None), "p", overrides)

    monkeypatch.setattr(joblib, "cpu_count", lambda: 16)
    for threads, workers in ((1, None), (4, 4), (20, 1), (0, 1)):
        assert workers_of(opened({"problem.options.threads": threads}).setup) == workers
    assert workers_of(opened({"problem.options.threads": 4, "workers": 7}).setup) == 7
    plain, earlier = opened({}), opened({})
    del earlier.setup.resolved["problem"]["options"]
    assert labelling_key(earlier) == labelling_key(plain)
    assert labelling_key(opened({"problem.options.mipgap": 0.1})) != labelling_key(plain)
