"""A pipeline's model versions in MLflow's registry, and which of them is the champion."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby

from planloop.core.errors import InputError
from planloop.workspace.failures import store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.models.storage import REGISTERED, DamagedModelError, verified_manifest
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.database import find_version, remember_champion
from planloop.workspace.tracking.entries import APPOINTED, CHAMPION, EARLIER, ModelVersion
from planloop.workspace.tracking.local.copies import keep_copy
from planloop.workspace.tracking.shared_store import registered_model, versions_of
from planloop.workspace.tracking.transfer import run_files

_DESCRIPTION = "A version per retraining, passed or refused. `planloop solve` uses the `champion`."
_BY_HAND = "promoted_by_hand"
_MAX_EARLIER = 500  # A tag's length is limited.


class Registry:
    """Registers, promotes and withdraws one pipeline's model versions."""

    @store_errors()
    def __init__(self, workspace: Workspace, pipeline: str) -> None:
        self._workspace = workspace
        self._pipeline = pipeline
        self._client = open_client(workspace)
        model = registered_model(self._client, workspace, pipeline)
        self._name: str = model.name if model else pipeline

    @store_errors()
    def register(self, run: str, data_version: str, promoted: bool, reason: str) -> int:
        """Add the run's model as a version. Refused ones too, so that they can be inspected."""
        if registered_model(self._client, self._workspace, self._pipeline) is None:
            self._client.create_registered_model(self._name, description=_DESCRIPTION)
        version = self._client.create_model_version(
            self._name,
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
            self._set_earlier([*earlier, champion] if champion else earlier)
            if by_hand:
                now = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
                self._client.set_model_version_tag(self._name, str(number), _BY_HAND, now)
            self._set_alias(version)
            self._set_appointed(number)
            return champion

    def withdraw(self) -> int | None:
        """Leave the pipeline without a champion, and return the one that it had."""
        with self._locked_state() as (champion, earlier):
            self._set_earlier([*earlier, champion] if champion else earlier)
            if champion:
                self._client.delete_registered_model_alias(self._name, CHAMPION)
            self._set_appointed(None)
            remember_champion(self._workspace, self._pipeline, None)
            return champion

    def roll_back(self) -> tuple[int, int | None]:
        """Undo the last change of champion. Returns the new champion and the one before."""
        with self._locked_state() as (champion, earlier):
            if not earlier:
                raise InputError(
                    f"{self._pipeline} has no earlier champion to go back to. "
                    f"Choose a version with `planloop promote {self._pipeline} VERSION`, "
                    "or add --baseline to plan without a model."
                )
            version = self._usable(earlier[-1])
            # This order, so that a kill in between is not taken for a person's change.
            self._set_earlier(earlier)
            self._set_appointed(version.version)
            self._set_alias(version)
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
        """Yields the champion and the earlier ones, with what people have changed in MLflow."""
        with store_errors(), self._workspace.lock("registry"):
            model = registered_model(self._client, self._workspace, self._pipeline)
            if model is None:
                yield None, []
                return
            alias = model.aliases.get(CHAMPION)
            champion = int(alias) if alias else None
            tags = {int(each.version): each.tags for each in versions_of(self._client, self._name)}
            earlier = _numbers(model.tags.get(EARLIER, ""))
            if APPOINTED in model.tags:
                earlier += _numbers(model.tags[APPOINTED])
            elif champion and (champion in earlier or not _was_promoted(tags.get(champion, {}))):
                # An older release noted no champion, but it cannot have set this one.
                promoted = [number for number in tags if _was_promoted(tags[number])]
                earlier += sorted(set(promoted) - set(earlier))[-1:]
            earlier = [number for number, _ in groupby(filter(tags.__contains__, earlier))]
            yield champion, earlier[:-1] if earlier[-1:] == [champion] else earlier
        keep_copy(self._workspace)

    def _set_alias(self, version: ModelVersion) -> None:
        self._client.set_registered_model_alias(self._name, CHAMPION, str(version.version))
        remember_champion(self._workspace, self._pipeline, version)

    def _set_appointed(self, number: int | None) -> None:
        self._client.set_registered_model_tag(self._name, APPOINTED, str(number or ""))

    def _set_earlier(self, earlier: list[int]) -> None:
        kept = " ".join(map(str, earlier[-_MAX_EARLIER:]))
        self._client.set_registered_model_tag(self._name, EARLIER, kept)


def _numbers(tag: str) -> list[int]:
    return [int(word) for word in tag.split() if word.isdecimal()]


def _was_promoted(tags: dict[str, str]) -> bool:
    return tags.get("gate") == "passed" or _BY_HAND in tags
