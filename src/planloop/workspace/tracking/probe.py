"""Ask a shared store whether it is there. MLflow itself would wait and retry for minutes."""

from http import HTTPStatus

from mlflow.exceptions import MlflowException
from mlflow.utils.credentials import get_default_host_creds
from mlflow.utils.rest_utils import http_request

from planloop.core.secrets import scrub
from planloop.workspace.failures import StoreError, cause_of, missing_extra

_SECONDS = 5


def require_answer(uri: str) -> None:
    cause = _ask_server(uri) if uri.startswith("http") else _ask_database(uri)
    if cause and "authentication failed" in cause:
        raise StoreError(f"MLflow's database at {scrub(uri)} refuses the login. Correct it.")
    if cause:
        raise StoreError(
            f"MLflow at {scrub(uri)} does not answer ({cause}). Start it, or correct the address."
        )


def _ask_server(uri: str) -> str | None:
    try:
        login = get_default_host_creds(uri)
        options = {"max_retries": 0, "raise_on_status": False, "timeout": _SECONDS}
        response = http_request(login, "/health", "GET", **options)
    except MlflowException as error:
        return "timed out" if "timeout" in str(error).lower() else "no connection"
    return (
        f"status {response.status_code}"
        if response.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR
        else None
    )


def _ask_database(uri: str) -> str | None:
    try:
        import psycopg
    except ModuleNotFoundError:
        raise missing_extra("postgres") from None
    try:
        psycopg.connect(f"postgresql://{uri.partition('://')[2]}", connect_timeout=_SECONDS).close()
    except psycopg.Error as error:
        return cause_of(error)
    return None
