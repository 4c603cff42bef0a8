"""The vocabulary of formulas.

A formula is a small pure function without branches, marked ``@formula``. It uses arithmetic,
comparisons, ``& | ^ << >>`` (never ``~`` on a truth value) and the functions here. The same text then
runs on Python numbers, on NumPy blocks, and inside a numba loop, where ``numba_backend`` supplies the
functions' scalar forms. All three round alike, so they give the same bits. So does the SQL that ``_sql``
writes by running a formula on symbols, which pass for NumPy blocks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Callable, TypeVar

import numpy as np

# Each is one value or a block of them, by the back end.
Real = Any
Whole = Any
Truth = Any
Value = Any  # real or whole

Stage = Callable[..., tuple]

_Function = TypeVar("_Function", bound=Callable[..., Any])

FORMULAS: list[Callable[..., Any]] = []


def formula(function: _Function) -> _Function:
    FORMULAS.append(function)
    return function


def where(condition: Truth, yes: Value, no: Value) -> Value:
    if type(condition) is bool:
        return yes if condition else no
    return np.where(condition, yes, no)


def minimum(value: Value, bound: Value) -> Value:
    if type(value) is float:
        return value if value < bound else bound
    return np.minimum(value, bound)


def maximum(value: Value, bound: Value) -> Value:
    if type(value) is float:
        return value if value > bound else bound
    return np.maximum(value, bound)


def floor(value: Real) -> Real:
    return float(math.floor(value)) if type(value) is float else np.floor(value)


def to_int(value: Real) -> Whole:
    """Truncate a value below 2**31 in size: without AVX-512 only that conversion vectorises."""
    return int(value) if type(value) is float else value.astype(np.int64)


def to_float(value: Whole) -> Real:
    """Convert an integer below 2**31 in size."""
    return float(value) if type(value) is int else value.astype(np.float64)


def to_long(value: Real) -> Whole:
    """Truncate a value of any size."""
    return to_int(value)


def shift_down(value: Whole, places: Whole) -> Whole:
    """Work out ``>>`` for a value that is not negative. AVX2 has no signed 64-bit shift."""
    return value >> places


def quotient(value: Whole, divisor: float) -> Whole:
    """Work out ``//``. A float divisor promises a value in 0..2**31, which lets the division vectorise."""
    return value // int(divisor)


def trailing_zeros(value: Whole) -> Whole:
    """Give the place of the lowest set bit. For 0 it is unspecified."""
    if type(value) is int:
        return (value & -value).bit_length() - 1
    if hasattr(value, "trailing_zeros"):  # a symbol, which has no bits to view
        return value.trailing_zeros()
    return (np.asarray(value & -value, np.float64).view(np.int64) >> 52) - 1023


@formula
def clamp(value: Value, low: Value, high: Value) -> Value:
    return minimum(maximum(value, low), high)


@formula
def polynomial(blocks: Sequence[Sequence[float]], x: Real) -> Real:
    """Evaluate cubics in x, the highest first, joined by powers of x⁴: a short chain of dependence."""
    square = x * x
    fourth = square * square
    total = _cubic(blocks[0], x, square)
    for index in range(1, len(blocks)):
        total = total * fourth + _cubic(blocks[index], x, square)
    return total


@formula
def _cubic(terms: Sequence[float], x: Real, square: Real) -> Real:
    return (terms[0] + terms[1] * x) + (terms[2] + terms[3] * x) * square


def read_only(array: np.ndarray) -> np.ndarray:
    """Writable and read-only arrays would be compiled apart, and a loop cannot index a tuple of both."""
    view = array.view()
    view.flags.writeable = False
    return view
