"""The seam between the platform and a method that draws samples to learn from."""

from typing import Any, ClassVar, Protocol, runtime_checkable

from planloop.core.solving import Plan


@runtime_checkable
class Sampler(Protocol):
    """What a `Method` adds whose `Dataset` and `Example`s carry samples.

    Each batch is a task of its own. `fit` draws those that it was not given.
    """

    sampling_keys: ClassVar[tuple[str, ...]]
    """The `method.*` keys that shape samples. A grid's points share those, and cannot vary them."""

    def batches(self, instance: Any, is_base: bool) -> int:
        """How many to draw of the base instance, or of a period."""

    def sample(self, instance: Any, label: Plan | None, batch: int, seed: int) -> Any:
        """One batch, which its arguments alone decide. The base has no label."""


@runtime_checkable
class SpotLearner(Protocol):
    """What a `Method` adds that `solve --problem` can use without a history."""

    def on_the_spot(self) -> Any:
        """A model that knows nothing, and samples each instance within the time of its solve."""
