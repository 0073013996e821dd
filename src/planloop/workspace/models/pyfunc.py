"""MLflow's side of a served model: the files that describe it, and the errors of its server."""

import platform
import re
from http import HTTPStatus
from importlib import metadata
from pathlib import Path

import yaml
from mlflow.environment_variables import MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT
from mlflow.models import Model, ModelSignature
from mlflow.types import ColSpec, DataType, ParamSchema, ParamSpec, Schema

from planloop.core.errors import InputError, NoPlanError, PlanloopError
from planloop.workspace.files import write_text
from planloop.workspace.models.storage import REGISTERED
from planloop.workspace.tracking.compat import AnyType, HttpError

LOADER = "planloop.loop.serving"
"""Stored models name this module, so it can never move."""

_REQUIREMENTS, _VIRTUALENV, _CONDA = "requirements.txt", "python_env.yaml", "conda.yaml"


class RequestError(HttpError, PlanloopError):
    """A request to a served model failed, by no fault of the sender."""


class BadRequestError(RequestError, InputError):
    """The request is not a valid instance."""

    status = HTTPStatus.BAD_REQUEST


class UnplannableError(RequestError, NoPlanError):
    """The request is valid, but no plan passed the check."""

    status = HTTPStatus.UNPROCESSABLE_ENTITY


class BusyError(RequestError):
    """The request waited for earlier ones until the server's time-out."""

    status = HTTPStatus.SERVICE_UNAVAILABLE


def request_timeout() -> float:
    """The seconds after which the server gives up on a request: its `--timeout`."""
    return float(MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT.get())


def write_mlmodel(folder: Path, run: str, seconds: float, seed: int) -> None:
    """Write the files with which MLflow loads and serves the model in `folder`.

    `seconds` and `seed` are the defaults of a request's `params`.
    """
    python, listed = platform.python_version(), [f"-r {_REQUIREMENTS}"]
    packages = [f"python={python}", "pip", {"pip": listed}]
    conda = {"channels": ["conda-forge"], "dependencies": packages}
    write_text(folder / _REQUIREMENTS, _requirements())
    write_text(folder / _VIRTUALENV, yaml.safe_dump({"python": python, "dependencies": listed}))
    write_text(folder / _CONDA, yaml.safe_dump(conda))
    model = Model(artifact_path=REGISTERED, run_id=run, signature=_signature(seconds, seed))
    model.add_flavor(
        "python_function",
        loader_module=LOADER,
        python_version=python,
        env={"conda": _CONDA, "virtualenv": _VIRTUALENV},
    )
    write_text(folder / "MLmodel", model.to_yaml())


def _signature(seconds: float, seed: int) -> ModelSignature:
    """Without one, MLflow drops `params`. It has no inputs, whose columns MLflow would enforce."""
    outputs = [
        ColSpec(DataType.string, "problem"),
        ColSpec(DataType.double, "cost"),
        ColSpec(DataType.double, "bound", required=False),
        ColSpec(DataType.boolean, "optimal"),
        ColSpec(DataType.double, "seconds"),
        ColSpec(AnyType(), "plan"),
        ColSpec(AnyType(), "model", required=False),
        ColSpec(DataType.string, "fallback", required=False),
        ColSpec(AnyType(), "warnings"),
    ]
    params = [
        ParamSpec("time", DataType.double, float(seconds)),
        ParamSpec("seed", DataType.long, seed),
        ParamSpec("strict", DataType.boolean, False),
    ]
    return ModelSignature(outputs=Schema([*outputs]), params=ParamSchema(params))


def _requirements() -> str:
    """planloop is only a comment: whatever PyPI has under that name is not this project."""
    lines = [f"# Also install planloop {metadata.version('planloop')} or later, from its source."]
    for requirement in metadata.requires("planloop") or ():
        if "extra ==" not in requirement:
            library = re.split(r"[^\w.-]", requirement)[0]
            # No index but the maker's has a local version such as `+cpu`.
            lines.append(f"{library}=={metadata.version(library).partition('+')[0]}")
    return "\n".join([*lines, ""])
