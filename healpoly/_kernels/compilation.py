"""When numba is worth its wait."""

from __future__ import annotations

import functools
import sys
from typing import Any, Callable

from . import forks, settings
from .errors import HealpolyError

# A kernel is compiled once NumPy has done about as much work for it as loading it would take.
_WORK_BEFORE_IMPORT = 1_000_000
_WORK_BEFORE_COMPILE = 100_000
_SMALL_CALL = 2048  # never waits for the compiler
_CALL_OVERHEAD = 1000  # in elements

_COMPILER = f"{__package__}.compiler"


class Compilation:
    """``build`` gets the module ``compiler``, and returns what to call."""

    def __init__(self, build: Callable[[Any], Any]) -> None:
        self._build, self._work_done = build, 0
        self._compiled: Any = None

    def for_work(self, size: int) -> Any:
        """The compiled form, or None where NumPy is to do these elements."""
        forced = settings.forced_backend()
        if forced == "numpy" or size == 0:
            return None
        if self._compiled is None:
            self._work_done += size + _CALL_OVERHEAD
            needed = _WORK_BEFORE_COMPILE if _COMPILER in sys.modules else _WORK_BEFORE_IMPORT
            if not forced and (size < _SMALL_CALL or self._work_done < needed or not settings.may_wait()):
                return None
            with forks.SETTING_UP:
                compiler, failure = _load_compiler()
                self._compiled = compiler and self._build(compiler)
            if compiler is None and forced:
                raise HealpolyError(
                    f"HEALPOLY_BACKEND is numba, but numba does not work here ({failure}): "
                    "install it, or unset HEALPOLY_BACKEND"
                )
        return self._compiled


def read_only(array: Any) -> Any:
    """Writable and read-only arrays would be compiled apart, and a loop cannot index a tuple of both."""
    view = array.view()
    view.flags.writeable = False
    return view


@functools.cache
def _load_compiler() -> tuple[Any, str]:
    try:
        from . import compiler
    except Exception as failure:  # a numba built for another NumPy fails in many ways
        return None, f"{type(failure).__name__}: {failure}"
    return compiler, ""
