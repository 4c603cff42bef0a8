"""The ball's cells: tetrahedra of the solid, halved twice a level.

Base cell row·n + face joins the centre to a triangle of the solid: the north pyramid's face, the two
halves of the prism's (unless ε = 0), and the south pyramid's.

Newest-vertex bisection cuts (a, b, c, d) through the middle m of a–d, into (a, m, b, c) for the bit 0
and (d, m, b, c) for the bit 1. Every third cut, the second half swaps b and c. Three cuts then halve
every length, and only finitely many shapes ever appear.
"""

from __future__ import annotations

from typing import NamedTuple

from ...engine.kernel import Kernel
from ...engine.ops import Real, Truth, Value, Whole, formula, maximum, minimum, shift_down, to_int, where
from .ids import marker_of
from .solid import Solid, sphere_place

_SWAPPING_CUT = 1  # of each three; this one gives the most compact cells for ε = 0


class Depths(NamedTuple):
    max_level: int
    deepest: int  # the finest level among the cells


@formula
def _weights(face: Real, u: Real, slope: Real, z: Real, radius: Real, solid: Solid) -> tuple[Value, ...]:
    """Give the base cell, or −1 outside the ball and −2 for no point; and the weights of its corners.

    A pyramid's corners are west, the centre, the pole, east. The prism's face is cut from north-west to
    south-east, and its halves' corners are north-west, the centre, north-east or south-west, south-east.
    """
    on_prism = abs(z) < solid.epsilon
    v = 0.5 - 0.5 * z / maximum(solid.epsilon, 1e-300)
    row = where(on_prism, 1.0 + (v > u), (z < 0.0) * (1.0 + 2.0 * (solid.epsilon > 0.0)))
    base = row * solid.n + where(face < solid.n, face, 0.0)
    first = where(on_prism, 1.0 - maximum(u, v), slope * (1.0 - u))
    third = where(on_prism, abs(u - v), 1.0 - slope)
    last = where(on_prism, minimum(u, v), slope * u)
    base = where(radius >= 0.0, base, where(radius < 0.0, -1.0, -2.0))
    return base, radius * first, 1.0 - radius, radius * third, radius * last


@formula
def _cell(base: Real, a: Real, b: Real, c: Real, d: Real, solid: Solid) -> tuple[Whole, Truth, Truth]:
    level, marker = solid.level, solid.marker
    nested = to_int(base)
    for cut in range(2 * level):
        second = d > a
        swap = second & (cut % 3 == _SWAPPING_CUT)
        a, b, c, d = abs(a - d), 2.0 * minimum(a, d), where(swap, c, b), where(swap, b, c)
        nested = 2 * nested + second
    return where(base < 0.0, 0, (2 * nested + 1) * marker), base == -1.0, base == -1.0


@formula
def _corners(
    cell: Whole, a: Real, b: Real, c: Real, d: Real, levels: Depths
) -> tuple[tuple[Value, ...], Truth]:
    """Give one coordinate of a cell's corners in the solid, from that of its base cell's."""
    max_level, deepest = levels.max_level, levels.deepest
    for cut in range(2 * deepest):
        place = 2 * max_level - cut
        second, goes_on = (shift_down(cell, place) & 1) == 1, marker_of(cell) < (1 << place)
        swap = second & (cut % 3 == _SWAPPING_CUT)
        a, b, c, d = (
            where(goes_on & second, d, a),
            where(goes_on, 0.5 * (a + d), b),
            where(goes_on, where(swap, c, b), c),
            where(goes_on, where(swap, b, c), d),
        )
    return (a, b, c, d), False


CELL = Kernel(sphere_place, _weights, _cell, takes="ddd", gives="q?")
CORNERS = Kernel(_corners, takes="qdddd", gives="d", width=4)
