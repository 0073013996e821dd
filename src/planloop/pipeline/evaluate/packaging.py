"""Make a run's model an MLflow pyfunc."""

from planloop.core.results.record import RunRecord
from planloop.workspace.data.versions import restore
from planloop.workspace.layout import Workspace
from planloop.workspace.models.bundle import Serving, write_bundle
from planloop.workspace.models.pyfunc import write_mlmodel
from planloop.workspace.models.storage import REGISTERED

# The method's section and the reference plan are in the manifest.
_SECTIONS = ("problem", "base", "tables", "solve", "split", "seed")


def package(workspace: Workspace, record: RunRecord) -> None:
    """Add to the registered model's folder what it needs to plan without the workspace."""
    folder = workspace.run_folder(record.pipeline, record.run) / REGISTERED
    serving = Serving(
        pipeline=record.pipeline,
        version=record.version,
        run=record.run,
        data_version=record.data_version,
        config={section: record.config[section] for section in _SECTIONS},
    )
    with workspace.scratch() as scratch:
        restore(workspace, record.data_version, record.pipeline, scratch / record.pipeline)
        write_bundle(folder, serving, scratch / record.pipeline)
    write_mlmodel(folder, record.run, record.config["solve"]["seconds"], record.config["seed"])
