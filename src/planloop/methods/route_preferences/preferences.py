"""A trained model of `route_preferences`: the learned costs, and the habits that explain them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from planloop.methods.route_preferences.costs.model import ArcModel
from planloop.methods.route_preferences.habits.rulebook import Habit
from planloop.methods.route_preferences.settings import RivalName
from planloop.predictors.files import read_facts, reading, write_facts

_HABITS = "habits.json"


@dataclass(frozen=True)
class Preferences:
    """The learned costs of arcs, their weight in the blend, and the habits in words."""

    arcs: ArcModel | None = None
    """None where nothing was learned, so that only pinned habits change the shortest routes."""
    habits: tuple[Habit, ...] = ()
    unit: str = ""
    """Of the distances, where the instances tell it."""
    full_weight: float = 1.0
    """The share of the learned costs in the blend with the distances, at an adherence of 1."""
    rival: RivalName | None = None
    """The rival arm that plans from the same memory, in place of the learned costs."""

    @property
    def customers(self) -> set[str]:
        """The ids on the remembered routes."""
        days = self.arcs.memory.days if self.arcs else ()
        return {str(stop) for day in days for route in day.routes for stop in route}

    def save(self, folder: Path) -> None:
        """Write the model's files into a folder."""
        assert self.arcs is not None
        self.arcs.save(folder)
        habits = [habit.model_dump(mode="json") for habit in self.habits]
        write_facts(
            folder / _HABITS, {"unit": self.unit, "full_weight": self.full_weight, "habits": habits}
        )

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The model that `save` wrote."""
        with reading(folder, "model"):
            facts = read_facts(folder / _HABITS)
            habits = tuple(map(Habit.model_validate, facts["habits"]))
            return cls(ArcModel.load(folder), habits, facts["unit"], facts["full_weight"])
