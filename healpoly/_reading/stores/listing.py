"""The objects that an address stands for: one, a Zarr store, all under a prefix, or those of a glob."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import NamedTuple

from .addresses import is_web, shown
from .failures import MissingError, RefusedError, StoreError
from .objects import StoredObject, store_of

ZARR_MARKS = ("zarr.json", ".zgroup")
_WILD = re.compile(r"[*?[]")


class Listing(NamedTuple):
    objects: list[StoredObject]
    root: str | None = None  # the prefix that was listed; None for one object
    is_glob: bool = False


def objects_at(address: str) -> Listing:
    store = store_of(address)
    if is_web(address):
        if any(part.lower().endswith(".zarr") for part in shown(address).split("/")[3:]):
            return Listing([StoredObject(store, address, None, is_zarr=True)])
        if shown(address).endswith("/") and shown(address) == address:
            raise StoreError(f"{address}: a web server cannot be listed: name one file")
        return Listing([StoredObject(store, address, store.size(address))])
    is_glob = bool(_WILD.search(address))
    if not address.endswith("/"):
        # Whoever may read an object need not be allowed to list, and a key may look like a glob.
        with suppress(MissingError):
            return Listing([StoredObject(store, address, store.size(address))])
    root = (_WILD.split(address)[0].rpartition("/")[0] if is_glob else address).rstrip("/")
    if not is_glob:
        for mark in ZARR_MARKS:
            with suppress(MissingError):
                store.size(f"{root}/{mark}")
                return Listing([StoredObject(store, root, None, is_zarr=True)])
    found = [StoredObject(store, *each) for each in store.listing(root).items()]
    if is_glob:
        folders = (each.address.rpartition("/")[0] for each in found if each.path.name in ZARR_MARKS)
        found += [StoredObject(store, each, None, is_zarr=True) for each in dict.fromkeys(folders)]
        found = [each for each in found if _matches(each.path.parts, PurePosixPath(address).parts)]
    if not found:
        raise MissingError.at(address)
    return Listing(found, root, is_glob)


def names_in(listing: Listing, folder: str) -> list[str]:
    """Those directly in a folder of the same bucket. None if that may not be listed."""
    try:
        found = listing.objects[0].store.listing(folder, recursive=False)
    except (RefusedError, MissingError):
        return []
    return [address.rpartition("/")[2] for address in found]


def _matches(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    if not pattern or not parts:
        return not pattern and not parts
    if pattern[0] == "**":
        return len(pattern) == 1 or any(_matches(parts[skip:], pattern[1:]) for skip in range(len(parts)))
    return fnmatchcase(parts[0], pattern[0]) and _matches(parts[1:], pattern[1:])
