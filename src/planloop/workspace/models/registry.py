"""A pipeline's model versions in MLflow's registry, and which of them is the champion."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager

from planloop.core.errors import InputError
from planloop.workspace.failures import store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.models.storage import REGISTERED, DamagedModelError, verified_manifest
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.database import find_version, remember_champion
from planloop.workspace.tracking.entries import CHAMPION, EARLIER, ModelVersion
from planloop.workspace.tracking.shared_store import registered_model
from planloop.workspace.tracking.transfer import run_files

_DESCRIPTION = "A version per retraining, passed or refused. `planloop solve` uses the `champion`."
_BY_HAND = "promoted_by_hand"
_MAX_EARLIER = 500  # A tag's length is limited.


class Registry:
    """Registers, promotes and withdraws one pipeline's model versions."""

    def __init__(self, workspace: Workspace, pipeline: str) -> None:
        self._workspace = workspace
        self._pipeline = pipeline
        self._client = open_client(workspace)

    @store_errors()
    def register(self, run: str, data_version: str, promoted: bool, reason: str) -> int:
        """Add the run's model as a version. Refused ones too, so that they can be inspected."""
        if registered_model(self._client, self._pipeline) is None:
            self._client.create_registered_model(self._pipeline, description=_DESCRIPTION)
        version = self._client.create_model_version(
            self._pipeline,
            source=f"{self._client.get_run(run).info.artifact_uri}/{REGISTERED}",
            run_id=run,
            tags={"data_version": data_version, "gate": "passed" if promoted else "refused"},
            description=reason,
        )
        return int(version.version)

    def promote(self, number: int, by_hand: bool = False) -> int | None:
        """Make this version the champion, and return the one before."""
        version = self._usable(number)
        with self._locked_state() as (champion, earlier):
            # This order, so that a kill between the two loses no earlier champion.
            if champion and champion != number:
                self._set_earlier([*earlier, champion])
            if by_hand:
                now = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
                self._client.set_model_version_tag(self._pipeline, str(number), _BY_HAND, now)
            self._set_alias(version)
            return champion

    def withdraw(self) -> int | None:
        """Leave the pipeline without a champion, and return the one that it had."""
        with self._locked_state() as (champion, earlier):
            if champion:
                self._set_earlier([*earlier, champion])
                self._client.delete_registered_model_alias(self._pipeline, CHAMPION)
            remember_champion(self._workspace, self._pipeline, None)
            return champion

    def roll_back(self) -> tuple[int, int | None]:
        """Undo the last promotion or withdrawal. Returns the new champion and the one before."""
        with self._locked_state() as (champion, earlier):
            if not earlier:
                raise InputError(
                    f"{self._pipeline} has no earlier champion to go back to. "
                    f"Choose a version with `planloop promote {self._pipeline} VERSION`, "
                    "or add --baseline to plan without a model."
                )
            self._set_alias(self._usable(earlier[-1]))
            self._set_earlier(earlier[:-1])
            return earlier[-1], champion

    def _usable(self, number: int) -> ModelVersion:
        workspace, name = self._workspace, self._pipeline
        found = find_version(workspace, name, number)
        if found is None:
            raise InputError(
                f"{name} has no model version {number}. `planloop runs {name}` lists them."
            )
        try:
            verified_manifest(run_files(workspace, name, found.run, REGISTERED) / REGISTERED)
        except DamagedModelError as error:
            raise InputError(f"version {number} of {name}: {error}. Choose another.") from None
        return found

    @contextmanager
    def _locked_state(self) -> Iterator[tuple[int | None, list[int]]]:
        """Yields the champion and the earlier ones."""
        with store_errors(), self._workspace.lock("registry"):
            model = registered_model(self._client, self._pipeline)
            alias = model.aliases.get(CHAMPION) if model else None
            champion = int(alias) if alias else None
            earlier = list(map(int, model.tags.get(EARLIER, "").split())) if model else []
            # A change that was cut short leaves the champion at the end of the list.
            yield champion, earlier[:-1] if earlier[-1:] == [champion] else earlier

    def _set_alias(self, version: ModelVersion) -> None:
        self._client.set_registered_model_alias(self._pipeline, CHAMPION, str(version.version))
        remember_champion(self._workspace, self._pipeline, version)

    def _set_earlier(self, earlier: list[int]) -> None:
        kept = " ".join(map(str, earlier[-_MAX_EARLIER:]))
        self._client.set_registered_model_tag(self._pipeline, EARLIER, kept)
