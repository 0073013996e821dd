"""A learned surrogate objective for assignment problems with routing costs.

After Xue and Gao, "Learn to formulate: A surrogate model framework for generalized assignment
problem with routing constraints". Tasks, such as orders, are shared among agents, such as trolleys.
The true price of an agent's tasks needs a tour. The surrogate needs only weighted sets of tasks:

    cost ≈ constant + sum over sets S of  weight(S) * (number of agents with a task of S)

A lasso fits the weights to sampled assignments (`regression/`). The default variant polishes the
surrogate's minimum with the problem's own search. It learns from a history (`training.py` and
`daily.py`) or within one solve (`on_the_spot.py`).
"""

from planloop.methods.set_surrogate.generic import Assignment, assign

__all__ = ["Assignment", "assign"]
