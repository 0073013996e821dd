import pytest

from tests.pyomo.models import KEYED, ROSTER_COST, instance_of, plan_of, problem_of

SMALL = """
    m.n = Var(domain=Integers, bounds=(0, 5))
    m.x = Var(bounds=(-1, None))
    m.room = Constraint(expr=m.n + m.x <= 6)
    m.gain = Objective(expr=3 * m.n + m.x, sense=maximize)
"""


def working(*pairs):
    return {"decisions": [{"person": person, "shift": shift} for person, shift in pairs]}


@pytest.fixture
def check_roster(day):
    problem = problem_of(**KEYED)
    return lambda plan: problem.check(problem.read_instance(day), plan)


@pytest.mark.parametrize(
    ("n", "x", "violations"),
    [
        (5, 1, ()),
        (5, 1.000001, ()),
        (5, 1.001, ("The constraint room comes to 6.001, above its limit of 6.",)),
        (6, 0, ("n is 6, above its limit of 5.",)),
        (0, -1.5, ("x is -1.5, below its limit of -1.",)),
        (2.5, 0, ("n is 2.5, which is not a whole number.",)),
    ],
)
def test_bounds_integrality_and_constraints_are_recomputed(n, x, violations):
    verdict = problem_of().check(instance_of(SMALL), plan_of(n=n, x=x))
    assert verdict.violations == violations
    assert verdict.cost == pytest.approx(3 * n + x)


def test_a_variable_that_the_plan_leaves_out_is_zero_and_not_its_initial_value():
    instance = instance_of("m.x = Var(initialize=4)\nm.o = Objective(expr=m.x + 1)")
    assert problem_of().check(instance, plan_of()).cost == 1


@pytest.mark.parametrize(
    ("extra", "plan", "violation"),
    [
        ("m.n.fix(2)", plan_of(n=3), "n is 3, but is fixed at 2"),
        ("m.c = Constraint(expr=1 / m.x <= 1)", plan_of(), "constraint c has no value"),
        ("m.c = Constraint(expr=m.x * m.n == 2)", plan_of(n=1, x=1), "below its limit of 2"),
        (
            "m.y = Var([1, 2]); m.s = SOSConstraint(var=m.y, sos=1)",
            {"decisions": [{"variable": "y", "index": [at]} for at in (1, 2)]},
            "allows only one member",
        ),
        ("", plan_of(z=1), "'z' is not among the model's decisions"),
        ("", plan_of(x=float("nan")), "Entry 1 of `decisions` must have"),
        ("", plan_of(x="1"), "Entry 1 of `decisions` must have"),
        ("", {"decisions": None}, "must be a list"),
    ],
)
def test_each_kind_of_fault_is_named(extra, plan, violation):
    (found,) = problem_of().check(instance_of(f"{SMALL}    {extra}"), plan).violations
    assert violation in found


def test_decisions_alone_get_the_best_values_of_the_other_variables(check_roster):
    assert check_roster(working(("007", "early"))).cost == 310.5
    everyone = working(("007", "early"), ("Zoë", "early"), ("Bob", "late"))
    assert check_roster(everyone).cost == ROSTER_COST


def test_other_variables_that_the_plan_states_are_judged_as_they_are(check_roster):
    verdict = check_roster({**working(("007", "early"), ("Bob", "early")), "variables": []})
    assert verdict.violations == ("The constraint cover[late] comes to 0, below its limit of 2.",)


@pytest.mark.parametrize(
    ("pairs", "violation"),
    [
        ([("Bob", "early"), ("Bob", "late")], "The constraint once[Bob] comes to 2"),
        ([("Bob", "early"), ("Bob", "early")], "work[Bob,early] is given twice"),
        ([("Eve", "early")], "The model has no work[Eve,early]"),
    ],
)
def test_wrong_decisions_are_named_by_their_keys(check_roster, pairs, violation):
    (found,) = check_roster(working(*pairs)).violations
    assert found.startswith(violation)


def test_decisions_that_no_other_values_can_complete_are_infeasible():
    instance = instance_of(f"{SMALL}    m.x.setlb(2)")
    problem = problem_of(decision="n")
    assert problem.check(instance, plan_of(n=4)).cost == 14
    assert problem.check(instance, plan_of(n=5)).violations == (
        "With these decisions fixed, the model is infeasible.",
    )
