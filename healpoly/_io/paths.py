"""Paths as users write them, to the places that they mean. Every argument that names a file passes here."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Union

from .._core.errors import HealpolyError, UsageError
from .addresses import is_address

PathLike = Union[str, "os.PathLike[str]"]

# A Path keeps only one of the two slashes after a scheme, and on Windows turns all of them round.
_ADDRESS_IN_A_PATH = re.compile(r"(?i:s3|gs|gcs|https?):[/\\](?![/\\])")


def place_of(path: PathLike) -> str:
    """Give the path or address as text, with the home folder in place of a leading ~."""
    if not isinstance(path, (str, os.PathLike)):
        raise UsageError(f"a {type(path).__name__} is no path: give a file, a folder, a glob or an address")
    text = os.fspath(path)
    if _ADDRESS_IN_A_PATH.match(text) and not os.path.lexists(text):
        return text.replace("\\", "/").replace(":/", "://", 1)
    # A file may well have such a name, as Excel's ~$a.xlsx has.
    if text.startswith("~") and not os.path.lexists(text):
        return os.path.expanduser(text)
    return text


def output_path(path: PathLike) -> Path:
    """Give the place on this machine that an output is to take."""
    place = place_of(path)
    if is_address(place):
        raise HealpolyError("an output cannot go to an address: write it here, and copy it there")
    return Path(place)
