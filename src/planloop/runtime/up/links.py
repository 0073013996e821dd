"""Point Prefect's links to MLflow at the address that this `planloop up` serves."""

import re

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import ArtifactFilter

# The address in a Markdown link, up to the page inside MLflow's UI.
_SERVER = re.compile(r"(?<=\()https?://[^/()]+(?=/#/)")


def redirect_links(client: SyncPrefectClient, mlflow: str) -> None:
    """Rewrite the links that were made while `up` was off, or on another port."""
    of_runs, offset = ArtifactFilter(key={"any_": ["mlflow-run"]}), 0
    while page := client.read_artifacts(artifact_filter=of_runs, offset=offset):
        offset += len(page)
        for link in page:
            if (text := _SERVER.sub(mlflow, str(link.data))) != str(link.data):
                where = {"id": link.id}
                client.request("PATCH", "/artifacts/{id}", path_params=where, json={"data": text})
