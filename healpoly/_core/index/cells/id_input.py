"""Cells as users give them, to int64: ids of any integer type, tokens, and their missing values."""

from __future__ import annotations

from collections.abc import Iterator, KeysView, ValuesView
from typing import Any, cast

import numpy as np

from ...engine.checks import first_bad, is_missing, whole_array
from ...errors import ForeignCellError, HealpolyError
from ...hints import Hint
from ..formulas.ids import Layout
from . import tokens
from .arrays import Cells, Integers

_FLOATS_REFUSED = (
    "cells cannot be floats: a float keeps 53 of an id's 63 bits, so it may have lost digits. "
    f"{Hint.EXACT_IDS}"
)


def read_one(cell: Cells, layout: Layout) -> int:
    """Read one valid id or token, without the cost of arrays.

    0 for anything else, which is for ``read_ids``.
    """
    if type(cell) is int or type(cell) is np.int64:
        number = int(cell)
        return number if 0 < number <= layout.last_id and number & -number & layout.markers else 0
    return max(tokens.decode_one(cell, layout), 0) if type(cell) is str else 0


def read_ids(cells: Cells, layout: Layout, grid: object, strict: bool) -> Integers:
    """Read ids or tokens as int64.

    Unless ``strict``, what cannot be read becomes −1. ``grid`` is for messages.
    """
    array = _with_missing_as_zero(cells)
    if array.dtype.kind == "i" or array.size == 0:
        return array.astype(np.int64, copy=False)
    if array.dtype.kind == "u":
        return whole_array(array, "cells") if strict else array.astype(np.int64)
    if array.dtype.kind == "f":
        raise HealpolyError(_FLOATS_REFUSED)
    if array.dtype.kind not in "USOT":
        raise HealpolyError(f"cells must be integers or tokens, not of type {array.dtype}")
    if array.dtype.kind in "OT":
        array = np.array([_as_text(value) for value in array.flat]).reshape(array.shape)
    text = np.char.strip(array.astype(str).reshape(-1))
    result = tokens.decode(text, layout)
    for position in np.flatnonzero(result < 0):  # an id written out in full has lost nothing
        digits = str(text[position])
        if digits.isascii() and digits.isdigit() and len(digits) < 20 and int(digits) < 2**63:
            result[position] = int(digits)
        elif strict:
            bad = first_bad(array, np.arange(array.size).reshape(array.shape) == position)
            level = min(3, layout.max_level)
            (example,) = tokens.encode(np.array([layout.marker(level)]), np.array([level]), layout)
            raise ForeignCellError(
                f"{bad} is not a cell of the grid {grid}, whose tokens look like {example}"
            )
    return result.reshape(array.shape)


def _with_missing_as_zero(cells: Cells) -> np.ndarray:
    """NumPy would turn a column of integers with missing values into floats."""
    if isinstance(cells, np.ma.MaskedArray):
        return cells.filled(0)
    if isinstance(cells, (set, frozenset)):
        cells = sorted(cells, key=lambda cell: (isinstance(cell, str), cell or 0))
    elif isinstance(cells, (Iterator, KeysView, ValuesView)):
        cells = list(cells)
    dtype, column = getattr(cells, "dtype", None), cast(Any, cells)  # of libraries that need not be there
    if getattr(dtype, "kind", "") in ("i", "u") and not isinstance(dtype, np.dtype):  # pandas
        return column.to_numpy(dtype=np.int64, na_value=0)
    if not isinstance(dtype, np.dtype) and getattr(dtype, "name", "") == "category":
        return np.asarray(column.astype(object))
    if hasattr(cells, "fill_null") and "int" in str(getattr(cells, "type", dtype)).lower():  # Arrow, Polars
        return np.asarray(column.fill_null(0))
    try:
        return np.asarray(cells)
    except ValueError as error:
        raise HealpolyError(f"cells must form a regular array: {error}") from None


def _as_text(value: object) -> str:
    if is_missing(value):
        return ""
    if isinstance(value, (float, np.floating)):
        raise HealpolyError(_FLOATS_REFUSED)
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)
