"""The options of the branch and price, and their named combinations."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PricingOptions:
    """How routes are priced, and which accelerations are used."""

    is_exact: bool = True
    """Whether the exact dominance has the last word. Without it nothing is proven."""
    is_accelerated: bool = True
    """Quick pricing, ng-route bounds, enumeration and cuts. The paper has none of them."""
    alphas: tuple[float, ...] = (1.0,)
    """For the approximate dominance, each tried when the one before finds nothing."""
    max_columns: int = 200
    """Added in one round."""
    max_labels: int = 3_000_000


_SCHEDULE = (1.0, 1.1, 1.2)
PRICING_OPTIONS = {
    "default": PricingOptions(),
    "exact": PricingOptions(is_accelerated=False, alphas=_SCHEDULE),
    "approximate": PricingOptions(is_exact=False, is_accelerated=False, alphas=_SCHEDULE),
}
