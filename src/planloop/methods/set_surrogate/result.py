"""What a variant found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from planloop.core.charts import Parity
from planloop.optimisation.batching.sets import Owners


@dataclass(frozen=True, eq=False)
class SurrogateResult:
    """The agent of each task, with figures on how well the surrogate did."""

    owners: Owners
    metrics: Mapping[str, float] = field(default_factory=dict)
    parity: Parity | None = None


def figures_of(parity: Parity) -> dict[str, float]:
    """The surrogate's correlation, and its last solution's estimated and true cost."""
    value, cost = parity.solutions[-1]
    return {
        "correlation": parity.correlation,
        "estimated_cost": parity.estimate(value),
        "upper_estimated_cost": parity.upper_bound(value),
        "unpolished_cost": cost,
    }
