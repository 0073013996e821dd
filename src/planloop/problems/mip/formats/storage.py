"""A stored period: the model's arrays in one compressed file, which loads in milliseconds."""

import hashlib
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from planloop.core.errors import InputError
from planloop.problems.mip.instance import Instance, NameList

_FILE = "model.npz"
# Each field of an instance, as a message names it.
_PARTS = {
    "variables": "variables",
    "rows": "rows",
    "maximises": "sense",
    **dict.fromkeys(("offset", "costs"), "objective"),
    **dict.fromkeys(("lower", "upper"), "bounds"),
    "whole": "integer variables",
    **dict.fromkeys(("low", "high"), "right-hand sides"),
    **dict.fromkeys(("starts", "columns", "weights"), "coefficients"),
}


def store_period(instance: Instance, folder: Path) -> None:
    """Write the whole model, so that it does not depend on the base."""
    np.savez_compressed(folder / _FILE, **_arrays(instance))


def load_period(folder: Path, base: Instance) -> Instance:
    """Read a stored model. What equals the base's is shared with it, to spare memory."""
    path, usual = folder / _FILE, _arrays(base)
    try:
        # The archive's checksums find any damage.
        with path.open("rb") as file, np.load(file) as stored:
            arrays = {name: stored[name] for name in _PARTS}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        fault = "this stored model is missing or damaged."
        raise InputError(f"{path}: {fault} Ingest its file again with --replace.") from None
    fields = {
        name: getattr(base, name) if np.array_equal(array, usual[name]) else _field(array)
        for name, array in arrays.items()
    }
    return Instance(str(folder), **fields)


def fingerprint(instance: Instance) -> str:
    """A hash of the model, whatever its file's name and compression."""
    parts = (hashlib.sha256(array.tobytes()).digest() for array in _arrays(instance).values())
    return hashlib.sha256(b"".join(parts)).hexdigest()


def differences(one: Instance, other: Instance) -> list[str]:
    """The parts in which two models differ, such as "the bounds"."""
    ones, others = _arrays(one), _arrays(other)
    changed = (name for name in _PARTS if not np.array_equal(ones[name], others[name]))
    return list(dict.fromkeys(f"the {_PARTS[name]}" for name in changed))


def _arrays(instance: Instance) -> dict[str, Any]:
    fields = {name: getattr(instance, name) for name in _PARTS}
    for name in ("variables", "rows"):
        fields[name] = np.frombuffer(fields[name].text.encode(), np.uint8)
    return {name: np.asarray(value) for name, value in fields.items()}


def _field(array: Any) -> Any:
    if array.dtype == np.uint8:
        return NameList(array.tobytes().decode())
    return array if array.ndim else array.item()
