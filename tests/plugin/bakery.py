"""A problem and a method from outside planloop, whose every result can be worked out by hand.

Each guest eats two loaves. A plan costs 100, and 1 more for each spare loaf. The baseline bakes
three loaves a guest, and the method learns the ratio from its labels.
"""

import datetime as dt
import json
import os
import random
import signal
import time
from pathlib import Path
from typing import Literal, Protocol

import numpy as np

from planloop.core.errors import InputError, NoPlanError, OutOfScopeError
from planloop.core.gate import COST_THEN_CHANGE, PLAN_METRICS
from planloop.core.method import Fit
from planloop.core.problem import Period
from planloop.core.settings import Settings
from planloop.core.solving import Solution, Verdict

MAX_LOAVES = 3000
MAX_KNOWN_GUESTS = 500
# Numbers of guests at which labelling goes wrong. At the last two, the baseline does instead.
CRASHING, HANGING, RAISING, WAITING, BASELINE_CRASHING, BASELINE_HANGING = range(401, 407)


def _misbehave(guests, crashing, hanging):
    if guests == crashing:
        os.kill(os.getpid(), signal.SIGSEGV)
    if guests == hanging:
        sum(range(10**15))  # Like a solver, this keeps Python's lock.


def _note_label(guests):
    """Labels are noted in the folder `BAKERY_NOTES`, and one waits while `hold` lies there."""
    if folder := os.environ.get("BAKERY_NOTES"):
        if guests == WAITING:
            Path(folder, "waiting").touch()
            while Path(folder, "hold").exists():
                time.sleep(0.05)
        with Path(folder, "labelled").open("a") as notes:
            notes.write(f"{guests}\n")


class Bakery:
    settings_type = simulation_type = Settings
    default_method = "ratio"

    def __init__(self, settings, tables):
        pass

    def loaves_per_guest(self):
        return 2

    def read_instance(self, path, known=None):
        try:
            return int(path.read_text())
        except ValueError:
            raise InputError(f"{path}: write the number of guests.") from None

    def read_periods(self, paths, known, date=None):
        return [
            Period(date or dt.date.fromisoformat(path.stem), self.read_instance(path))
            for path in sorted(paths)
        ]

    def store_period(self, instance, base, folder):
        (folder / "guests.txt").write_text(str(instance))

    def load_period(self, folder, base):
        return self.read_instance(folder / "guests.txt")

    def fingerprint(self, instance):
        return str(instance)

    def simulate(self, base, dates, settings, seed):
        return (Period(date, base + (date.day + seed) % 3) for date in dates)

    def warm_up(self, exact):
        pass

    def solve(self, request):
        _misbehave(request.instance, BASELINE_CRASHING, BASELINE_HANGING)
        return Solution({"loaves": 3 * request.instance})

    def check(self, instance, plan):
        spare = plan["loaves"] - 2 * instance
        fits = spare >= 0 and plan["loaves"] <= MAX_LOAVES
        return Verdict(100.0 + spare, () if fits else (f"{plan['loaves']} loaves will not do.",))

    def plan_change(self, before, after):
        return float(before != after)

    def read_plan(self, path, instance):
        return json.loads(path.read_text())

    def plan_rows(self, instance, plan):
        return [plan]

    def plan_writers(self):
        return {}

    def draw(self, instance, plan):
        return f"<p>{plan['loaves']} loaves</p>"


class RatioSettings(Settings):
    memory: int = 10
    spare: int = 0
    """Loaves beyond the prediction. Fewer than 0 break the check."""
    unlucky_seed: int | None = None
    """With this seed, 11 guests get as many loaves as from the baseline."""
    flaw: (
        Literal["crashes_in_training", "crashes_in_solving", "never_trains", "unseeded"] | None
    ) = None


class Baking(Protocol):
    def loaves_per_guest(self): ...


class Ratio:
    settings_type = RatioSettings
    needs = (Baking,)
    solving_keys = ("spare", "flaw", "unlucky_seed")
    metrics = PLAN_METRICS
    gate_rules = COST_THEN_CHANGE

    def __init__(self, settings, problem):
        self.settings, self.problem = settings, problem

    def label(self, request):
        if 2 * request.instance > MAX_LOAVES:
            raise NoPlanError("the oven is too small.")
        if request.instance == RAISING:
            raise ZeroDivisionError("no dough")
        _misbehave(request.instance, CRASHING, HANGING)
        _note_label(request.instance)
        return {"loaves": self.problem.loaves_per_guest() * request.instance}

    def predictors(self):
        return ["mean"]

    def fit(self, predictor, data, seed, tuned=None):
        if self.settings.flaw == "crashes_in_training":
            raise RuntimeError("the flour ran out")
        if self.settings.flaw == "never_trains":
            print("Kneading", flush=True)
            _misbehave(HANGING, CRASHING, HANGING)
        ratio = float(np.mean([each.plan["loaves"] / each.instance for each in data.train]))
        if self.settings.flaw == "unseeded":
            ratio += 0.001 * random.random()
        return Fit(ratio, {"periods": len(data.train)}, curves={"train_loss": [1.0, 0.5]})

    def choose(self, fits):
        return "mean"

    def save(self, model, folder):
        (folder / "ratio.txt").write_text(repr(model))

    def load(self, folder):
        return float((folder / "ratio.txt").read_text())

    def bare_predictor(self, model):
        return model

    def predict(self, model, instance):
        return np.array([1000 * model * instance])

    def warm_up(self, exact):
        pass

    def solve(self, model, request):
        if request.instance > MAX_KNOWN_GUESTS:
            raise OutOfScopeError("The model never saw so many guests.")
        if self.settings.flaw == "crashes_in_solving":
            raise RuntimeError("the yeast died")
        if (request.seed, request.instance) == (self.settings.unlucky_seed, 11):
            return self.problem.solve(request)
        return Solution({"loaves": round(model * request.instance) + self.settings.spare})
