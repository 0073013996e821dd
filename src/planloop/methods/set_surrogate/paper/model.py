"""The published variant in a pipeline: learned on the base, and used where its tasks return."""

import numpy as np

from planloop.core.errors import OutOfScopeError
from planloop.core.method import Fit
from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.model import Model
from planloop.methods.set_surrogate.paper.solving import PaperOnTheSpot, learn
from planloop.methods.set_surrogate.regression.assignments import agents_for
from planloop.methods.set_surrogate.regression.programme import solve_surrogate
from planloop.methods.set_surrogate.regression.samples import PricedAssignments
from planloop.methods.set_surrogate.result import SurrogateResult
from planloop.methods.set_surrogate.settings import SetSurrogateSettings
from planloop.optimisation.batching.protocol import Batching, RecurringTasks

# A training must repeat, so nodes limit its solves, and the clock only one that would never end.
_TRAINING_NODES, _UNHURRIED_SECONDS = 200, 20_000.0


class PaperModel(Model):
    """The surrogate that the paper's variant learned on the base.

    Loading or unpickling it imports what it needs, which is before any clock starts.
    """

    def solve(
        self, batching: Batching, settings: SetSurrogateSettings, deadline: Deadline, seed: int
    ) -> SurrogateResult:
        """SCIP's minimum of the surrogate. A period with new tasks is learned on the spot."""
        fleet = batching.fleet
        if not len(self.sets) or np.count_nonzero(self.tasks_in(batching) >= 0) < fleet.tasks:
            return PaperOnTheSpot().solve(batching, settings, deadline, seed)
        start = fleet.packed()
        limit = Deadline(min(deadline.at, Deadline.after(settings.paper.seconds).at))
        agents = agents_for(fleet, start)
        found = solve_surrogate(self.surrogate(batching), fleet, agents, limit, seed, True)
        if found is None:
            raise OutOfScopeError("SCIP found no solution of the surrogate in the time given.")
        return SurrogateResult(found)


def train_paper(
    batching: Batching, samples: PricedAssignments, settings: SetSurrogateSettings, seed: int
) -> Fit[Model]:
    """The paper's surrogate, fitted to the samples of the base."""
    deadline = Deadline.after(_UNHURRIED_SECONDS)
    result, surrogate = learn(batching, samples, settings.paper, deadline, seed, _TRAINING_NODES)
    model = PaperModel("paper")
    if isinstance(batching, RecurringTasks):
        model = PaperModel("paper", list(batching.task_keys()), surrogate.sets, surrogate.weights)
    metrics = {f"train_{name}": value for name, value in result.metrics.items()}
    return Fit(model, metrics=metrics, parity=result.parity or surrogate.parity(samples))
