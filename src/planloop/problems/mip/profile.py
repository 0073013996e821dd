"""A model in a few figures, for the drift tests and a method's scope."""

import numpy as np

from planloop.core.problem import Profile
from planloop.problems.mip.instance import Instance


def profile(instance: Instance) -> Profile:
    """The model's sizes, the mean sizes of its numbers, and its variables' names.

    The means are of absolute values, since one of mixed signs may lie near zero and jump about.
    """
    amounts: dict[str, float] = {
        "variables": len(instance.costs),
        "integer variables": int(instance.whole.sum()),
        "rows": len(instance.low),
        "coefficients": len(instance.weights),
    }
    for name, values in (
        ("cost", instance.costs),
        ("coefficient", instance.weights),
        ("right-hand side", np.append(instance.low, instance.high)),
        ("bound", np.append(instance.lower, instance.upper)),
    ):
        if len(finite := values[np.isfinite(values)]):
            amounts[f"mean absolute {name}"] = float(np.abs(finite).mean())
    return Profile(amounts, {"variables": instance.variables.names})
