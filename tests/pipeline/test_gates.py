"""Each method that learns from solves, judged by its own default rules.

The models, solves and metrics are real. A handicap decides: one side gets a slower machine.
The other methods' folders drive their gates through whole retrainings.
"""

import datetime as dt
from dataclasses import replace

import pytest

from planloop.config.document import Document
from planloop.config.setup import configure
from planloop.core.problem import Demo
from planloop.core.split import split_by_date
from planloop.pipeline.evaluate.evaluation import judge, run_trial
from planloop.pipeline.history import History
from planloop.pipeline.train.labelling import Study, label_period, solve_reference, split_history
from planloop.pipeline.train.training import first_job, train_predictor
from planloop.problems.clustered.problem import Clustered
from planloop.problems.cvrp.problem import Cvrp
from planloop.problems.loading.problem import Loading
from planloop.problems.loadplan.synthetic.demo import write_tables
from planloop.problems.loadplan.synthetic.generate import generate_terminal

pytestmark = pytest.mark.slow

DATES = [dt.date(2026, 1, 5) + dt.timedelta(days) for days in range(11)]
QUICK = {"label.seconds": 0.03, "solve.seconds": 0.1, "split.validation": 1, "split.test": 6}
FEW_EPOCHS = {"method.training.max_epochs": 3}
# A terminal's first plan is nearly as cheap as its last, so six days prove less there.
TERMINAL = {"gate.confidence": 0.8, "method.rivals": ["no_history"]}
FAST, SLOW = 0.001, 1.0
"""The seconds that pass at each look at the clock."""


def small_terminal(folder):
    return Demo(write_tables(generate_terminal(300, 4000, seed=1), folder), len(DATES), {})


CASES = {
    "edge_fixing": ("cvrp", Cvrp().write_demo, {"method.classifier": "logistic"}),
    "load_proxy": ("loadplan", small_terminal, {**TERMINAL, **FEW_EPOCHS}),
    "set_surrogate": ("clustered", Clustered().write_demo, {"method.period_sets": 50}),
    "packing_filter": ("loading", Loading().write_demo, {"method.samples": 200, **FEW_EPOCHS}),
}


def labelled_history(method, folder):
    """Synthetic days around a demo's base, with labels and samples."""
    problem, write_demo, keys = CASES[method]
    demo = write_demo(folder)
    values = {"problem": {"name": problem}, "method": {"name": method}, "base": str(demo.base)}
    keys = {**demo.overrides, **QUICK, "method.rivals": [], **keys}
    setup = configure(Document(values).override(keys), folder)
    base = setup.problem.read_instance(demo.base)
    study = Study(setup, base, solve_reference(setup, base))
    periods = {each.date: each for each in setup.problem.simulate(base, DATES, setup.simulation, 0)}
    labels = {date: label_period(study, period) for date, period in periods.items()}
    samples = {
        date: [
            setup.method.sample(period.instance, labels[date], batch, 0)
            for batch in range(setup.method.batches(period.instance, False))
        ]
        for date, period in periods.items()
    }
    split = split_by_date(periods, setup.config.split)
    history = History(setup, base, None, split, periods, frozenset(), "", {})
    return split_history(
        replace(history, reference=study.reference, labels=labels, samples=samples)
    )


@pytest.mark.parametrize("method", CASES)
def test_the_better_planner_is_promoted_and_the_worse_is_refused(method, step_clock, tmp_path):
    step_clock.tick = FAST
    labelled = labelled_history(method, tmp_path)
    study, own = labelled.study, labelled.study.setup.method
    candidate = train_predictor(study, first_job(labelled, own.predictors()[0]))
    rivals = own.rivals({candidate.predictor: candidate.fit})
    arms = {name: replace(candidate, model=model) for name, model in rivals.items()}
    arms |= {"candidate": candidate, "baseline": None}

    def decision(candidates_tick, others_tick):
        trials = {}
        for arm, model in arms.items():
            step_clock.tick = candidates_tick if arm == "candidate" else others_tick
            trials[arm] = {
                each.date: run_trial(study, arm, model, each, study.reference)
                for each in labelled.test
            }
        assert [trial.fallback for trial in trials["candidate"].values()] == [None] * 6
        return judge(labelled, trials, candidate)

    metric = "matching seconds" if method == "packing_filter" else "gap"
    promotion = decision(FAST, SLOW)
    assert promotion.promoted, promotion.reason
    assert f"It beats the baseline (mean {metric} -" in promotion.reason
    refusal = decision(SLOW, FAST)
    assert not refusal.promoted
    assert refusal.reason.startswith(f"It does not beat the baseline (mean {metric} +")
