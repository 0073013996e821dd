"""The database of a workspace's own Prefect server: a private SQLite file, or PostgreSQL."""

import re
from urllib.parse import parse_qsl, quote, urlencode

from planloop.core.errors import InputError
from planloop.workspace.layout import Workspace
from planloop.workspace.privacy import deny_others

_URL = "PREFECT_SERVER_DATABASE_CONNECTION_URL"
_POSTGRES = re.compile(r"^postgres(?:ql)?(?:\+\w+)?://")
# Prefect's one driver refuses these options of libpq in an address, but reads them as variables.
_FILE_OPTIONS = {
    "sslrootcert": "PGSSLROOTCERT",
    "sslcert": "PGSSLCERT",
    "sslkey": "PGSSLKEY",
    "sslcrl": "PGSSLCRL",
}
_OTHER_OPTIONS = {
    "sslmode": "PGSSLMODE",
    "ssl_min_protocol_version": "PGSSLMINPROTOCOLVERSION",
    "ssl_max_protocol_version": "PGSSLMAXPROTOCOLVERSION",
    "connect_timeout": "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT",
    "application_name": "PREFECT_SERVER_DATABASE_SQLALCHEMY_CONNECT_ARGS_APPLICATION_NAME",
}


def database_variables(workspace: Workspace) -> dict[str, str]:
    """The variables that name the database. Prefect's folder is made, and closed to other users."""
    home = workspace.prefect_home
    home.mkdir(parents=True, exist_ok=True)
    deny_others(home)
    if address := workspace.address("prefect.database"):
        return _postgres_variables(workspace, address)
    if not (file := home / "prefect.db").exists():
        file.touch()
    deny_others(file)
    return {_URL: f"sqlite+aiosqlite:///{quote(file.as_posix())}"}


def _postgres_variables(workspace: Workspace, address: str) -> dict[str, str]:
    if not _POSTGRES.match(address):
        raise InputError(
            f"{workspace.place('prefect.database')}: this is no PostgreSQL address. "
            "Write it as postgresql://USER:${PASSWORD}@HOST/DATABASE."
        )
    plain, _, query = _POSTGRES.sub("postgresql+asyncpg://", address).partition("?")
    variables, kept = {}, []
    for option, value in parse_qsl(query):
        if option in _FILE_OPTIONS:
            variables[_FILE_OPTIONS[option]] = str(workspace.root / value)
        elif option not in _OTHER_OPTIONS:
            kept.append((option, value))
        elif (option, value) != ("connect_timeout", "0"):  # The driver would give up at once.
            variables[_OTHER_OPTIONS[option]] = value
    return variables | {_URL: f"{plain}?{urlencode(kept)}" if kept else plain}
