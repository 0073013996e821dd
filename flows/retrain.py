"""The retraining, which is the same for every method."""

from typing import Any

from planloop import tasks
from planloop.core.results.commands import RetrainResult
from planloop.core.results.record import RunRecord
from planloop.pipeline.evaluate.arms import Champion
from planloop.pipeline.retraining import Retraining
from planloop.pipeline.train.labelling import Labelled
from planloop.pipeline.train.training import UpdateCache
from planloop.pipeline.weekly.notices import notify_decision, notifying_failure
from planloop.tasks.options import flow, opaque
from planloop.tasks.tracking import name_flow_run
from planloop.workspace.layout import Workspace


@flow(name="retrain", flow_run_name="retrain {name}")
def retrain(
    folder: str,
    name: str,
    data_version: str | None = None,
    overrides: dict[str, Any] | None = None,
) -> RetrainResult:
    """Retrain the pipeline `name` of the workspace in `folder`, and promote if the gate agrees."""
    workspace = Workspace.find(folder)
    with notifying_failure(workspace, name):
        with tasks.open_pipeline(name, folder, overrides, data_version) as source:
            history = tasks.validate(opaque(source))
            version = tasks.pin(opaque(source))

        with tasks.track(opaque(source), opaque(history), version) as run:
            name_flow_run(run)
            tasks.push(run)
            champion = tasks.load_champion(run, opaque(history))
            history = tasks.label_history(run, opaque(history))
            history = tasks.sample_history(opaque(history))
            labelled = tasks.split(opaque(history))
            retraining = train_and_gate(labelled, champion)
            record = tasks.register(run, opaque(retraining))
            # Last, so that a run which fails at any step leaves the champion alone.
            result = tasks.promote(run, opaque(record))
    notify_decision(workspace, result)
    return result


def train_and_gate(
    labelled: Labelled,
    champion: Champion | None,
    with_rivals: bool = True,
    repeat: RunRecord | None = None,
    cache: UpdateCache | None = None,
) -> Retraining:
    """Train, evaluate, decide and refit. Backtests and reproduction take these steps too."""
    retraining = tasks.train_candidate(
        opaque(labelled), with_rivals, repeat=opaque(repeat), cache=opaque(cache)
    )
    retraining = tasks.evaluate(opaque(retraining), opaque(champion))
    retraining = tasks.gate(opaque(retraining))
    # A reproduction refits if its run did, whatever the gate says today.
    return tasks.refit(opaque(retraining), is_accepted=repeat.refitted if repeat else None)
