"""A model on disk: the method's own files, and a manifest with their checksums."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from planloop.config.document import Document
from planloop.config.setup import Setup, configure_method
from planloop.core.errors import OutOfScopeError, PlanloopError
from planloop.core.method import Method
from planloop.core.problem import Problem
from planloop.core.results.commands import Rulebook
from planloop.core.results.record import Stored, flatten
from planloop.core.solving import Json, Plan
from planloop.workspace.files import checksums, digest, files_under, write_json

REGISTERED = "model"
AS_TESTED = "model_as_tested"
"""Kept beside a refitted model, to stand in for it on the periods that the refit has seen."""
_OWN_CHECKSUM = "checksum"


class DamagedModelError(PlanloopError):
    """A stored model cannot be used."""


class Manifest(Stored):
    """The content of `manifest.json`: how a model was trained, and its files' checksums."""

    method: Json
    """The `method` section that the model was trained with."""
    predictor: str
    trained_on: tuple[dt.date, ...]
    reference: Plan
    files: dict[str, str]
    """Each file's SHA-256."""


@dataclass(frozen=True)
class TrainedModel:
    """A model, the method that runs it, and the reference plan that it was trained beside."""

    method: Method[Any, Any]
    model: Any
    reference: Plan
    trained_on: frozenset[dt.date]

    def warm_up(self, instance: Any, exact: bool) -> None:
        """Import and compile what a solve of this instance needs, before any clock starts."""
        self.method.warm_up(exact)
        self.method.warm_up_for(instance)

    def bind(self, instance: Any) -> Any:
        """The instance as this model's plans are solved, checked and drawn."""
        return self.method.bind(self.model, instance)

    @property
    def rulebook(self) -> Rulebook | None:
        """The model's rules in words, if its method learns any."""
        return self.method.rulebook(self.model)


def save_model(folder: Path, setup: Setup, predictor: str, learned: TrainedModel) -> None:
    """Write the model's files and its manifest into a new folder."""
    files = folder / "files"
    files.mkdir(parents=True)
    learned.method.save(learned.model, files)
    manifest = Manifest(
        method=setup.resolved["method"],
        predictor=predictor,
        trained_on=tuple(sorted(learned.trained_on)),
        reference=learned.reference,
        files=checksums(files, files_under(files)),
    )
    content = manifest.model_dump(mode="json")
    write_json(folder / "manifest.json", {**content, _OWN_CHECKSUM: digest(content)})


def verified_manifest(folder: Path) -> Manifest:
    """A stored model's manifest. Raises `DamagedModelError` where a checksum differs."""
    files = folder / "files"
    try:
        content = dict(json.loads((folder / "manifest.json").read_bytes()))
        own_checksum = content.pop(_OWN_CHECKSUM, None)
        manifest = Manifest.model_validate(content)
        found = checksums(files, (files / name for name in manifest.files))
    except (OSError, ValueError, TypeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "its manifest is not valid"
        raise DamagedModelError(f"the model in {folder} is damaged ({cause})") from error
    if found != manifest.files or own_checksum not in (None, digest(content)):
        raise DamagedModelError(f"the model in {folder} is damaged (a checksum differs)")
    return manifest


def damage_of(folder: Path) -> str | None:
    """What is wrong with the stored model, or None if it is intact."""
    try:
        verified_manifest(folder)
    except DamagedModelError as error:
        return str(error)
    return None


def load_model(
    folder: Path,
    problem: Problem[Any],
    overrides: Mapping[str, Any] | None = None,
    steering: Json | None = None,
) -> TrainedModel:
    """The model with the settings that it was trained with, but for `method.*` overrides.

    `steering` is that of the present config, in which its overrides are applied already.
    Raises `OutOfScopeError` where an override asks for another training.
    """
    manifest = verified_manifest(folder)
    steered = steering if steering and steering["name"] == manifest.method["name"] else {}
    settings = {**manifest.method, **steered}
    own = {
        key: value
        for key, value in (overrides or {}).items()
        if key.startswith("method.") and key.split(".")[1] not in steered
    }
    document = Document({"method": settings}, str(folder / "manifest.json")).override(own)
    method = configure_method(document, problem)
    trained = flatten(settings)
    for key, value in flatten(document.values["method"]).items():
        if key not in method.solving_keys and value != trained.get(key):
            raise OutOfScopeError(
                f"The model was trained with method.{key}={trained.get(key)}. "
                f"Retrain it to use {value}."
            )
    model = method.load(folder / "files")
    return TrainedModel(method, model, manifest.reference, frozenset(manifest.trained_on))
