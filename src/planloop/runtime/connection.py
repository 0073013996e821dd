"""A Prefect server's address and login, and the servers that a user can name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from planloop.core.errors import InputError, PlanloopError
from planloop.core.secrecy.text import scrub
from planloop.workspace.access import PASSWORD, login, split_login
from planloop.workspace.layout import Workspace
from planloop.workspace.presence import running_api

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient

AUTH_STRING = "PREFECT_API_AUTH_STRING"


@dataclass(frozen=True)
class Connection:
    """The address of a Prefect server, and the login for it."""

    api: str
    login: str | None = field(default=None, repr=False)
    named_by: str | None = None
    """The variable or key that names the server. Without one, it is the workspace's own."""

    @property
    def ui(self) -> str:
        return self.api.removesuffix("/api")

    @property
    def no_proxy(self) -> dict[str, str]:
        """The variables that keep a proxy from standing between a command and its own server."""
        if self.named_by:
            return {}
        hosts = (urlsplit(self.api).hostname, os.getenv("no_proxy") or os.getenv("NO_PROXY"))
        return dict.fromkeys(("no_proxy", "NO_PROXY"), ",".join(filter(None, hosts)))

    def client(self) -> "SyncPrefectClient":
        """A client that marks each flow run with the process that runs it."""
        from prefect.settings import PREFECT_API_KEY

        from planloop.runtime.abandoned import SigningClient

        options: dict[str, Any] = {"trust_env": self.named_by is not None}
        key = PREFECT_API_KEY.value() if self.named_by else None
        return SigningClient(self.api, auth_string=self.login, api_key=key, httpx_settings=options)

    def require_answer(self, client: "SyncPrefectClient") -> None:
        """Raise `InputError` unless the server answers and accepts the login."""
        import httpx

        place = self.named_by or "`planloop up`"
        try:
            client.count_flow_runs()
        except (httpx.HTTPError, ValueError) as error:
            status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else 0
            if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
                cause = "refuses the login" if self.login else "asks for a login"
                remedy = f"{AUTH_STRING} to USER:PASSWORD" if self.named_by else PASSWORD
                message = f"the Prefect server at {self.api} {cause}. Set {remedy}."
            else:
                cause = f"HTTP status {status}" if status else scrub(str(error))
                remedy = "Start it, or name none" if self.named_by else "Stop `planloop up`"
                message = (
                    f"no Prefect server answers at {self.api} ({cause}). "
                    f"{remedy} to let each command start its own."
                )
            raise InputError(f"{place}: {message}") from None

    @contextmanager
    def telling_loss(self) -> Iterator[None]:
        """Turn a lost connection to this server into a `PlanloopError` that says so."""
        import httpx

        try:
            yield
        except httpx.TransportError as error:
            if not str(error.request.url).startswith(self.api):
                raise
            raise PlanloopError(
                f"The Prefect server at {self.api} stopped answering while this command ran. "
                "`planloop runs NAME` shows whether a retraining had finished."
            ) from None


def existing_server(workspace: Workspace) -> Connection | None:
    """The server that the environment or `planloop.yaml` names, or that `planloop up` runs.

    A profile's server is not used, since that may be a cloud that the user did not mean.
    """
    if address := os.environ.get("PREFECT_API_URL"):
        return _named(address, "PREFECT_API_URL")
    if configured := configured_server(workspace):
        return configured
    api = running_api(workspace)
    return Connection(api, login()) if api else None


def configured_server(workspace: Workspace) -> Connection | None:
    """The server that `prefect.uri` names, if any."""
    address = workspace.address("prefect.uri")
    return _named(address, workspace.place("prefect.uri")) if address else None


def _named(address: str, place: str) -> Connection:
    try:
        plain, written = split_login(address.rstrip("/"))
        parts = urlsplit(plain)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise InputError(f"{place}: this is no web address. Write it as http://HOST:4200/api.")
    api = plain if parts.path else f"{plain}/api"
    return Connection(api, written or os.environ.get(AUTH_STRING) or None, place)
