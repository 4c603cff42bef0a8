"""Rhombic cells: ids to and from points.

A rhombus holds k × k base cells, row by row. A point's id is always found for a leaf and then cut to
the asked level, so levels nest exactly, on edges too.
"""

from __future__ import annotations

import numpy as np

from ...engine.kernel import Kernel
from ...engine.ops import Real, Truth, Value, Whole, formula, quotient, shift_down, to_float, to_int, where
from .ids import ancestor, is_invalid, pack, spread_halves, unpack
from .surface import (
    Constants,
    Surface,
    face_place,
    leaf_index,
    node_latitude,
    node_longitude,
    node_of,
    point_place,
)

COARSE_LEVELS = 16
_LOW_31 = 0x7FFFFFFF  # tells the compiler that a 32-bit multiplication will do


@formula
def encode(rhombus: Whole, ix: Whole, iy: Whole, marker: Whole, surface: Surface) -> Whole:
    """Give the id of the cell with this marker around the leaf (ix, iy)."""
    levels = surface.layout.max_level
    k, low = surface.k & _LOW_31, (1 << levels) - 1
    base = ((rhombus & _LOW_31) * k + shift_down(iy, levels)) * k + shift_down(ix, levels)
    return pack(base, ix & low & _LOW_31, iy & low & _LOW_31, marker, surface.layout)


@formula
def decode(cell: Whole, surface: Surface) -> tuple[Whole, Whole, Whole, Whole]:
    """Give the rhombus, the cell's southmost leaf (ix, iy), and its width in leaves."""
    base, ix, iy, width = unpack(cell, surface.layout)
    k, levels = surface.k & _LOW_31, surface.layout.max_level
    line = quotient(base, surface.by_k)
    rhombus = quotient(line, surface.by_k)
    return rhombus, ix + ((base - line * k) << levels), iy + ((line - rhombus * k) << levels), width


@formula
def leaf_of(a: Real, b: Real, surface: Surface) -> tuple[Whole, Whole]:
    return leaf_index(b, surface), to_int(surface.side) - 1 - leaf_index(a, surface)


@formula
def _leaf(
    face: Real, u: Real, distance: Real, south: Real, constants: Constants
) -> tuple[Whole, Whole, Whole]:
    surface = constants.surface
    rhombus, a, b = point_place(face, u, distance, south, surface)
    ix, iy = leaf_of(a, b, surface)
    return to_int(rhombus), ix, iy


@formula
def _cell(rhombus: Whole, ix: Whole, iy: Whole, constants: Constants) -> tuple[Whole, Truth]:
    surface, marker = constants.surface, constants.marker
    unusual = rhombus < 0
    return where(unusual, 0, encode(rhombus, ix, iy, marker, surface)), unusual


@formula
def _coarse_cell(rhombus: Whole, ix: Whole, iy: Whole, constants: Constants) -> tuple[Whole, Truth]:
    """Do the work of ``_cell`` in half the steps, for k = 1 and at most ``COARSE_LEVELS``."""
    surface, marker = constants.surface, constants.marker
    finer, unusual = surface.layout.max_level - COARSE_LEVELS, rhombus < 0
    both = spread_halves(shift_down(ix, finer) | (shift_down(iy, finer) << 32))
    nested = (rhombus << 32) | ((both | shift_down(both, 31)) & 0xFFFFFFFF)
    return where(unusual, 0, ancestor(nested << (2 * finer + 1), marker)), unusual


@formula
def decoded(cell: Whole, constants: Constants) -> tuple[Whole, Whole, Whole, Whole]:
    """Give what ``decode`` does, with a width of 0 for no cell and −1 for an invalid id."""
    surface = constants.surface
    invalid = is_invalid(cell, surface.layout)
    rhombus, ix, iy, width = decode(where(invalid, 0, cell), surface)
    return rhombus, ix, iy, where(invalid, -1, width)


@formula
def center_node(
    rhombus: Whole, ix: Whole, iy: Whole, width: Whole, constants: Constants
) -> tuple[Value, ...]:
    surface = constants.surface
    half = to_float(width) * 0.5
    middle, across, depth = node_of(rhombus, to_float(ix) + half, to_float(iy) + half, surface.side, surface)
    return middle, across, depth, to_float(width)


@formula
def node_point(
    middle: Real, across: Real, depth: Real, size: Real, constants: Constants
) -> tuple[Value, ...]:
    """Give a node's longitude and latitude; NaN where the cell's size is 0, and bad where it is negative."""
    surface, series = constants.surface, constants.series
    lon = node_longitude(middle, across, depth, surface.side, surface)
    lat = node_latitude(depth, surface.side, surface, series)
    return where(size > 0.0, lon, np.nan), where(size > 0.0, lat, np.nan), size < 0.0


@formula
def _rhombus_node(
    rhombus: Whole, ix: Whole, iy: Whole, width: Whole, constants: Constants
) -> tuple[Value, ...]:
    middle, across, depth, size = center_node(rhombus, ix, iy, width, constants)
    return middle, across, depth, size, 0.0, width < 0


CELL = Kernel(face_place, _leaf, _cell, takes="dd", gives="q")
COARSE_CELL = Kernel(face_place, _leaf, _coarse_cell, takes="dd", gives="q")
CENTER = Kernel(decoded, center_node, node_point, takes="q", gives="dd")
NODE = Kernel(decoded, _rhombus_node, takes="q", gives="ddddd")
NODE_POINT = Kernel(node_point, takes="dddd", gives="dd")
