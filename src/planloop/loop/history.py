"""A pipeline's history, validated and in memory, so that later ingests cannot disturb a run."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from planloop.core.document import Document
from planloop.core.errors import InputError
from planloop.core.problem import Period
from planloop.core.setup import Setup
from planloop.core.solving import Plan
from planloop.core.split import Split, split_by_date
from planloop.workspace.labels import labelling_key
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.versions import restore


@dataclass(frozen=True)
class History:
    setup: Setup
    base: Any
    given_reference: Plan | None
    split: Split
    periods: Mapping[dt.date, Period[Any]]
    synthetic: frozenset[dt.date]
    labelling: str
    """With a period's fingerprint, this identifies its label."""


@contextmanager
def pipeline_at(
    workspace: Workspace, name: str, config: Document, data_version: str | None
) -> Iterator[Pipeline]:
    """The pipeline on the working data, held still, or on a copy of an older version."""
    if data_version is None:
        with workspace.lock("data"):
            yield Pipeline.at(workspace.data / name, name, config)
    else:
        with workspace.scratch() as scratch:
            restore(workspace, data_version, name, scratch / name)
            yield Pipeline.at(scratch / name, name, config)


def plan_split(pipeline: Pipeline) -> Split:
    """All that can be found wrong without reading the periods."""
    for key, path in pipeline.setup.files.items():
        if not path.resolve().is_relative_to(pipeline.folder.resolve()):
            raise InputError(
                f"{key}: {path} lies outside data/{pipeline.name}, so it is not pinned and the run "
                f"could not be reproduced. Copy it into data/{pipeline.name}/base, and name it in "
                f"configs/{pipeline.name}.yaml."
            )
    try:
        return split_by_date(pipeline.dates(), pipeline.setup.config.split)
    except InputError as error:
        raise InputError(f"{pipeline.name}: {error}") from None


def load_history(pipeline: Pipeline) -> History:
    split = plan_split(pipeline)
    periods = {date: pipeline.period(date) for date in split.dates}
    if estimator := pipeline.setup.estimator:
        estimator.validate(pipeline.base, list(periods.values()))
    return History(
        setup=pipeline.setup,
        base=pipeline.base,
        given_reference=pipeline.given_reference(),
        split=split,
        periods=periods,
        synthetic=frozenset(filter(pipeline.is_synthetic, split.dates)),
        labelling="" if estimator else labelling_key(pipeline),
    )
