"""What every grid shares: levels, parents and children, nested numbers and tokens."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator, KeysView, ValuesView
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import ids
from .._kernels.errors import HealpolyError
from .._kernels.kernel import Kernel, common_shape
from . import tokens as token_text
from .checks import first_bad, is_missing, refuse_too_many, whole_array, whole_number

_FLOATS_REFUSED = (
    "cells cannot be floats: a float keeps 53 of an id's 63 bits, so it may have lost digits. "
    "Read the column as int64 (Int64 in pandas, where values are missing) or as tokens"
)


class Hierarchy:
    """Base cells that split in four at each level. Subclasses are frozen dataclasses."""

    @property
    def _base_cells(self) -> int:
        raise NotImplementedError

    @functools.cached_property
    def _layout(self) -> ids.Layout:
        return ids.Layout.of(self._base_cells)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), dataclasses.astuple(self)  # type: ignore[call-overload]

    @property
    def max_level(self) -> int:
        """The finest level."""
        return self._layout.max_level

    def num_cells(self, level: ArrayLike) -> Any:
        """The number of cells of a level."""
        return self._base_cells << 2 * self._levels(level)

    def all_cells(self, level: int) -> np.ndarray:
        """Every cell of a level, ascending."""
        count = self.num_cells(self._one_level(level))
        refuse_too_many(count)
        return self._from_nested(np.arange(count, dtype=np.int64), int(level))

    def level(self, cells: ArrayLike) -> Any:
        """Each cell's level; −1 for 0."""
        return self._apply(ids.LEVEL, cells, self._layout)[0][()]

    def is_valid(self, cells: ArrayLike) -> Any:
        """Whether each id or token is a cell of this grid. 0 is not."""
        return ids.VALIDITY(self._cells(cells, strict=False), constants=self._layout)[0][()]

    def parent(self, cells: ArrayLike, level: ArrayLike | None = None) -> Any:
        """The cells' ancestors at ``level``, or one level up.

        >>> from healpoly import Grid
        >>> grid = Grid()
        >>> grid.to_token(grid.parent(["c04x0312", "c11x2", None])).tolist()
        ['c04x031', 'c11x', '']
        """
        cells = self._cells(cells)
        if level is None:
            parents, bad = ids.PARENT(cells, constants=self._layout)
            if bad:
                top = first_bad(cells, self.level(cells) == 0)
                raise HealpolyError(f"cell {top} is of level 0, so it has no parent")
            return parents[()]
        levels = self._levels(level)
        markers = self._layout.marker(levels)
        if isinstance(levels, int):
            parents, bad = ids.ANCESTOR(cells, constants=(self._layout, markers))
        else:
            common_shape(cells, levels)
            parents = np.where(self._valid(cells) == 0, 0, ids.ancestor(cells, markers))
            bad = (ids.marker_of(cells) > markers).any()
        if bad:
            coarse = first_bad(cells, (cells != 0) & (self.level(cells) < levels))
            raise HealpolyError(f"cell {coarse} is coarser than the level asked for: see children()")
        return parents[()]

    def children(self, cells: ArrayLike, level: int | None = None) -> np.ndarray:
        """The cells' descendants at ``level``, or one level down: shape (..., 4**d), ascending."""
        cells = self._cells(cells)
        levels, present = np.asarray(self.level(cells)), cells != 0
        if level is None:
            if (finest := levels == self.max_level).any():
                raise HealpolyError(
                    f"cell {first_bad(cells, finest)} is of the finest level: it has no children"
                )
            depth = 1
        else:
            level = self._one_level(level)
            if (finer := levels > level).any():
                raise HealpolyError(
                    f"cell {first_bad(cells, finer)} is finer than level {level}: see parent()"
                )
            depth = level - int(levels.max()) if present.any() else 0
            if (other := present & (levels != level - depth)).any():
                raise HealpolyError(
                    f"cell {first_bad(cells, other)} is of another level than the rest, so the rows would "
                    "differ in length: use CellSet(grid, cells).cells(level)"
                )
        refuse_too_many(cells.size * 4**depth)
        markers = ids.marker_of(cells[..., None])
        odd = np.arange(1, 2 * 4**depth, 2, dtype=np.int64)
        return (cells[..., None] - markers) + (markers >> 2 * depth) * odd

    def id_range(self, cells: ArrayLike) -> tuple[Any, Any]:
        """(low, high), inclusive: the ids of each cell and all its descendants. (0, 0) for 0."""
        cells = self._valid(cells)
        reach = np.maximum(ids.marker_of(cells) - 1, 0)
        return cells - reach, cells + reach

    def to_nested(self, cells: ArrayLike) -> Any:
        """Each cell's number among those of its level; −1 for 0."""
        return self._apply(ids.NESTED, cells, self._layout)[0][()]

    def from_nested(self, index: ArrayLike, level: ArrayLike) -> Any:
        """The cells with these numbers, each from 0 to ``num_cells(level) − 1``."""
        return self._from_nested(*self._numbers(index, level))

    def to_token(self, cells: ArrayLike) -> Any:
        """The ids as text that survives spreadsheets and JavaScript; "" for 0."""
        cells = self._cells(cells)
        levels = np.reshape(self.level(cells), -1)
        text = token_text.encode(cells.reshape(-1), levels, self._base_cells, self._layout)
        return text.reshape(cells.shape) if cells.ndim else str(text[0])

    def from_token(self, tokens: ArrayLike) -> Any:
        """The ids of tokens, in either case; 0 for an empty or missing one."""
        return self._valid(tokens)[()]

    def _from_nested(self, index: Any, level: Any) -> Any:
        return (2 * index + 1) * self._layout.marker(level)

    def _one_level(self, level: Any) -> int:
        return whole_number(level, "level", 0, self._layout.max_level)

    def _levels(self, level: Any) -> Any:
        """A Python int, or an array."""
        if type(level) is int or np.ndim(level) == 0:
            return self._one_level(level[()] if isinstance(level, np.ndarray) else level)
        levels = whole_array(level, "levels")
        if (bad := (levels < 0) | (levels > self.max_level)).any():
            raise HealpolyError(f"level {first_bad(levels, bad)} is not from 0 to {self.max_level}")
        return levels

    def _numbers(self, index: ArrayLike, level: ArrayLike) -> tuple[np.ndarray, Any]:
        numbers, levels = whole_array(index, "cell numbers"), self._levels(level)
        common_shape(numbers, levels)
        if (bad := (numbers < 0) | (numbers >= self.num_cells(levels))).any():
            raise HealpolyError(
                f"cell number {first_bad(numbers, bad)} is not from 0 to num_cells(level) − 1"
            )
        return numbers, levels

    def _apply(self, kernel: Kernel, cells: ArrayLike, constants: Any) -> list[Any]:
        """Run a kernel that flags invalid ids, and raise for the first."""
        cells = self._cells(cells)
        *results, bad = kernel(cells, constants=constants)
        if bad:
            invalid = first_bad(cells, (cells != 0) & ~self.is_valid(cells))
            raise HealpolyError(f"{invalid} is not a cell of the grid {self}: is it from another grid?")
        return results

    def _valid(self, cells: ArrayLike) -> np.ndarray:
        cells = self._cells(cells)
        self._apply(ids.VALIDITY, cells, self._layout)
        return cells

    def _cells(self, cells: Any, strict: bool = True) -> np.ndarray:
        """Ids or tokens as int64. Unless ``strict``, what cannot be read becomes −1."""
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
        result = token_text.decode(text, self._base_cells, self._layout)
        for position in np.flatnonzero(result < 0):  # an id written out in full has lost nothing
            digits = str(text[position])
            if digits.isascii() and digits.isdigit() and len(digits) < 20 and int(digits) < 2**63:
                result[position] = int(digits)
            elif strict:
                bad = first_bad(array, np.arange(array.size).reshape(array.shape) == position)
                example = self.to_token(self._from_nested(0, min(3, self.max_level)))
                raise HealpolyError(
                    f"{bad} is not a cell of the grid {self}, whose tokens look like {example}"
                )
        return result.reshape(array.shape)


