"""These fail when the private parts of numba or Pyomo that planloop uses have changed."""

import numba
import pyomo.environ as pyo
import pytest
from pyomo.contrib.observer.component_collector import collect_components_from_expr
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core.expr.numvalue import NumericValue

from planloop.optimisation.kernels import compat as numba_compat
from planloop.optimisation.kernels.compat import NO_REFERENCE_COUNTS, call_at
from planloop.optimisation.solvers import compat as pyomo_compat


def difference(one, other):
    return one - other


def test_the_quick_cache_loads_code_without_starting_the_compiler(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    first, second = (numba.njit(cache=True)(difference) for _ in range(2))
    assert first(7, 2) == 5
    numba_compat.use_quick_cache(second)
    monkeypatch.setattr(second.targetctx, "refresh", lambda: pytest.fail("the compiler started"))
    assert second(7, 3) == 4
    assert sum(second.stats.cache_hits.values()) == 1


@pytest.mark.parametrize(("options", "counts"), [({}, True), (NO_REFERENCE_COUNTS, False)])
def test_reference_counts_can_be_switched_off(options, counts):
    same = numba.njit(**options)(lambda values: values)
    same.compile((numba.float64[:],))
    assert ("NRT_incref" in same.inspect_llvm(same.signatures[0])) is counts


def test_a_function_without_wrappers_is_called_by_its_address():
    inner = numba.njit(**numba_compat.NO_WRAPPERS)(difference)
    address = numba_compat.address_of(inner, 0, 0)
    outer = numba.njit(lambda at, one, other: call_at(at, (one, other)))
    assert numba_compat.entry_of(outer, 0, 0, 0)(address, 7, 2) == 5
    assert "cpython" not in inner.inspect_llvm(inner.signatures[0])


def test_scip_gets_the_model_through_the_overridden_methods():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-5, 5))
    model.near = pyo.Constraint(expr=abs(model.x - 1) <= 2)
    model.cost = pyo.Objective(expr=model.x + 10)
    scip, variables = pyomo_compat.translate(model)
    scip.hideOutput()
    scip.optimize()
    assert (scip.getVal(variables[model.x]), scip.getObjVal()) == pytest.approx((-1, 9))

    model.cost.expr = float("inf") * model.x
    with pytest.raises(ValueError, match=r"cost .*coefficient inf"):
        pyomo_compat.translate(model)
    model.bad = pyo.Constraint(expr=float("inf") * model.x <= 1)
    with pytest.raises(ValueError, match=r"bad .*coefficient inf"):
        pyomo_compat.translate(model)


@pytest.mark.parametrize("is_used", [False, True])
def test_highs_tells_whether_the_model_uses_a_variable(is_used):
    model, highs = pyo.ConcreteModel(), Highs()
    model.x = pyo.Var()
    model.cost = pyo.Objective(expr=model.x if is_used else 1)
    highs.set_instance(model)
    assert pyomo_compat.has_variables(highs) is is_used


def test_persistent_solvers_collect_a_watched_number_as_a_parameter():
    class Number(NumericValue):
        pass

    pyomo_compat.watch_like_a_parameter(Number)
    number = Number()
    _, _, parameters, _ = collect_components_from_expr(number)
    assert [each is number for each in parameters] == [True]
