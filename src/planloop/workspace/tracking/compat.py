"""Every use of MLflow's undocumented parts. `tests/pipeline/test_compat.py` checks each of them.

The exceptions must not import MLflow: `own_database.py` reads its SQLite tables, and `schema.py`
its migrations. Tests cover those too.
"""

import json
import logging
from http import HTTPStatus
from importlib.resources import files
from typing import Any, ClassVar

from mlflow.exceptions import MlflowException
from mlflow.protos.databricks_pb2 import BAD_REQUEST, INTERNAL_ERROR, TEMPORARILY_UNAVAILABLE
from mlflow.types.schema import AnyType
from mlflow.utils.credentials import get_default_host_creds
from mlflow.utils.rest_utils import http_request
from requests import Response

__all__ = ["AnyType"]

DATABASE_LOGGER = "mlflow.store.db.utils"
_ERROR_CODES = {
    HTTPStatus.BAD_REQUEST: BAD_REQUEST,
    HTTPStatus.UNPROCESSABLE_ENTITY: BAD_REQUEST,
    HTTPStatus.INTERNAL_SERVER_ERROR: INTERNAL_ERROR,
    HTTPStatus.SERVICE_UNAVAILABLE: TEMPORARILY_UNAVAILABLE,
}


class HttpError(MlflowException):
    """An error that MLflow's model server answers with `status` and the message alone.

    The server answers any other kind of exception with a traceback.
    """

    status: ClassVar[HTTPStatus] = HTTPStatus.INTERNAL_SERVER_ERROR

    def __init__(self, message: str) -> None:
        super().__init__(message, _ERROR_CODES[self.status])

    def get_http_status_code(self) -> int:
        """The status of the server's answer."""
        return self.status.value

    def serialize_as_json(self) -> str:
        """The body of the server's answer."""
        # By now the server has put the whole request in front of `self.message`.
        return json.dumps({"error_code": self.error_code, "message": str(self)})


def silence_database_log() -> None:
    """Stop MLflow from logging the traceback of each database error that it also raises."""
    logging.getLogger(DATABASE_LOGGER).setLevel(logging.CRITICAL)


def migrate(address: str) -> None:
    """Do as `mlflow db upgrade`."""
    from mlflow.store.db import utils

    engine = utils.create_sqlalchemy_engine(address)
    try:
        utils._upgrade_db(engine)
    finally:
        engine.dispose()


def close_connections(address: str) -> None:
    """Close the connections to this database that MLflow keeps for the life of the process."""
    from mlflow.store.model_registry import sqlalchemy_store as registry
    from mlflow.store.tracking import sqlalchemy_store as tracking

    for store in (tracking.SqlAlchemyStore, registry.SqlAlchemyStore):
        if engine := store._engine_map.get(address):
            engine.dispose()


def get_from_server(server: str, route: str, **options: Any) -> Response:
    """GET a route of a tracking server, with the login that MLflow's client would use."""
    response: Response = http_request(get_default_host_creds(server), route, "GET", **options)
    return response


def list_served(server: str, run: str, path: str) -> list[tuple[str, bool]]:
    """The entries in a folder of a run's files, each as its path and whether it is a folder."""
    listing = _get_of_run(server, "/api/2.0/mlflow/artifacts/list", run, path).json()
    return [(each["path"], each.get("is_dir", False)) for each in listing.get("files", [])]


def read_served(server: str, run: str, path: str) -> bytes:
    """The content of one of a run's files, by the route that MLflow's own UI uses."""
    return _get_of_run(server, "/get-artifact", run, path).content


def server_variables(store: str, artifacts: str) -> dict[str, str]:
    """The environment variables through which `mlflow server` configures `server_app`."""
    return {
        "_MLFLOW_SERVER_FILE_STORE": store,
        "_MLFLOW_SERVER_REGISTRY_STORE": store,
        # Workspaces that use this as their tracking server send their files through it.
        "_MLFLOW_SERVER_SERVE_ARTIFACTS": "true",
        "_MLFLOW_SERVER_ARTIFACT_ROOT": "mlflow-artifacts:/",
        "_MLFLOW_SERVER_ARTIFACT_DESTINATION": artifacts,
    }


def server_app() -> Any:
    """The ASGI app of MLflow's tracking server."""
    from mlflow.server.fastapi_app import app

    return app


def front_page_html() -> str:
    """The HTML page that loads MLflow's UI."""
    return files("mlflow.server").joinpath("js/build/index.html").read_text(encoding="utf-8")


def _get_of_run(server: str, route: str, run: str, path: str) -> Response:
    wanted = {"run_id": run, "path": path} if path else {"run_id": run}
    response = get_from_server(server, route, params=wanted)
    response.raise_for_status()
    return response
