"""Prefect's database vacuum, run once. `tests/pipeline/test_gc.py` checks what this assumes.

Prefect documents the vacuum only as a service of a server that keeps running.
Usage: python -m planloop.runtime.expiry.compat (count | delete)
"""

import asyncio
import datetime as dt
import sqlite3
import sys
from contextlib import closing, suppress
from typing import Any

from prefect.server import models
from prefect.server.database import provide_database_interface
from prefect.server.schemas.filters import FlowRunFilter
from prefect.server.schemas.states import TERMINAL_STATES
from prefect.server.services import db_vacuum
from prefect.settings import get_current_settings

_VACUUMS = (
    db_vacuum.vacuum_old_flow_runs,
    db_vacuum.vacuum_orphaned_logs,
    db_vacuum.vacuum_orphaned_artifacts,
    db_vacuum.vacuum_stale_artifact_collections,
    db_vacuum.vacuum_old_events,
)


async def _expire(dry_run: bool) -> int:
    database, settings = provide_database_interface(), get_current_settings()
    cutoff = dt.datetime.now(dt.UTC) - settings.server.services.db_vacuum.retention_period
    old = FlowRunFilter.model_validate(
        {"end_time": {"before_": cutoff}, "state": {"type": {"any_": list(TERMINAL_STATES)}}}
    )
    try:
        async with database.session_context() as session:
            counting: Any = models.flow_runs.count_flow_runs(session, flow_run_filter=old)
            count = int(await counting)
        for vacuum in () if dry_run else _VACUUMS:
            await vacuum(db=database)
    finally:
        await (await database.engine()).dispose()
    if not dry_run and (file := settings.home / "prefect.db").exists():
        # Where a server is busy or the disk is full, SQLite still reuses the free pages.
        with suppress(sqlite3.OperationalError), closing(sqlite3.connect(file)) as connection:
            connection.executescript("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
    return count


if __name__ == "__main__":
    try:
        print(asyncio.run(_expire(dry_run=sys.argv[1] != "delete")))
    except Exception as error:  # Each database driver has errors of its own.
        print(str(error).partition("\n")[0])
        sys.exit(1)
