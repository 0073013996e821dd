"""What a batching problem offers to the method that learns the costs of its sets."""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Plan
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.sets import Owners, Sets
from planloop.optimisation.kernels.budget import Budget


class Batching(Protocol):
    """One instance, with a cache of the sets that have been priced. It need not pickle."""

    @property
    def fleet(self) -> Fleet: ...

    def price(self, sets: Sets) -> Floats:
        """The cost of a real tour for each set, quickly, whatever the set weighs.

        It depends on the set alone, unless a search has found a better tour for it since.
        """

    def priced(self, most: int | None = None) -> tuple[Sets, Floats]:
        """The cached sets that fit an agent, each once and at the least cost known for it.

        A search leaves at least the sets of the good assignments that it met. The cache is bounded.
        With `most`, only so many of the best.
        """

    def search(self, start: Owners | None, budget: Budget, seed: int, heat: float = 1.0) -> Owners:
        """The best allowed assignment that the large neighbourhood search meets.

        `start` may leave tasks out or break limits. A `heat` of 1 all but forgets it, and 0.1 only
        polishes it. With `Steps`, the result repeats. Raises `NoPlanError` where there is none.
        """

    def plan_of(self, owners: Owners) -> Plan:
        """The assignment as a plan, which costs at most what `price` says."""

    def owners_in(self, plan: Plan) -> Owners:
        """The assignment in a plan. Another period's plan gives what still applies."""

    def regions(self) -> Mapping[str, Ints]:
        """Sets of tasks whose names mean the same in every period, such as an aisle's orders.

        An agent's cost should be nearly a sum over the regions that it touches. Some may be empty.
        """


@runtime_checkable
class RecurringTasks(Protocol):
    """A `Batching` whose tasks recur, so that a priced set serves in later periods too."""

    def task_keys(self) -> Sequence[str]:
        """A key for each task.

        Keys are equal in two periods only where the task costs the same in any set of such tasks.
        """

    def tour_of(self, members: Ints) -> list[int | str]:
        """The best tour known for a set, in the user's ids."""

    def offer_tour(self, tour: Sequence[int | str]) -> None:
        """Cache what is left today of another period's tour, if that is whole tasks and short."""


@runtime_checkable
class Guidable(Protocol):
    """A `Batching` whose search estimates costs, to choose the changes that it prices."""

    def guide(self, sets: Sets, weights: Floats) -> None:
        """From now on, estimate an agent's cost by the positive weights of the sets it touches."""
