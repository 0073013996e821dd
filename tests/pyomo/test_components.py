from dataclasses import replace

import pytest

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import collecting
from tests.pyomo.models import instance_of, plan_of, problem_of, solved

START = """
m.x = Var(bounds=(0, 4)); m.y = Var(bounds=(0, 9)); m.o = Objective(expr=m.y, sense=maximize)
"""
ARC = """
from pyomo.network import Arc, Port
m.a, m.b = Port(initialize={"f": m.x}), Port(initialize={"f": m.y})
m.part = Arc(source=m.a, destination=m.b)
"""
CONNECTOR = """
m.part, m.b = Connector(initialize={"f": m.x}), Connector(initialize={"f": m.y})
m.c = Constraint(expr=m.part == m.b)
"""
TIME = """
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
m.t = ContinuousSet(bounds=(0, 2)); m.level = Var(m.t, bounds=(0, 9)); m.level[0].fix(0)
"""
DERIVATIVE = f"""{TIME}
m.part = DerivativeVar(m.level, bounds=(0, 2)); m.c = Constraint(expr=m.y <= m.level[2])
"""
INTEGRAL = f"""{TIME}
m.part = Integral(m.t, wrt=m.t, rule=lambda m, t: m.level[t]); m.c = Constraint(expr=m.y <= 4)
"""
COMPLEMENTARITY = """
from pyomo.mpec import Complementarity, complements
m.x.setlb(1); m.part = Complementarity(expr=complements(m.x >= 0, m.y <= 4))
"""
DISJUNCTION = """
from pyomo.gdp import Disjunction
m.part = Disjunction(expr=[[m.y <= 2], [m.y <= m.x]])
"""
LOGIC = """
m.on = BooleanVar(); m.z = Var(domain=Binary); m.on.associate_binary_var(m.z)
m.part = LogicalConstraint(expr=~m.on); m.c = Constraint(expr=m.y <= 4 + 5 * m.z)
"""
CURVE = """
from pyomo.contrib.piecewise import PiecewiseLinearFunction
m.part = PiecewiseLinearFunction(points=[0, 2, 4], function=lambda x: x * x / 4)
m.c = Constraint(expr=m.y <= m.part(m.x))
"""


def transformed(body, way):
    return instance_of(f"{START}{body}TransformationFactory({way!r}).apply_to(m)")


@pytest.mark.parametrize(
    ("body", "way"),
    [
        (ARC, "network.expand_arcs"),
        (CONNECTOR, "core.expand_connectors"),
        (DERIVATIVE, "dae.finite_difference"),
        (INTEGRAL, "dae.finite_difference"),
        (COMPLEMENTARITY, "mpec.simple_nonlinear"),
        (DISJUNCTION, "gdp.bigm"),
        (LOGIC, "core.logical_to_linear"),
        (CURVE, "contrib.piecewise.convex_combination"),
    ],
    ids=lambda value: value if " " not in value else "",
)
def test_a_component_is_refused_with_the_transformation_that_makes_it_count(body, way):
    for run in (solved, lambda problem, instance: problem.check(instance, plan_of(y=9))):
        with pytest.raises(InputError, match=rf"part is .*TransformationFactory\('{way}'\)"):
            run(problem_of(), instance_of(START + body))
    assert solved(problem_of(), transformed(body, way))[1] == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize("way", ["mpec.nl", "mpec.standard_form"])
def test_a_complementarity_that_is_only_marked_is_refused(way):
    with pytest.raises(InputError, match="part is a Complementarity"):
        solved(problem_of(), transformed(COMPLEMENTARITY, way))


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        ("from pyomo.gdp import Disjunct\nm.b = Block(); m.b.part = Disjunct([1])", "Disjunct"),
        ("from pyomo import dae\nm.part = dae.ContinuousSet(bounds=(0, 1))", "ContinuousSet"),
        ("from pyomo.contrib.cp import IntervalVar\nm.part = IntervalVar()", "IntervalVar"),
        ("class Own(Block): pass\nm.part = Block(ctype=Own)", "Own"),
        ("m.part = ExternalFunction(abs); m.c = Constraint(expr=m.part(m.y) <= 1)", "ExternalF"),
        ("m.sosno = Suffix(); m.sosno[m.x] = m.sosno[m.y] = 1", "Suffix"),
        ("m.part = BooleanVar(); m.part.associate_binary_var(m.y); m.part.fix(True)", "BooleanV"),
    ],
    ids=lambda value: value if " " not in value else "",
)
def test_any_other_active_kind_is_refused_by_name(body, kind):
    with pytest.raises(InputError, match=f"(part|sosno) is of the kind {kind}"):
        solved(problem_of(), instance_of(START + body))


@pytest.mark.parametrize(
    "body",
    [
        f"{ARC}m.part.deactivate()",
        f"{ARC}m.del_component(m.part); m.off = Block(); m.off.part = Arc(ports=(m.a, m.b))\n"
        "m.off.deactivate()",
        "m.dual = Suffix(direction=Suffix.IMPORT); m.s = RangeSet(3); m.e = Expression(expr=m.x)",
        "m.f = ExternalFunction(lambda x: x + 9); m.c = Constraint(expr=m.y <= m.f(1))",
    ],
    ids=["inactive", "inactive block", "inert", "function of constants"],
)
def test_what_cannot_change_the_optimum_passes(body):
    assert solved(problem_of(), instance_of(START + body))[1] == 9


def test_an_old_pipeline_keeps_its_plan_and_is_warned():
    instance = replace(instance_of(START + ARC), reading=TableSettings(old_reading=True))
    with collecting() as found:
        assert solved(problem_of(), instance)[1] == 9
    assert "part is of the kind Arc" in found.sentences()[0]


BLOCKS = """
    def site(block, number):
        block.make = Var(["tea", "jam"], domain=Binary)
        block.idle = Var(bounds=(0, 1))
        block.one = Constraint(expr=sum(block.make.values()) + block.idle == 1)
    m.site = Block([1, 5], rule=site)
    m.make = Reference(m.site[:].make[:])
    m.o = Objective(expr=sum(s * m.make[s, "tea"] + m.make[s, "jam"] + 3 * m.site[s].idle
                             for s in m.site), sense=maximize)
"""


def test_a_reference_over_indexed_blocks_is_a_decision():
    problem, instance = problem_of(decision="make", keys=("site", "good")), instance_of(BLOCKS)
    solution, cost = solved(problem, instance)
    assert cost == 8
    assert solution.plan["decisions"] == [{"site": 5, "good": "tea", "value": 1}]
    assert solution.plan["variables"] == [{"variable": "site[1].idle", "index": [], "value": 1}]
    assert problem.check(instance, {"decisions": [{"site": 1, "good": "jam"}]}).cost == 4


def test_indices_that_differ_only_in_their_zone_stay_apart():
    body = """
        import pandas as pd
        hours = list(pd.date_range("2026-10-25", periods=4, freq="h", tz="Europe/Berlin"))
        m.x = Var(hours, bounds=(1, 2))
        m.o = Objective(expr=sum(m.x.values()))
    """
    solution, cost = solved(problem_of(), instance_of(body))
    assert (len(solution.plan["decisions"]), cost) == (4, 4)
