"""What every grid shares: levels, parents and children, nested numbers and tokens.

The public grids inherit these methods. What only healpoly needs stands in functions, and so stays private.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable
from typing import cast, overload

import numpy as np
from numpy.typing import ArrayLike

from ...engine.checks import first_bad, refuse_too_many, whole_array, whole_number
from ...engine.kernel import Kernel, common_shape
from ...errors import ForeignCellError, HealpolyError
from ...hints import Hint
from ..formulas import ids
from . import tokens as token_text
from .arrays import Cells, Integers, Level, Levels, OneCell, Tokens, Truths
from .id_input import read_ids, read_one


class Hierarchy:
    """Base cells that split in four at each level. Subclasses are frozen dataclasses."""

    @property
    def _base_cells(self) -> int:
        raise NotImplementedError

    @functools.cached_property
    def _layout(self) -> ids.Layout:
        return ids.Layout.of(self._base_cells)

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), dataclasses.astuple(self)  # type: ignore[call-overload]

    @property
    def max_level(self) -> int:
        """The finest level."""
        return self._layout.max_level

    @overload
    def num_cells(self, level: Level) -> int: ...
    @overload
    def num_cells(self, level: Iterable[Level]) -> Integers: ...
    def num_cells(self, level: Levels) -> int | Integers:
        """Count the cells of a level.

        Parameters
        ----------
        level
            From 0, the coarsest, to ``max_level``.

        Returns
        -------
        int
            Four times as many for each level down.
        """
        return self._base_cells << 2 * checked_levels(self, level)

    def all_cells(self, level: Level) -> Integers:
        """List every cell of a level.

        Parameters
        ----------
        level
            From 0, the coarsest, to ``max_level``.

        Returns
        -------
        int64 array
            The ids, ascending.
        """
        count = self.num_cells(checked_level(self, level))
        refuse_too_many(count)
        self._note_use()
        return nested_to_ids(self, np.arange(count, dtype=np.int64), int(level))

    def level(self, cells: Cells) -> Integers:
        """Give each cell's level.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        integer
            −1 for no cell.
        """
        if cell := read_one(cells, self._layout):
            return _one(_level_of(cell, self._layout))
        return apply_to_cells(self, ids.LEVEL, cells, self._layout)[0][()]

    def is_valid(self, cells: Cells) -> Truths:
        """Tell whether each value is a cell of this grid.

        Parameters
        ----------
        cells
            Integers or text, one or an array.

        Returns
        -------
        bool
            False for 0.
        """
        return ids.VALIDITY(read_ids(cells, self._layout, self, strict=False), constants=self._layout)[0][()]

    def parent(self, cells: Cells, level: Levels | None = None) -> Integers:
        """Give the cells' ancestors.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.
        level
            A coarser level, or the cells' own. By default one up.

        Returns
        -------
        int64
            The ids, in the shape of ``cells``.

        Examples
        --------
        >>> from healpoly import Grid
        >>> grid = Grid()
        >>> grid.to_token(grid.parent(["c04x0312", "c11x2", None])).tolist()
        ['c04x031', 'c11x', '']
        """
        if (cell := read_one(cells, self._layout)) and (level is None or type(level) is int):
            own = _level_of(cell, self._layout)
            if 0 <= (target := own - 1 if level is None else level) <= own:
                return _one(ids.ancestor(cell, self._layout.marker(target)))
        cells = as_ids(self, cells)
        if level is None:
            parents, bad = ids.PARENT(cells, constants=self._layout)
            if bad:
                top = first_bad(cells, self.level(cells) == 0)
                raise HealpolyError(f"cell {top} is of level 0, so it has no parent")
            return parents[()]
        levels = checked_levels(self, level)
        markers = self._layout.marker(levels)
        if isinstance(levels, int):
            parents, bad = ids.ANCESTOR(cells, constants=ids.Ancestors(self._layout, markers))
        else:
            common_shape(cells, levels)
            parents = np.where(valid_ids(self, cells) == 0, 0, ids.ancestor(cells, markers))
            bad = (ids.marker_of(cells) > markers).any()
        if bad:
            coarse = first_bad(cells, (cells != 0) & (self.level(cells) < levels))
            raise HealpolyError(f"cell {coarse} is coarser than the level asked for: {Hint.FINER_CELLS}")
        return parents[()]

    def children(self, cells: Cells, level: Level | None = None) -> Integers:
        """Give the cells' descendants.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.
        level
            A finer level. By default one down.

        Returns
        -------
        int64 array
            With the shape (..., 4**d) for d levels down, ascending along the last axis.
        """
        cells = as_ids(self, cells)
        levels, present = np.asarray(self.level(cells)), cells != 0
        if level is None:
            if (finest := levels == self.max_level).any():
                raise HealpolyError(
                    f"cell {first_bad(cells, finest)} is of the finest level: it has no children"
                )
            depth = 1
        else:
            level = checked_level(self, level)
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

    def id_range(self, cells: Cells) -> tuple[Integers, Integers]:
        """Give the range of ids that holds each cell and all its descendants.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        low, high : int64
            Both inclusive; (0, 0) for no cell.
        """
        return ids.id_range(valid_ids(self, cells))

    def to_nested(self, cells: Cells) -> Integers:
        """Give each cell's number among those of its level, as in HEALPix's nested scheme.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        int64
            From 0 to ``num_cells(level) − 1``; −1 for no cell.
        """
        return apply_to_cells(self, ids.NESTED, cells, self._layout)[0][()]

    def from_nested(self, index: ArrayLike, level: Levels) -> Integers:
        """Give the cells with these nested numbers.

        Parameters
        ----------
        index
            Numbers from 0 to ``num_cells(level) − 1``.
        level
            The level that they count in.

        Returns
        -------
        int64
            The ids.
        """
        self._note_use()
        return nested_to_ids(self, *checked_numbers(self, index, level))

    @overload
    def to_token(self, cells: OneCell | None) -> str: ...  # type: ignore[overload-overlap]
    @overload
    def to_token(self, cells: Iterable[object]) -> Tokens: ...
    def to_token(self, cells: Cells) -> str | Tokens:
        """Spell ids as text that survives spreadsheets and JavaScript.

        Parameters
        ----------
        cells
            Ids or tokens of any levels, one or an array. 0 and None stand for no cell.

        Returns
        -------
        str or array of str
            Such as "c04x031"; "" for no cell.
        """
        if cell := read_one(cells, self._layout):
            return token_text.encode_one(cell, _level_of(cell, self._layout), self._layout)
        cells = as_ids(self, cells)
        levels = np.reshape(self.level(cells), -1)
        text = token_text.encode(cells.reshape(-1), levels, self._layout)
        return text.reshape(cells.shape) if cells.ndim else str(text[0])

    def from_token(self, tokens: Cells) -> Integers:
        """Give the ids of tokens.

        Parameters
        ----------
        tokens
            Text such as "c04x031", in either case: one or an array.

        Returns
        -------
        int64
            0 for an empty or missing token.
        """
        if cell := read_one(tokens, self._layout):
            return _one(cell)
        return valid_ids(self, tokens)[()]

    def _note_use(self) -> None:
        """Note that this grid is in use. It is called wherever cells are made from numbers alone."""


def _one(value: int) -> Integers:
    """Give what indexing an array without dimensions gives."""
    return cast(Integers, np.int64(value))


def _level_of(cell: int, layout: ids.Layout) -> int:
    return layout.max_level - ((cell & -cell).bit_length() >> 1)


def layout_of(grid: Hierarchy) -> ids.Layout:
    return grid._layout


def checked_level(grid: Hierarchy, level: object) -> int:
    if type(level) is int and 0 <= level <= grid.max_level:
        return level
    return whole_number(level, "level", 0, grid.max_level)


def checked_levels(grid: Hierarchy, level: Levels) -> int | Integers:
    if type(level) is int or np.ndim(cast(ArrayLike, level)) == 0:
        return checked_level(grid, level[()] if isinstance(level, np.ndarray) else level)
    levels = whole_array(level, "levels")
    if (bad := (levels < 0) | (levels > grid.max_level)).any():
        raise HealpolyError(f"level {first_bad(levels, bad)} is not from 0 to {grid.max_level}")
    return levels


def checked_numbers(grid: Hierarchy, index: ArrayLike, level: Levels) -> tuple[Integers, int | Integers]:
    """Check nested or ring numbers, and give them with their levels."""
    numbers, levels = whole_array(index, "cell numbers"), checked_levels(grid, level)
    common_shape(numbers, levels)
    if (bad := (numbers < 0) | (numbers >= grid.num_cells(levels))).any():
        raise HealpolyError(f"cell number {first_bad(numbers, bad)} is not from 0 to num_cells(level) − 1")
    return numbers, levels


def nested_to_ids(grid: Hierarchy, nested: Integers, level: int | Integers) -> Integers:
    """Do the work of ``from_nested``, without its checks."""
    return (2 * nested + 1) * layout_of(grid).marker(level)


def as_ids(grid: Hierarchy, cells: Cells) -> Integers:
    """Read ids or tokens, without checking yet that they are of this grid."""
    return read_ids(cells, layout_of(grid), grid, strict=True)


def valid_ids(grid: Hierarchy, cells: Cells) -> Integers:
    cells = as_ids(grid, cells)
    apply_to_cells(grid, ids.VALIDITY, cells, layout_of(grid))
    return cells


def apply_to_cells(grid: Hierarchy, kernel: Kernel, cells: Cells, constants: tuple) -> list[np.ndarray]:
    """Run a kernel that flags invalid ids, and raise for the first."""
    cells = as_ids(grid, cells)
    *results, bad = kernel(cells, constants=constants)
    if bad:
        invalid = first_bad(cells, (cells != 0) & ~grid.is_valid(cells))
        raise ForeignCellError(f"{invalid} is not a cell of the grid {grid}: is it from another grid?")
    return results