def _with_missing_as_zero(cells: Any) -> np.ndarray:
    """NumPy would turn a column of integers with missing values into floats."""
    if isinstance(cells, np.ma.MaskedArray):
        return cells.filled(0)
    if isinstance(cells, (set, frozenset)):
        cells = sorted(cells, key=lambda cell: (isinstance(cell, str), cell or 0))
    elif isinstance(cells, (Iterator, KeysView, ValuesView)):
        cells = list(cells)
    dtype = getattr(cells, "dtype", None)
    if getattr(dtype, "kind", "") in ("i", "u") and not isinstance(dtype, np.dtype):  # pandas
        return cells.to_numpy(dtype=np.int64, na_value=0)
    if getattr(dtype, "name", "") == "category":
        return np.asarray(cells.astype(object))
    if hasattr(cells, "fill_null") and "int" in str(getattr(cells, "type", dtype)).lower():  # Arrow, Polars
        return np.asarray(cells.fill_null(0))
    try:
        return np.asarray(cells)
    except ValueError as error:
        raise HealpolyError(f"cells must form a regular array: {error}") from None


def _as_text(value: Any) -> str:
    if is_missing(value):
        return ""
    if isinstance(value, (float, np.floating)):
        raise HealpolyError(_FLOATS_REFUSED)
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)
