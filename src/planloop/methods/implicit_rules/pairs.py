"""What the rules are learned from."""

import datetime as dt
from dataclasses import dataclass

from planloop.optimisation.decisions.table import Decisions


@dataclass(frozen=True)
class Pair:
    """One period's proposed and executed decisions."""

    date: dt.date
    proposed: Decisions
    executed: Decisions
