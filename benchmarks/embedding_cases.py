"""The predictors and the optimisation tasks of the embedding benchmark."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from sklearn.datasets import load_diabetes, make_friedman1
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.preprocessing import scale
from sklearn.tree import DecisionTreeRegressor

from planloop.core.arrays import Floats

PREDICTORS: dict[str, Callable[[], Any]] = {
    "network 2x16": lambda: MLPRegressor(hidden_layer_sizes=(16, 16)),
    "network 2x24": lambda: MLPRegressor(hidden_layer_sizes=(24, 24)),
    "network 3x12": lambda: MLPRegressor(hidden_layer_sizes=(12, 12, 12)),
    "tree, depth 8": lambda: DecisionTreeRegressor(max_depth=8),
    "forest 20, depth 5": lambda: RandomForestRegressor(20, max_depth=5),
    "boosting 100, depth 3": lambda: GradientBoostingRegressor(),
}
TABLES = ("friedman", "diabetes")
TASKS = ("design", "target", "pricing", "portfolio")

# The copies of the predictor that share a budget, and the decisions of each.
_SHARED = {"pricing": (10, 1), "portfolio": (5, 3)}


@dataclass(frozen=True, eq=False)
class Case:
    task: str
    predictor: Any
    lowers: Floats
    """A row per copy of the predictor. Equal bounds make an input a constant."""
    uppers: Floats
    present: Floats
    """Rows of the table, from which the decisions start."""
    prices: Floats
    level: float

    def formulate(
        self, x: Sequence[Sequence[Any]], y: Sequence[Any], distances: Sequence[Any]
    ) -> tuple[Any, list[Any]]:
        """What to maximise, and the constraints, in the expressions of Pyomo or of PySCIPOpt."""
        if self.task == "design":
            costs = zip(self.prices.tolist(), x[0], strict=True)
            return y[0] - sum(price * each for price, each in costs), []
        if self.task == "target":
            moves = zip(x[0], self.present[0].tolist(), distances, strict=True)
            rows = [far >= sign * (new - old) for new, old, far in moves for sign in (1, -1)]
            return -sum(distances), [*rows, y[0] >= self.level]
        free = self.lowers < self.uppers
        spent = sum(x[row][column] for row, column in np.argwhere(free).tolist())
        return sum(y), [spent <= float(self.present[free].sum())]


def case_of(predictor: str, table: str, task: str, seed: int) -> Case:
    rows, _ = _table(table, seed)
    model, random = trained(predictor, table, seed), np.random.default_rng(seed)
    predicted = model.predict(rows)
    count, decisions = _SHARED.get(task, (1, rows.shape[1]))
    present = random.choice(rows[predicted < np.median(predicted)], count, replace=False)
    lowers, uppers = (np.tile(end, (count, 1)) for end in (rows.min(axis=0), rows.max(axis=0)))
    # The features that bear most on the prediction are the decisions, and the rest is context.
    bearing = np.abs(np.corrcoef(rows.T, predicted)[-1, :-1])
    context = np.argsort(-bearing)[decisions:]
    lowers[:, context] = uppers[:, context] = present[:, context]
    prices = random.uniform(0, 0.2, rows.shape[1])
    return Case(task, model, lowers, uppers, present, prices, float(np.quantile(predicted, 0.95)))


@cache
def trained(predictor: str, table: str, seed: int) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return PREDICTORS[predictor]().set_params(random_state=seed).fit(*_table(table, seed))


def _table(name: str, seed: int) -> tuple[Floats, Floats]:
    """Standardised beforehand, so that no tool is judged on its scalers."""
    if name == "diabetes":
        rows, target = load_diabetes(return_X_y=True)
    else:
        rows, target = make_friedman1(2000, n_features=6, noise=1.0, random_state=seed)
    return scale(rows), scale(target)
