"""A pipeline's experiment in MLflow, and where its runs keep their files."""

from mlflow import MlflowClient

from planloop.core.errors import InputError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.entries import PIPELINE


def experiment_of(client: MlflowClient, workspace: Workspace, pipeline: str) -> str:
    found, own = client.get_experiment_by_name(pipeline), (workspace.artifacts / pipeline).as_uri()
    if found is None:
        tags = {"mlflow.experimentKind": "custom_model_development", PIPELINE: pipeline}
        return client.create_experiment(pipeline, _location(workspace, pipeline), tags)
    if PIPELINE not in found.tags and found.artifact_location != own:
        raise InputError(
            f"MLflow has an experiment named {pipeline} that planloop did not make. "
            "Rename the experiment or the pipeline."
        )
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    _require_writable(workspace, pipeline, found.artifact_location)
    return str(found.experiment_id)


def next_number(client: MlflowClient, experiment: str, kind: str) -> int:
    """Counted in a tag, so that a deleted run's name and report are not reused."""
    number = int(client.get_experiment(experiment).tags.get(f"{kind}s", 0)) + 1
    client.set_experiment_tag(experiment, f"{kind}s", number)
    return number


def _location(workspace: Workspace, pipeline: str) -> str | None:
    """None leaves it to the tracking server."""
    if named := workspace.address("mlflow.artifacts"):
        root = named.rstrip("/") if "://" in named else (workspace.root / named).resolve().as_uri()
        return f"{root}/{pipeline}"
    if not (shared := workspace.shared_tracking):
        return (workspace.artifacts / pipeline).as_uri()
    if not shared.startswith("http"):
        raise InputError(
            f"{workspace.place('mlflow.artifacts')}: a database holds no files. "
            "Name a bucket or a folder that all machines reach, such as s3://bucket/runs."
        )
    return None


def _require_writable(workspace: Workspace, pipeline: str, location: str) -> None:
    own = (workspace.artifacts / pipeline).as_uri()
    if (
        workspace.shared_tracking
        and location != own
        and f"/mlruns/artifacts/{pipeline}" in location
    ):
        raise InputError(
            f"The runs of {pipeline} keep their files in another workspace ({location}). "
            "Retrain it there, or give this pipeline another name."
        )
