"""The objects that an address stands for: one, a Zarr store, all under a prefix, or those of a glob."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import NamedTuple

from ...addresses import is_web, shown
from .failures import MissingError, RefusedError, StoreError
from .objects import StoredObject, store_of

ZARR_MARKS = ("zarr.json", ".zgroup")
WILD = re.compile(r"[*?[]")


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
    root, is_glob, itself, found = address.rstrip("/"), bool(WILD.search(address)), [], []
    # Whoever may read an object need not be allowed to list, and is then refused what is not there.
    absent = (MissingError, RefusedError) if root.lower().endswith(".zarr") else (MissingError,)
    if not address.endswith("/"):
        with suppress(*absent):
            itself = [StoredObject(store, address, store.size(address))]
        if itself and itself[0].size:  # an empty object may only mark a folder
            return Listing(itself)
    for mark in ZARR_MARKS:
        with suppress(MissingError, RefusedError):
            store.size(f"{root}/{mark}")
            return Listing([StoredObject(store, root, None, is_zarr=True)])
    with suppress(*([RefusedError] if itself or is_glob else [])):  # a name may only look like a glob
        found = [StoredObject(store, *each) for each in store.listing(root).items()]
    if itself and not found:
        return Listing(itself)
    is_glob = is_glob and not found
    if is_glob:
        root = WILD.split(address)[0].rpartition("/")[0].rstrip("/")
        found = [StoredObject(store, *each) for each in store.listing(root).items()]
        folders = (each.address.rpartition("/")[0] for each in found if each.path.name in ZARR_MARKS)
        found += [StoredObject(store, each, None, is_zarr=True) for each in dict.fromkeys(folders)]
        found = [each for each in found if matches(each.path.parts, PurePosixPath(address).parts)]
    if not found:
        raise MissingError.at(address)
    return Listing(found, root, is_glob)


def names_in(listing: Listing, folder: str) -> list[str]:
    """List the names directly in a folder of the same bucket. Give None if that may not be listed."""
    try:
        found = listing.objects[0].store.listing(folder, recursive=False)
    except (RefusedError, MissingError):
        return []
    return [address.rpartition("/")[2] for address in found]


def matches(parts: Sequence[str], pattern: Sequence[str], is_start: bool = False) -> bool:
    """Tell whether a path fits a glob; or with ``is_start``, whether a path below it could."""
    if not pattern or not parts:
        return bool(pattern) if is_start else not pattern and not parts
    if pattern[0] == "**":
        rests = (parts[skip:] for skip in range(len(parts)))
        return is_start or len(pattern) == 1 or any(matches(rest, pattern[1:]) for rest in rests)
    # A folder may be named run[1].
    return (parts[0] == pattern[0] or fnmatchcase(parts[0], pattern[0])) and matches(
        parts[1:], pattern[1:], is_start
    )
