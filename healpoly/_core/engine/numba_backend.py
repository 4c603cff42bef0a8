"""The numba back end: scalar forms of ``ops``, and the compiling and caching of kernels.

Importing this module imports numba, so only ``when_to_compile`` does, and only when the work repays it. There
is no ``fastmath``: every operation rounds as it does in NumPy.
"""

from __future__ import annotations

import functools
import hashlib
import operator
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, overload, register_jitable

from . import ops
from .loops import STAGES, run_stages
from .ops import Stage, read_only

if numba.config.DISABLE_JIT:
    raise ImportError("NUMBA_DISABLE_JIT is set")

_OPTIONS = {"error_model": "numpy", "_nrt": False}
_INLINE = {**_OPTIONS, "forceinline": True}
# The widest integer whose vectors convert to and from floats. numba's cache is keyed by the CPU too.
_Convertible = np.int64 if "+avx512dq" in get_host_cpu_features() else np.int32


def _scalar_form(function: Callable[..., Any], form: Callable[..., Any]) -> None:
    overload(function, jit_options=_INLINE, strict=False)(lambda *_: form)


@intrinsic
def _count_trailing_zeros(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return value(value), emit


_scalar_form(ops.where, lambda condition, yes, no: yes if condition else no)
_scalar_form(ops.minimum, lambda value, bound: value if value < bound else bound)
_scalar_form(ops.maximum, lambda value, bound: value if value > bound else bound)
_scalar_form(ops.floor, lambda value: np.floor(value))
_scalar_form(ops.to_int, lambda value: np.int64(_Convertible(value)))
_scalar_form(ops.to_float, lambda value: np.float64(_Convertible(value)))
_scalar_form(ops.to_long, lambda value: np.int64(value))
_scalar_form(ops.shift_down, lambda value, places: np.int64(np.uint64(value) >> np.uint64(places & 63)))
_scalar_form(ops.trailing_zeros, lambda value: _count_trailing_zeros(value))


@overload(ops.quotient, jit_options=_INLINE, strict=False)
def _quotient(value: Any, divisor: Any) -> Any:
    if isinstance(divisor, types.Float):
        return lambda value, divisor: ops.to_int((ops.to_float(value) + 0.5) * (1.0 / divisor))
    return lambda value, divisor: operator.floordiv(value, divisor)


def _chain(stages: Sequence[Stage]) -> Callable[..., int]:
    name = "_".join([stages[-1].__module__.rpartition(".")[2], *(stage.__name__ for stage in stages)])
    STAGES[name] = stages

    def chain(inputs: Any, outputs: Any, constants: Any) -> Any:
        return run_stages(name, inputs, outputs, constants)

    chain.__name__ = name
    return chain


@functools.cache
def _source_version() -> str:
    """Give a key that changes with any source that could be compiled.

    numba sees a change to one file alone, but formulas call those of others. So the key takes in the whole
    core, and no list of folders can miss one.
    """
    core = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{__name__} {numba.__version__}".encode())
    for path in sorted(core.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_registered: set[Stage] = set()


def _register_formulas() -> None:
    for function in ops.FORMULAS:
        if function not in _registered:
            register_jitable(**_INLINE)(function)
            _registered.add(function)


class Routine:
    """A compiled function, cached on disk where that is possible."""

    def __init__(self, function: Callable[..., Any], allocates: bool = False) -> None:
        _register_formulas()
        options = {**_OPTIONS, "_nrt": allocates}
        # numba names its cache files after this. It writes the index before the code, so under a name that
        # two releases shared, a failed write would leave the new index pointing at the old code.
        function.__qualname__ = f"{function.__name__}_{_source_version()}"
        self._uncached = numba.njit(nogil=True, **options)(function)
        try:
            self._function = numba.njit(nogil=True, cache=True, **options)(function)
        except RuntimeError:  # neither the installation nor the home folder can be written
            self._function = self._uncached

    def __call__(self, *arguments: object) -> object:
        try:
            return self._function(*arguments)
        except Exception:  # a full disk or a damaged cache; any other fault comes again below
            self._function = self._uncached
            return self._function(*arguments)


class Loop:
    """A kernel's stages as one routine."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._routine = Routine(_chain(stages))

    def __call__(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray], constants: tuple) -> bool:
        return bool(self._routine(tuple(map(read_only, inputs)), tuple(outputs), constants))
