"""Keep the databases and scratch folders from other users, whatever the umask."""

import stat
from contextlib import suppress
from pathlib import Path

PRIVATE_FOLDER, PRIVATE_FILE = 0o700, 0o600
ANY_ACCESS = stat.S_IRWXG | stat.S_IRWXO
WRITING = stat.S_IWGRP | stat.S_IWOTH


def deny_others(path: Path, rights: int = ANY_ACCESS) -> None:
    """Take these rights from other users, if the path exists and this user may do so."""
    with suppress(OSError):
        if (mode := stat.S_IMODE(path.stat().st_mode)) & rights:
            path.chmod(mode & ~rights)
