"""`planloop gc`."""

from functools import partial
from typing import Annotated

from typer import Context, Option

import planloop
from planloop.cli.options import AsJson
from planloop.cli.output import run_and_print
from planloop.core.console import count_of
from planloop.core.results.gc import GcResult

DryRun = Annotated[bool, Option("--dry-run", help="Only say what would be deleted.")]


def command(context: Context, dry_run: DryRun = False, as_json: AsJson = False) -> None:
    """Delete the data versions that nothing names, and Prefect's old records."""
    run_and_print(partial(planloop.gc, dry_run=dry_run, workspace=context.obj), _text, as_json)


def _text(result: GcResult) -> str:
    deleted, frees = ("Would delete", "would free") if result["dry_run"] else ("Deleted", "freed")
    return (
        f"{deleted} {count_of(result['data_versions'], 'unused data version')}, "
        f"{count_of(result['files'], 'cached file')} and "
        f"{count_of(result['flow_runs'], 'old flow run')}. "
        f"In all, gc {frees} {result['bytes'] / 1e6:,.1f} MB."
    )
