"""Triangular cells: each rhombus cut along its parallel, and each triangle in four.

A triangle of any level is the north or south half of a rhombic cell of that level. It is the north half
exactly when adding the lower bits of ix and iy carries, so one addition gives the orientation at every
level at once. A child's two bits are those of ix and iy, each xor that carry:

    0 at the parent's tip, 1 and 2 at the other corners, 3 in the middle, upside down

Base cell 2r is the north half of rhombus r, and 2r + 1 the south half.
"""

from __future__ import annotations

from ...engine.kernel import Kernel
from ...engine.ops import Real, Truth, Value, Whole, formula, shift_down, to_float, to_int, where
from .adjacency import step
from .ids import Layout, is_invalid, pack, unpack
from .rhombi import center_node, leaf_of, node_point
from .surface import Constants, Surface, face_place, point_place


@formula
def _encode(rhombus: Whole, ix: Whole, iy: Whole, north: Whole, marker: Whole, layout: Layout) -> Whole:
    total, low = ix + iy + north, (1 << layout.max_level) - 1
    base = 2 * rhombus + 1 - shift_down(total, layout.max_level)
    return pack(base, (total ^ iy) & low, (total ^ ix) & low, marker, layout)


@formula
def _decode(cell: Whole, constants: Constants) -> tuple[Whole, Whole, Whole, Whole, Whole]:
    """Give what ``rhombi.decoded`` does, and 1 for a north half."""
    layout = constants.surface.layout
    invalid = is_invalid(cell, layout)
    base, even, odd, width = unpack(where(invalid, 0, cell), layout)
    carries = even & odd  # each middle child turns all below it over
    for places in (1, 2, 4, 8, 16):
        carries = carries ^ shift_down(carries, places)
    carries = carries ^ (((base & 1) - 1) & ((2 << layout.max_level) - 1))
    used = ((1 << layout.max_level) - 1) & -width
    ix, iy = (even ^ carries) & used, (odd ^ carries) & used
    return shift_down(base, 1), ix, iy, where(invalid, -1, width), carries & 1


@formula
def _leaf(face: Real, u: Real, distance: Real, south: Real, constants: Constants) -> tuple[Whole, ...]:
    surface = constants.surface
    rhombus, a, b = point_place(face, u, distance, south, surface)
    ix, iy = leaf_of(a, b, surface)
    north = (b - a) * surface.side >= to_float(ix + iy) - (surface.side - 1.0)
    return to_int(rhombus), ix, iy, north * 1


@formula
def _cell(rhombus: Whole, ix: Whole, iy: Whole, north: Whole, constants: Constants) -> tuple[Whole, Truth]:
    surface, marker = constants.surface, constants.marker
    unusual = rhombus < 0
    return where(unusual, 0, _encode(rhombus, ix, iy, north, marker, surface.layout)), unusual


@formula
def _node(
    rhombus: Whole, ix: Whole, iy: Whole, width: Whole, north: Whole, constants: Constants
) -> tuple[Value, ...]:
    """Give the middle of the edge on the parallel, the size, and 1 for a north half or −1 for a south one."""
    middle, across, depth, size = center_node(rhombus, ix, iy, width, constants)
    return middle, across, depth, size, to_float(2 * north - 1), width < 0


@formula
def _center(
    rhombus: Whole, ix: Whole, iy: Whole, width: Whole, north: Whole, constants: Constants
) -> tuple[Value, ...]:
    middle, across, depth, size, half, _ = _node(rhombus, ix, iy, width, north, constants)
    return node_point(middle, across, depth - half * size / 3.0, size, constants)


@formula
def _across(rhombus: Whole, ix: Whole, iy: Whole, size: Whole, north: Whole, surface: Surface) -> Whole:
    rhombus, ix, iy, _, turned = step(rhombus, ix, iy, size, surface)
    north = where(turned, north, 1 - north)
    # Any leaf of the half will do: take the one at its tip.
    tip = north * (size - 1)
    return where(size > 0, _encode(rhombus, ix + tip, iy + tip, north, size * size, surface.layout), 0)


@formula
def _neighbors(
    rhombus: Whole, ix: Whole, iy: Whole, size: Whole, north: Whole, constants: Constants
) -> tuple[tuple[Whole, ...], Truth]:
    surface, move = constants.surface, (2 * north - 1) * size
    first = _across(rhombus, ix, iy + move, size, north, surface)
    second = _across(rhombus, ix, iy, size, north, surface)
    return (first, second, _across(rhombus, ix + move, iy, size, north, surface)), size < 0


CELL = Kernel(face_place, _leaf, _cell, takes="dd", gives="q")
CENTER = Kernel(_decode, _center, takes="q", gives="dd")
NODE = Kernel(_decode, _node, takes="q", gives="ddddd")
NEIGHBORS = Kernel(_decode, _neighbors, takes="q", gives="q", width=3)
