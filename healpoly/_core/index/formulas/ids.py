"""The bits of an id, for any grid whose cells split in four.

    id = (2·nested + 1) · 4^(max_level − level)

    high  [ base cell ][ two bits a level ... ][ 1 ][ 00 for each level not used ]  low

The lowest set bit, the *marker*, tells the level. A cell of ``max_level`` is a *leaf*. The ids of a
cell's descendants are those that differ from its own by less than the marker. 0 means no cell.
"""

from __future__ import annotations

from typing import NamedTuple

from ...engine.kernel import Kernel
from ...engine.ops import Truth, Whole, formula, maximum, shift_down, trailing_zeros, where

EVEN_BITS = 0x5555555555555555


class Layout(NamedTuple):
    max_level: int
    last_id: int
    markers: int  # the bits that can be a marker

    @classmethod
    def of(cls, base_cells: int) -> Layout:
        max_level = max(level for level in range(30) if base_cells << 2 * level <= 1 << 62)
        return cls(max_level, (base_cells << 2 * max_level + 1) - 1, EVEN_BITS & ((2 << 2 * max_level) - 1))

    def marker(self, level: Whole) -> Whole:
        return 1 << 2 * (self.max_level - level)

    @property
    def base_cells(self) -> int:
        return (self.last_id + 1) >> 2 * self.max_level + 1


class Ancestors(NamedTuple):
    layout: Layout
    marker: int  # of their level


@formula
def spread(bits: Whole) -> Whole:
    """Move bit i of a 31-bit number to place 2i."""
    return spread_halves((bits | (bits << 16)) & 0x0000FFFF0000FFFF)


@formula
def spread_halves(bits: Whole) -> Whole:
    """Do the work of ``spread`` for two 16-bit numbers at once, one in each half of the word."""
    bits = (bits | (bits << 8)) & 0x00FF00FF00FF00FF
    bits = (bits | (bits << 4)) & 0x0F0F0F0F0F0F0F0F
    bits = (bits | (bits << 2)) & 0x3333333333333333
    return (bits | (bits << 1)) & EVEN_BITS


@formula
def gather(bits: Whole) -> Whole:
    """Move bit 2i to place i, and drop the odd bits."""
    bits = bits & EVEN_BITS
    bits = (bits | (bits >> 1)) & 0x3333333333333333
    bits = (bits | (bits >> 2)) & 0x0F0F0F0F0F0F0F0F
    bits = (bits | (bits >> 4)) & 0x00FF00FF00FF00FF
    bits = (bits | (bits >> 8)) & 0x0000FFFF0000FFFF
    return (bits | (bits >> 16)) & 0x00000000FFFFFFFF


@formula
def marker_of(cell: Whole) -> Whole:
    return cell & -cell


@formula
def ancestor(cell: Whole, marker: Whole) -> Whole:
    return (cell & -marker) | marker


@formula
def id_range(cell: Whole) -> tuple[Whole, Whole]:
    """Give the least and the greatest id among a cell and its descendants."""
    reach = maximum(marker_of(cell) - 1, 0)
    return cell - reach, cell + reach


@formula
def base_of(cell: Whole, layout: Layout) -> Whole:
    return shift_down(cell, 2 * layout.max_level + 1)


@formula
def child_at(cell: Whole, level: Whole, layout: Layout) -> Whole:
    """Tell which of four children, 0 to 3, the cell's ancestor of this level is."""
    return shift_down(cell, 2 * (layout.max_level - level) + 1) & 3


@formula
def pack(base: Whole, even: Whole, odd: Whole, marker: Whole, layout: Layout) -> Whole:
    """Give the id from a base cell and the bits that go to the even and odd places of a leaf's number."""
    digits = spread(even) | (spread(odd) << 1)
    return ancestor((base << (2 * layout.max_level + 1)) | (digits << 1), marker)


@formula
def unpack(cell: Whole, layout: Layout) -> tuple[Whole, Whole, Whole, Whole]:
    """Undo ``pack`` for the cell's first leaf, and give the cell's width in leaves too."""
    digits = cell & ((2 << (2 * layout.max_level)) - 1)
    marked = gather(digits)  # the odd places, with the marker below them
    width = marked & -marked
    return base_of(cell, layout), gather(shift_down(digits, 1)), shift_down(marked - width, 1), width


@formula
def is_invalid(cell: Whole, layout: Layout) -> Truth:
    """Tell whether the number is neither a cell nor 0."""
    return ((cell | (layout.last_id - cell)) < 0) | ((marker_of(cell) & ~layout.markers) != 0)


@formula
def _validity(cell: Whole, layout: Layout) -> tuple[Truth, Truth]:
    invalid = is_invalid(cell, layout)
    return where(invalid, False, cell != 0), invalid


@formula
def _level(cell: Whole, layout: Layout) -> tuple[Whole, Truth]:
    level = layout.max_level - shift_down(trailing_zeros(cell), 1)
    return where(cell == 0, -1, level), is_invalid(cell, layout)


@formula
def _nested(cell: Whole, layout: Layout) -> tuple[Whole, Truth]:
    return where(cell == 0, -1, shift_down(cell, trailing_zeros(cell) + 1)), is_invalid(cell, layout)


@formula
def _parent(cell: Whole, layout: Layout) -> tuple[Whole, Truth]:
    marker = marker_of(cell)
    return ancestor(cell, marker << 2), is_invalid(cell, layout) | (marker == 1 << (2 * layout.max_level))


@formula
def _ancestor(cell: Whole, target: Ancestors) -> tuple[Whole, Truth]:
    layout, marker = target.layout, target.marker
    return where(cell == 0, 0, ancestor(cell, marker)), is_invalid(cell, layout) | (marker_of(cell) > marker)


VALIDITY = Kernel(_validity, takes="q", gives="?")
LEVEL = Kernel(_level, takes="q", gives="q")
NESTED = Kernel(_nested, takes="q", gives="q")
PARENT = Kernel(_parent, takes="q", gives="q")
ANCESTOR = Kernel(_ancestor, takes="q", gives="q")
