"""Run a chain of formulas over arrays, on NumPy or on numba.

Each stage takes the values of the stage before it and then the call's constants. The last stage
returns the results followed by one truth value, "this input was bad". Checking thus costs no pass of
its own, and the caller looks for the culprit only when there is one.

Neither back end makes a temporary array that grows with the input.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import HealpolyError
from . import settings, threads
from .ops import Stage, Value
from .when_to_compile import Compilation, Compiled

_NUMPY_BLOCK = 8192  # a formula's temporaries stay in the L2 cache
_COPY_BLOCK = 65536  # for compiled calls on input that must first be converted
_LEAST_PER_THREAD = 65536


class Kernel:
    """A chain of stages. Several short loops vectorise better than one long one.

    ``takes`` and ``gives`` spell the arrays' types: "d" for float64, "q" for int64, "?" for bool. With
    a ``width``, the first result is a tuple of that many values and its array gains a last axis.
    """

    def __init__(self, *stages: Stage, takes: str, gives: str, width: int = 0) -> None:
        self._stages = stages
        self._takes = [np.dtype(np.int64 if code == "q" else code) for code in takes]
        self._gives = [np.dtype(np.int64 if code == "q" else code) for code in gives]
        self._last_axes = [(width,) if width and place == 0 else () for place in range(len(gives))]
        self._compilation = Compilation(lambda compiler: compiler.Loop(stages))

    def __call__(self, *arrays: np.ndarray, constants: tuple) -> tuple[Value, ...]:
        """Broadcast the arrays; return the results, and whether any input was bad."""
        shape = arrays[0].shape
        if any(array.shape != shape for array in arrays):
            shape = common_shape(*arrays)
            arrays = tuple(np.broadcast_to(array, shape) for array in arrays)
        size = math.prod(shape)
        inputs = [a.reshape(-1) if a.flags.c_contiguous or a.ndim == 1 else a for a in arrays]
        outputs = [np.empty((size, *axis), dtype) for axis, dtype in zip(self._last_axes, self._gives)]
        if loop := self._compilation.for_work(size):
            bad = self._run_compiled(loop, inputs, outputs, constants)
        else:
            bad = self._run_numpy(inputs, outputs, constants)
        return (*(output.reshape(shape + output.shape[1:]) for output in outputs), bad)

    def on_numbers(self, *values: Value, constants: tuple) -> tuple[Value, ...]:
        """Run the stages as they are written, on Python numbers or on one block."""
        for stage in self._stages:
            values = stage(*values, constants)
        return values

    def _block(self, inputs: Sequence[np.ndarray], start: int, stop: int) -> list[np.ndarray]:
        return [
            np.ascontiguousarray(array[start:stop] if array.ndim == 1 else array.flat[start:stop], dtype)
            for array, dtype in zip(inputs, self._takes)
        ]

    def _run_numpy(
        self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray], constants: tuple
    ) -> bool:
        any_bad = False
        with np.errstate(all="ignore"):  # both sides of a `where` are computed
            for start in range(0, len(outputs[0]), _NUMPY_BLOCK):
                stop = start + _NUMPY_BLOCK
                *results, bad = self.on_numbers(*self._block(inputs, start, stop), constants=constants)
                any_bad = any_bad or bool(np.count_nonzero(bad))
                for output, result in zip(outputs, results):
                    output[start:stop] = np.stack(result, axis=-1) if output.ndim > 1 else result
        return any_bad

    def _run_compiled(
        self, loop: Compiled, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray], constants: tuple
    ) -> bool:
        size = len(outputs[0])
        ready = all(a.flags.c_contiguous and a.dtype == dtype for a, dtype in zip(inputs, self._takes))
        step = size if ready else _COPY_BLOCK

        def run(span: tuple[int, int]) -> bool:
            any_bad = False
            for start in range(span[0], span[1], step):
                stop = min(start + step, span[1])
                targets = [output[start:stop] for output in outputs]
                any_bad |= bool(loop(self._block(inputs, start, stop), targets, constants))
            return any_bad

        if size < 2 * _LEAST_PER_THREAD:
            return run((0, size))
        parts = min(settings.thread_count(), size // _LEAST_PER_THREAD)
        return any(threads.run_all(run, [(size * i // parts, size * (i + 1) // parts) for i in range(parts)]))


def common_shape(*arrays: ArrayLike) -> tuple[int, ...]:
    shapes = [np.shape(array) for array in arrays]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise HealpolyError(
            f"the arguments have shapes {' and '.join(map(str, shapes))}: give arrays of one length"
        ) from None
