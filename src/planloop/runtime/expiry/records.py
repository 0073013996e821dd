"""Delete Prefect's old flow runs and events, in a child process and without a server.

Prefect reads its database's address once for each process, so this process cannot do it.
"""

import subprocess
import sys

from planloop.core.secrecy.text import scrub
from planloop.core.warnings import warn
from planloop.runtime.server import server_variables
from planloop.workspace.files import size_of
from planloop.workspace.layout import Workspace

_MAX_SECONDS = 3600
_RETENTION = {"PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": "P30D"}


def expire_records(workspace: Workspace, dry_run: bool) -> tuple[int, int]:
    """Delete the flow runs that ended over 30 days ago, and events older than a week.

    Returns the number of those flow runs, and the bytes by which the database shrank. A server
    that `prefect.uri` names is not the workspace's, and is left alone.
    """
    database = workspace.prefect_home / "prefect.db"
    if not database.exists() and not workspace.site.prefect.database:
        return 0, 0
    workspace.prefect_home.mkdir(exist_ok=True)
    before = size_of(database)
    command = [
        sys.executable,
        "-P",
        "-m",
        f"{__package__}.compat",
        "count" if dry_run else "delete",
    ]
    try:
        ran = subprocess.run(
            command,
            cwd=workspace.prefect_home,
            env=server_variables(workspace) | _RETENTION,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_MAX_SECONDS,
            check=True,
        )
    except subprocess.SubprocessError as error:
        said = error.stdout if isinstance(error, subprocess.CalledProcessError) else ""
        warn(
            workspace.prefect_home,
            f"Prefect's old records were not deleted ({scrub(said.strip()) or 'no answer'}). "
            "Run `planloop gc` again after the next retraining.",
        )
        return 0, 0
    return int(ran.stdout.split()[-1]), max(before - size_of(database), 0)
