"""Outputs appear whole or not at all: they are written in a hidden folder beside their place, then moved."""

from __future__ import annotations

import errno
import os
import shutil
import socket
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Callable

from ..errors import HealpolyError
from ..formats import SHAPEFILE, format_of

_IN_USE = "in-use"
_ON_WINDOWS = os.name == "nt"


@contextmanager
def written_aside(path: Path, check: Callable[[], None] = lambda: None) -> Iterator[Path]:
    """Yield where to write. Other files made beside it move along; other folders do not.

    ``check`` may refuse the place: before the work, and again before the move.
    """
    check()
    try:
        with _hidden_folder(path) as folder:
            yield folder / path.name
            _move_into_place(folder, path, check)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise HealpolyError(
                f"cannot write {path} ({os.strerror(error.errno)}): make room, and run again"
            ) from None
        raise


@contextmanager
def _hidden_folder(path: Path) -> Iterator[Path]:
    # Not the output's name itself, which may be as long as the system allows.
    prefix = f".healpoly-{zlib.crc32(os.fsencode(f'{socket.gethostname()}/{path.name}')):08x}-"
    for earlier in path.parent.glob(f"{prefix}*"):
        if _is_abandoned(earlier):
            shutil.rmtree(earlier, ignore_errors=True)
    folder = path.parent / f"{prefix}{os.getpid()}-{os.urandom(3).hex()}"
    try:
        folder.mkdir()  # mkdtemp's would be private, and on Windows files keep that when they move out
    except OSError as error:
        raise HealpolyError(
            f"cannot write in {path.parent} ({error.strerror}): choose another folder"
        ) from None
    try:
        with (folder / _IN_USE).open("wb"):
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _is_abandoned(folder: Path) -> bool:
    """Tell whether the folder was left by a run that was killed outright."""
    if _ON_WINDOWS:  # there signal 0 is no harmless question, but a file in use cannot be deleted
        try:
            (folder / _IN_USE).unlink(missing_ok=True)
        except OSError:
            return False
        return True
    try:
        os.kill(int(folder.name.split("-")[2]), 0)
    except ProcessLookupError:
        return True
    except (ValueError, OverflowError, PermissionError):
        pass
    return False


def _move_into_place(folder: Path, path: Path, check: Callable[[], None]) -> None:
    files = [each for each in folder.iterdir() if each.is_file() and each.name != _IN_USE]
    made = folder / path.name
    for file in [*files, *filter(Path.is_file, made.rglob("*"))]:
        with file.open("r+b") as handle:
            os.fsync(handle.fileno())  # a full disk may show only now
    check()
    try:
        if made.is_dir():
            return _move_folder(made, path)
        if len(files) > 1:
            path.unlink(missing_ok=True)  # an old Shapefile must not be read with new parts
        for stale in companions(path):
            stale.unlink(missing_ok=True)
        for file in sorted(files, key=lambda each: each.name == path.name):
            os.replace(file, path.parent / file.name)
    except PermissionError as error:
        raise HealpolyError(
            f"cannot replace {path} ({error.strerror}): close it if a program has it open, "
            "or choose another name"
        ) from None


def _move_folder(made: Path, path: Path) -> None:
    """No system replaces a folder in one step, so the old one moves aside, and back if the new one fails."""
    aside = made.with_name("replaced")
    try:
        if os.path.lexists(path):
            os.rename(path, aside)
        os.rename(made, path)
    finally:
        if os.path.lexists(aside) and not os.path.lexists(path):
            os.rename(aside, path)


def companions(path: Path) -> list[Path]:
    """Give the files that exist beside ``path``, and would describe the old one after an overwrite."""
    format = format_of(path)
    possible = []
    for ending in (*format.parts, *format.sidecars, *format.caches):
        if ending.startswith("+"):
            possible.append(path.with_name(path.name + ending[1:]))
        elif format == SHAPEFILE:  # a.tfw, by contrast, may as well be that of a.tiff
            possible += [path.with_suffix(ending), path.with_suffix(ending.upper())]
    return [companion for companion in possible if os.path.lexists(companion)]
