"""When numba is worth its wait."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any, Callable

from ..errors import HealpolyError
from . import forks, settings

# A kernel is compiled once NumPy has done so much work for it that more is likely to follow.
_WORK_BEFORE_IMPORT = 1_000_000
_WORK_BEFORE_COMPILE = 100_000
_ROWS_THAT_REPAY = 25_000_000
_SMALL_CALL = 2048  # never waits for the compiler
_CALL_OVERHEAD = 1000  # in elements

_COMPILER = f"{__package__}.numba_backend"

Compiled = Callable[..., Any]  # numba keeps no annotations

_work_before_import = _WORK_BEFORE_IMPORT


@contextmanager
def all_work_of_process(rows: float) -> Iterator[None]:
    """Declare a run on files, which as a rule is all that a process does: a short one does without numba."""
    global _work_before_import
    _work_before_import = 2 * _ROWS_THAT_REPAY if rows < _ROWS_THAT_REPAY else _WORK_BEFORE_IMPORT
    try:
        yield
    finally:
        _work_before_import = _WORK_BEFORE_IMPORT


class Compilation:
    """``build`` gets the module ``numba_backend``, and returns what to call."""

    def __init__(self, build: Callable[[ModuleType], Compiled]) -> None:
        self._build, self._work_done = build, 0
        self._compiled: Compiled | None = None

    def for_work(self, size: int) -> Compiled | None:
        """Give the compiled form, or None where NumPy is to do these elements."""
        forced = settings.forced_backend()
        if forced == "numpy" or size == 0:
            return None
        if self._compiled is None:
            self._work_done += size + _CALL_OVERHEAD
            needed = _WORK_BEFORE_COMPILE if _COMPILER in sys.modules else _work_before_import
            if not forced and (size < _SMALL_CALL or self._work_done < needed or not settings.may_wait()):
                return None
            with forks.SETTING_UP:
                compiler, failure = _load_compiler()
                self._compiled = None if compiler is None else self._build(compiler)
            if compiler is None and forced:
                raise HealpolyError(
                    f"HEALPOLY_BACKEND is numba, but numba does not work here ({failure}): "
                    "install it, or unset HEALPOLY_BACKEND"
                )
        return self._compiled

    def if_loaded(self, size: int) -> Compiled | None:
        """Give the compiled form only if numba is loaded, for a gain too small to repay the loading."""
        return self.for_work(size) if _COMPILER in sys.modules else None


@functools.cache
def _load_compiler() -> tuple[ModuleType | None, str]:
    try:
        from . import numba_backend
    except Exception as failure:  # a numba built for another NumPy fails in many ways
        return None, f"{type(failure).__name__}: {failure}"
    return numba_backend, ""
