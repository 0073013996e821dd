"""The listings of old data versions, packed into one file.

DVC stores a version as a *listing* of all its files, so a history that is pinned each week takes
quadratic room. The pack has one line of JSON for each listing, with only the entries that differ
from the line before. A listing comes out byte for byte as DVC wrote it, so its hash verifies it.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

Listing: TypeAlias = Mapping[str, str]
"""Each file's hash, by its path below `data/`."""


def as_dvc_writes(listing: Listing) -> bytes:
    """The content of a listing's `.dir` file."""
    return json.dumps(
        [{"md5": listing[path], "relpath": path} for path in sorted(listing)]
    ).encode()


def pack_lines(listings: Iterable[tuple[str, Listing]]) -> Iterator[bytes]:
    """The lines of a pack of these versions and their listings."""
    last: Listing = {}
    for version, listing in listings:
        added, removed = dict(sorted(listing.items() - last.items())), last.keys() - listing.keys()
        line = {"version": version, "added": added, "removed": sorted(removed)}
        yield json.dumps(line).encode() + b"\n"
        last = dict(listing)


def unpack(pack: Path) -> Iterator[tuple[str, Listing]]:
    """Each version in the pack, up to any damage. Its listing holds only until the next one."""
    listing: dict[str, str] = {}
    for line in pack.read_bytes().splitlines() if pack.exists() else ():
        try:
            change = json.loads(line)
            for path in change["removed"]:
                del listing[path]
            listing.update(change["added"])
            version = change["version"]
        except (ValueError, LookupError, TypeError):
            return
        yield version, listing
