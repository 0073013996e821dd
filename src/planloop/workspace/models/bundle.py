"""What a registered model carries of its pipeline, so that it can plan without the workspace.

`pipeline.zip` holds `serving.json`, `base/` and the newest of `periods/`. `checksums.json` covers
that file and the manifest. Every later release must read this layout.
"""

import io
import json
import zipfile
from collections.abc import Iterable
from pathlib import Path

from planloop.core.results.record import Stored
from planloop.core.solving import Json
from planloop.workspace.files import checksums, files_under, write_json
from planloop.workspace.models.storage import DamagedModelError

FORMAT = 1
HISTORY_BYTES = 2**20
"""Compressed. Every run stores a bundle, so it must not grow with the history."""
# Readers take column types and ids from this many periods, so those get more room.
RECENT_PERIODS, RECENT_BYTES = 10, 16 * 2**20

_ARCHIVE, _SERVING, _CHECKSUMS = "pipeline.zip", "serving.json", "checksums.json"
_CHECKSUMMED = (_ARCHIVE, "manifest.json")


class Serving(Stored):
    """The content of `serving.json`: where a model came from, and its pipeline's config."""

    format: int = FORMAT
    pipeline: str
    version: int
    run: str
    data_version: str
    config: Json
    """The sections that reading and solving need, but for the method's."""


def write_bundle(model: Path, serving: Serving, data: Path) -> None:
    """Add the bundle to a model's folder. `data` is the pipeline's folder, as it was pinned."""
    with zipfile.ZipFile(model / _ARCHIVE, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_SERVING, serving.model_dump_json(indent=1))
        _add(archive, data, files_under(data / "base"))
        _add(archive, data, _newest_that_fit(data))
    write_json(model / _CHECKSUMS, _checksums(model))


def unpack_bundle(model: Path, target: Path) -> Serving:
    """Verify a model's bundle, and unpack it so that `target` looks like `data/NAME`."""
    try:
        if json.loads((model / _CHECKSUMS).read_bytes()) != _checksums(model):
            raise DamagedModelError(f"the model in {model} is damaged (a checksum differs)")
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "its checksums are not valid"
        raise DamagedModelError(f"the model in {model} is damaged ({cause})") from error
    with zipfile.ZipFile(model / _ARCHIVE) as archive:
        stored = json.loads(archive.read(_SERVING))
        if stored["format"] > FORMAT:
            raise DamagedModelError(f"a newer planloop wrote the model in {model}. Upgrade it.")
        archive.extractall(target)
    return Serving.model_validate(stored)


def _newest_that_fit(data: Path) -> Iterable[Path]:
    used = 0
    for count, period in enumerate(sorted(data.glob("periods/*/"), reverse=True), 1):
        files = files_under(period)
        used += _packed_size(data, files)
        if used > (RECENT_BYTES if count <= RECENT_PERIODS else HISTORY_BYTES):
            return
        yield from files


def _packed_size(data: Path, files: Iterable[Path]) -> int:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        _add(archive, data, files)
    return buffer.tell()


def _add(archive: zipfile.ZipFile, data: Path, files: Iterable[Path]) -> None:
    for path in files:
        archive.write(path, path.relative_to(data))


def _checksums(model: Path) -> dict[str, str]:
    return checksums(model, (model / name for name in _CHECKSUMMED))
