"""What `gc` returns. Keys may be added, never removed."""

from typing import TypedDict


class GcResult(TypedDict):
    """What `gc` has deleted, or with `dry_run` what it would delete."""

    workspace: str
    dry_run: bool
    bytes: int
    """The room that is freed. A dry run leaves out Prefect's records and the runs' labels."""
    data_versions: int
    files: int
    """The cached files that only those data versions had."""
    packed: int
    """The data versions whose listings are kept in less room."""
    flow_runs: int
    warnings: list[str]
