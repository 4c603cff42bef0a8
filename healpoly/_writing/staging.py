"""Outputs appear whole or not at all: they are written in a hidden folder beside their place, then moved."""

from __future__ import annotations

import errno
import glob
import os
import shutil
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._kernels.errors import HealpolyError

# Files that belong to another, and would describe the old one after an overwrite.
_COMPANIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm"),
}


def check_target(path: Path, overwrite: bool) -> None:
    if not path.parent.is_dir():
        raise HealpolyError(f"the folder {path.parent} does not exist: create it first")
    if path.is_dir():
        raise HealpolyError(f"{path} is a folder: give a file's name")
    for existing in (path, *_companions(path)):
        if os.path.lexists(existing) and not overwrite:
            raise HealpolyError(f"{existing} exists: pass --overwrite to replace it")


@contextmanager
def staged(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Yield where to write. Other files made beside it move along; folders do not."""
    check_target(path, overwrite)
    prefix = f".{path.name[:100]}.healpoly-{socket.gethostname()}-"
    _remove_abandoned(path.parent, prefix)
    try:
        folder = Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-", dir=path.parent))
    except OSError as error:
        raise HealpolyError(
            f"cannot write in {path.parent} ({error.strerror}): choose another folder"
        ) from None
    try:
        yield folder / path.name
        files = sorted(
            (each for each in folder.iterdir() if each.is_file()), key=lambda each: each.name == path.name
        )
        for file in files:
            with file.open("r+b") as handle:
                os.fsync(handle.fileno())  # a full disk may show only now
        check_target(path, overwrite)
        if len(files) > 1:
            path.unlink(missing_ok=True)  # an old Shapefile must not be read with new parts
        for stale in _companions(path):
            stale.unlink(missing_ok=True)
        for file in files:
            os.replace(file, path.parent / file.name)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise HealpolyError(
                f"cannot write {path} ({os.strerror(error.errno)}): make room, and run again"
            ) from None
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _companions(path: Path) -> list[Path]:
    return [path.with_suffix(ending) for ending in _COMPANIONS.get(path.suffix.lower(), ())]


def _remove_abandoned(parent: Path, prefix: str) -> None:
    """What a run that was killed outright could not clear away."""
    if os.name != "posix":  # elsewhere signal 0 is no harmless question
        return
    for folder in parent.glob(f"{glob.escape(prefix)}*"):
        try:
            os.kill(int(folder.name.removeprefix(prefix).split("-")[0]), 0)
        except ProcessLookupError:
            shutil.rmtree(folder, ignore_errors=True)
        except (ValueError, OverflowError, PermissionError):
            continue
