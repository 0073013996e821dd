"""Draw a method's samples on the workers, a batch to a task."""

import datetime as dt
from dataclasses import replace
from typing import Any

from planloop.config.setup import Setup
from planloop.core.solving import Plan
from planloop.pipeline.progress import progress
from planloop.pipeline.train.labelling import Labelled
from planloop.tasks.step import Step, results_of


def draw(setup: Setup, instance: Any, label: Plan | None, batch: int) -> Any:
    return setup.method.sample(instance, label, batch, setup.config.seed)


def _limit(setup: Setup, *_: object) -> float:
    return setup.config.timeout.train


_sample = Step(draw, "sample", _limit)


def sample_history(labelled: Labelled) -> Labelled:
    """The test periods are sampled too, but their samples reach only the refit."""
    setup = labelled.study.setup
    sources: dict[dt.date | None, tuple[Any, Plan | None]] = {None: (labelled.study.base, None)}
    sources |= {date: (each.instance, each.plan) for date, each in labelled.examples.items()}
    counts = {date: setup.method.batches(sources[date][0], date is None) for date in sources}
    jobs = [(date, batch) for date, count in counts.items() for batch in range(count)]
    if not jobs:
        return labelled
    drawn: dict[dt.date | None, list[Any]] = {date: [] for date in sources}
    with progress("Sampling", len(jobs)) as advance:
        futures = (
            _sample.submit(date or f"the base, batch {batch + 1}", setup, *sources[date], batch)
            for date, batch in jobs
        )
        for (date, _), samples in zip(jobs, results_of(futures), strict=True):
            drawn[date].append(samples)
            advance()
    examples = {d: replace(each, samples=drawn[d]) for d, each in labelled.examples.items()}
    return replace(labelled, examples=examples, samples=drawn[None])
