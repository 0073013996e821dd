"""The files of a stored model: facts as JSON, and arrays as safetensors. Nothing is pickled."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load, save

from planloop.core.errors import PlanloopError


def write_facts(path: Path, facts: object) -> None:
    """Write a value as JSON."""
    path.write_text(json.dumps(facts), encoding="utf-8")


def read_facts(path: Path) -> Any:
    """The value in a JSON file."""
    return json.loads(path.read_bytes())


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write named arrays as one safetensors file."""
    # safetensors writes an array's memory as it lies, whatever its strides.
    path.write_bytes(save({name: np.ascontiguousarray(array) for name, array in arrays.items()}))


def read_arrays(path: Path) -> dict[str, Any]:
    """The named arrays in a safetensors file."""
    return load(path.read_bytes())


@contextmanager
def reading(path: Path, thing: str) -> Iterator[None]:
    """Turn any failure to read a saved `thing` into one `PlanloopError` that names the path."""
    try:
        yield
    except (OSError, KeyError, TypeError, ValueError, SafetensorError) as error:
        raise PlanloopError(f"{path} is not a saved {thing} ({error}). Retrain.") from error
