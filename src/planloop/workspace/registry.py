"""A pipeline's model versions in MLflow's registry, and which of them is the champion."""

from mlflow.entities.model_registry import RegisteredModel
from mlflow.exceptions import MlflowException

from planloop.core.errors import InputError
from planloop.workspace.client import open_client
from planloop.workspace.database import CHAMPION, EARLIER, ModelVersion
from planloop.workspace.layout import Workspace
from planloop.workspace.models import REGISTERED

_MOST_EARLIER = 500  # A tag's length is limited.


class Registry:
    def __init__(self, workspace: Workspace, pipeline: str) -> None:
        self._workspace = workspace
        self._pipeline = pipeline
        self._client = open_client(workspace)

    def register(self, run: str, data_version: str, promoted: bool, reason: str) -> int:
        """Add the run's model as a version. Refused ones too, so that they can be inspected."""
        if self._model() is None:
            self._client.create_registered_model(self._pipeline)
        version = self._client.create_model_version(
            self._pipeline,
            source=(self._workspace.run_folder(self._pipeline, run) / REGISTERED).as_uri(),
            run_id=run,
            tags={"data_version": data_version, "gate": "passed" if promoted else "refused"},
            description=reason,
        )
        return int(version.version)

    def version(self, number: int) -> ModelVersion:
        try:
            found = self._client.get_model_version(self._pipeline, str(number))
        except MlflowException:
            raise InputError(
                f"{self._pipeline} has no model version {number}. "
                f"`planloop runs {self._pipeline}` lists them."
            ) from None
        return ModelVersion(number, str(found.run_id), found.tags["data_version"])

    def promote(self, number: int) -> int | None:
        """Make this version the champion, and return the one before."""
        with self._workspace.lock("registry"):
            champion, earlier = self._champions()
            if champion != number:
                self._crown(number, [*earlier, champion] if champion else earlier)
            return champion

    def withdraw(self) -> None:
        """Leave the pipeline without a champion."""
        with self._workspace.lock("registry"):
            champion, earlier = self._champions()
            if champion:
                self._remember([*earlier, champion])
                self._client.delete_registered_model_alias(self._pipeline, CHAMPION)

    def roll_back(self) -> tuple[int, int | None]:
        """Undo the last promotion or withdrawal. Returns the new champion and the one before."""
        with self._workspace.lock("registry"):
            champion, earlier = self._champions()
            if not earlier:
                raise InputError(
                    f"{self._pipeline} has no earlier champion to go back to. "
                    f"Choose a version with `planloop promote {self._pipeline} VERSION`."
                )
            self._crown(self.version(earlier[-1]).version, earlier[:-1])
            return earlier[-1], champion

    def _champions(self) -> tuple[int | None, list[int]]:
        model = self._model()
        if model is None:
            return None, []
        champion = model.aliases.get(CHAMPION)
        earlier = [int(number) for number in model.tags.get(EARLIER, "").split()]
        return int(champion) if champion else None, earlier

    def _crown(self, number: int, earlier: list[int]) -> None:
        self._client.set_registered_model_alias(self._pipeline, CHAMPION, str(number))
        self._remember(earlier)

    def _remember(self, earlier: list[int]) -> None:
        kept = " ".join(map(str, earlier[-_MOST_EARLIER:]))
        self._client.set_registered_model_tag(self._pipeline, EARLIER, kept)

    def _model(self) -> RegisteredModel | None:
        try:
            return self._client.get_registered_model(self._pipeline)
        except MlflowException as error:
            if error.error_code == "RESOURCE_DOES_NOT_EXIST":
                return None
            raise
