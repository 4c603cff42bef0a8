"""The environment variables that healpoly obeys. They are read at each call."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import HealpolyError

_local = threading.local()


def forced_backend() -> str:
    """Return "numpy", "numba", or "" to choose by the size of the work."""
    name = os.environ.get("HEALPOLY_BACKEND", "").strip().lower()
    if name not in ("", "numpy", "numba"):
        raise HealpolyError(f"HEALPOLY_BACKEND is {name!r}: set it to numpy or numba, or unset it")
    return name


@contextmanager
def one_thread(applies: bool) -> Iterator[None]:
    """Keep healpoly to one thread, for a caller that keeps the cores busy with threads of its own."""
    _local.alone = applies
    try:
        yield
    finally:
        _local.alone = False


@contextmanager
def no_waiting() -> Iterator[None]:
    """Leave kernels that are not compiled yet on NumPy, so that a user interface's thread never waits."""
    _local.hurried = True
    try:
        yield
    finally:
        _local.hurried = False


def may_wait() -> bool:
    return not getattr(_local, "hurried", False)


def thread_count() -> int:
    if getattr(_local, "alone", False):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _positive_number("HEALPOLY_THREADS", cores))


def max_cells() -> int:
    return _positive_number("HEALPOLY_MAX_CELLS", 200_000_000)


def _positive_number(name: str, default: int) -> int:
    text = os.environ.get(name, "").strip()
    try:
        number = int(float(text)) if text else default
    except (ValueError, OverflowError):
        number = 0
    if number < 1:
        raise HealpolyError(f"{name} is {text!r}: set it to a whole number from 1 up, or unset it")
    return number
