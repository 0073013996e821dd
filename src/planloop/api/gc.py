"""Free the room that a workspace no longer needs."""

from planloop.api.arguments import PathLike
from planloop.core.results.gc import GcResult
from planloop.core.warnings import reporting
from planloop.runtime.expiry.records import expire_records
from planloop.workspace.data.garbage import collect_garbage
from planloop.workspace.data.journal import holding_data
from planloop.workspace.failures import StoreError
from planloop.workspace.layout import Workspace
from planloop.workspace.leftovers import delete_abandoned_scratch, link_duplicates
from planloop.workspace.tracking.data_versions import named_versions
from planloop.workspace.tracking.label_months import split_labels


def gc(*, dry_run: bool = False, workspace: PathLike | None = None) -> GcResult:
    """Delete the data versions that nothing names, and Prefect's old records.

    All that a run, a model, `data.dvc` or a git revision names is kept.
    """
    found = Workspace.find(workspace)
    with reporting() as warnings:
        # Outside the locks, since a store may be slow. A run that starts later has a claim.
        try:
            of_runs = named_versions(found)
        except StoreError as error:
            raise StoreError(
                f"{error} Nothing was deleted, because gc cannot tell which data the runs need."
            ) from None
        with found.lock("cache"), holding_data(found):
            data = collect_garbage(found, of_runs, dry_run)
        added = 0 if dry_run else split_labels(found)
        freed = delete_abandoned_scratch(found, dry_run) + link_duplicates(found, dry_run)
        flow_runs, of_prefect = expire_records(found, dry_run)
    return GcResult(
        workspace=str(found.root),
        dry_run=dry_run,
        bytes=data.bytes + freed - added + of_prefect,
        data_versions=data.versions,
        files=data.files,
        packed=data.packed,
        flow_runs=flow_runs,
        warnings=warnings.sentences(),
    )
