"""The keys of `planloop.yaml`: where a workspace's services are. No run records them."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field, model_validator

from planloop.core.errors import InputError
from planloop.core.settings import Settings

TRACKING_VARIABLE = "MLFLOW_TRACKING_URI"

Event = Literal["promotion", "refusal", "failure"]
Port = Annotated[int, Field(ge=1, le=65535)]


class MlflowSettings(Settings):
    """`mlflow.*`: where runs and their files are kept, and the port of the UI."""

    uri: str | None = None
    """A tracking server or a PostgreSQL database. By default, SQLite in `mlruns/`."""
    artifacts: str | None = None
    """Where new pipelines' runs keep their files, such as `s3://bucket/runs`."""
    port: Port = 5000


class PrefectSettings(Settings):
    """`prefect.*`: the server that records flow runs."""

    uri: str | None = None
    """A running server's API. By default, planloop starts a server."""
    database: str | None = None
    """PostgreSQL for the server that planloop starts. By default, SQLite in `.planloop/`."""
    port: Port = 4200


class ClusterSettings(Settings):
    """`cluster.*`: where tasks run."""

    address: str | None = None
    """A Dask scheduler. By default, tasks run in processes on this machine."""


class WebhookSettings(Settings):
    """`webhook.*`: where to post notices, and of which events. A plain string is the URL."""

    url: str | None = None
    events: tuple[Event, ...] = get_args(Event)

    @model_validator(mode="before")
    @classmethod
    def _from_url_alone(cls, value: Any) -> Any:
        return {"url": value} if isinstance(value, str) else value


class Site(Settings):
    """The content of `planloop.yaml`.

    Addresses may hold `${VARIABLE}`, so read them with `Workspace.address`.
    """

    format: int
    mlflow: MlflowSettings = MlflowSettings()
    prefect: PrefectSettings = PrefectSettings()
    cluster: ClusterSettings = ClusterSettings()
    webhook: WebhookSettings = WebhookSettings()


def tracking_address(uri: str, place: str) -> str:
    """A user's tracking address as MLflow takes it. `place` names its source in errors."""
    scheme, _, rest = uri.strip().partition("://")
    if scheme in ("postgres", "postgresql"):
        return f"postgresql+psycopg://{rest}"
    if scheme.startswith("postgresql+"):
        return f"{scheme}://{rest}"
    if scheme not in ("http", "https"):
        raise InputError(f"{place}: give an address that starts with http, https or postgresql.")
    if "@" in rest:
        # MLflow would repeat such an address in its errors.
        raise InputError(
            f"{place}: take the login out of the address, and set MLFLOW_TRACKING_USERNAME and "
            "MLFLOW_TRACKING_PASSWORD."
        )
    return f"{scheme}://{rest.rstrip('/')}"
