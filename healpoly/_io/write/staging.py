"""Which places an output may take. It is written aside, and appears there whole or not at all."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager
from pathlib import Path

from ..._core.engine.staging import companions, written_aside
from ..._core.errors import HealpolyError
from ..._core.formats import ZARR, format_of
from ..._core.hints import Hint
from ..read.finding import is_zarr


def check_target(path: Path, overwrite: bool) -> None:
    if not path.parent.is_dir():
        raise HealpolyError(f"the folder {path.parent} does not exist: create it first")
    if path.is_dir() and not (format_of(path) == ZARR and is_zarr(path)):
        raise HealpolyError(f"{path} is a folder: give a file's name")
    for existing in (path, *companions(path)):
        if os.path.lexists(existing) and not overwrite:
            raise HealpolyError(f"{existing} exists: {Hint.OVERWRITE} to replace it")


def staged(path: Path, overwrite: bool = True) -> AbstractContextManager[Path]:
    return written_aside(path, lambda: check_target(path, overwrite))
