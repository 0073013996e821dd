"""A day in the few numbers by which a dispatcher would describe it."""

import numpy as np

from planloop.core.problem import Profile
from planloop.optimisation.routing.model.instance import Instance


def profile(instance: Instance) -> Profile:
    """The day's size, demands and distances, and its customers, for detecting drift."""
    count, total = len(instance.customers), float(instance.demands.sum())
    amounts = {"customers": count, "total demand": total, "capacity": instance.capacity}
    if count:
        nodes = np.arange(1, count + 1)
        distances = instance.distances.between(np.zeros_like(nodes), nodes)
        amounts |= {
            "demand per customer": total / count,
            "largest demand": float(instance.demands.max()),
            "mean distance from the depot": float(distances.mean()),
        }
    if instance.windows is not None:
        widths = np.diff(instance.windows[1:])
        if len(limited := widths[np.isfinite(widths)]):
            amounts["mean width of a window"] = float(limited.mean())
    return Profile(amounts, {"customers": instance.customers})
