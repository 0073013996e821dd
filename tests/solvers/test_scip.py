import math

import numpy as np
import pytest

from planloop.core.errors import PlanloopError
from planloop.core.solving import Deadline
from planloop.optimisation.solvers import scip
from planloop.optimisation.solvers.rows import Row


def cover(lower, upper=math.inf):
    """Pick from items of size 3, 4 and 5 at costs 4, 5 and 7."""
    model = scip.new_model(seed=2**40 + 1)
    items = [model.addVar(vtype="B", obj=cost) for cost in (4, 5, 7)]
    scip.add_row(model, items, Row.of(np.array([3.0, 4, 5]), lower, upper))
    return model


def test_optimum_in_silence(capfd):
    """The two small items make 7."""
    outcome = scip.minimise(cover(6), Deadline.after(math.inf))

    assert outcome == scip.ScipResult("optimal", 9, has_solution=True)
    assert capfd.readouterr() == ("", "")


def test_infeasible():
    """No items make exactly 6."""
    outcome = scip.minimise(cover(6, 6), Deadline.after(60))

    assert outcome == scip.ScipResult("infeasible", math.inf, has_solution=False)


def test_deadline_is_an_outcome_and_the_solve_resumes():
    """With no time, nothing is proven."""
    model = cover(6)

    assert scip.minimise(model, Deadline.after(0)) == scip.ScipResult("limit", -math.inf, False)
    assert scip.minimise(model, Deadline.after(60)).status == "optimal"


def test_unbounded_model_is_an_error():
    """It is a fault of the model, which no bound may hide."""
    model = scip.new_model()
    model.addVar(obj=-1)

    with pytest.raises(PlanloopError, match="unbounded"):
        scip.minimise(model, Deadline.after(60))
