"""The area that small outlines have in each square of the lattice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.grouping import counted
from ..engine.ops import read_only
from ..engine.when_to_compile import Compilation
from ..index.formulas import lattice
from ..index.formulas.lattice import quad_bounds, quad_in_square
from ..index.formulas.surface import Constants
from .plane import Plane


class Entries(NamedTuple):
    """Overlaps of some outlines with squares of the lattice."""

    outline: np.ndarray
    i: np.ndarray
    j: np.ndarray
    area: np.ndarray  # in cells


def entries_of(plane: Plane, a: Sequence[np.ndarray], b: Sequence[np.ndarray]) -> Entries:
    """Give the overlaps of quadrilaterals with straight sides.

    Each is tried against every square of its bounding box.
    """
    if routine := _QUAD_ENTRIES.for_work(len(a[0])):
        corners = (tuple(read_only(np.ascontiguousarray(values)) for values in each) for each in (a, b))
        return Entries(*routine(*corners, plane.rounding, plane.constants))
    low_a, high_a, low_b, high_b, area, _ = lattice.QUAD_BOUNDS(*a, *b, constants=plane.constants)
    i, j = np.floor(low_a), np.floor(low_b)
    across = (high_b - j).astype(np.int64) + 1
    counts = ((high_a - i).astype(np.int64) + 1) * across
    whole, cut = np.flatnonzero(counts == 1), np.flatnonzero(counts > 1)
    outline = np.repeat(cut, counts[cut])
    down, right = np.divmod(counted(0, counts[cut]), across[outline])
    cut_i, cut_j = i[outline] + down, j[outline] + right
    cut_a, cut_b = ([values[outline] for values in each] for each in (a, b))
    parts = np.abs(lattice.QUAD_IN_SQUARE(*cut_a, *cut_b, cut_i, cut_j, constants=plane.constants)[0])
    # Thinner than rounding: the outline only runs along the square.
    least = plane.rounding * np.minimum((high_a - low_a) + (high_b - low_b), 2)
    entered = np.flatnonzero(parts > least[outline])
    whole = whole[np.abs(area[whole]) > least[whole]]
    return Entries(
        np.concatenate([whole, outline[entered]]),
        np.concatenate([i[whole], cut_i[entered]]),
        np.concatenate([j[whole], cut_j[entered]]),
        np.concatenate([np.abs(area[whole]), parts[entered]]),
    )


def _quad_entries(
    a: tuple[np.ndarray, ...], b: tuple[np.ndarray, ...], rounding: float, constants: Constants
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Do the same in a compiled loop. Of two squares, the second gets what the first leaves."""
    (a0, a1, a2, a3), (b0, b1, b2, b3) = a, b
    room = 0
    for k in range(len(a0)):
        low_a, high_a, low_b, high_b, _, _ = quad_bounds(
            a0[k], a1[k], a2[k], a3[k], b0[k], b1[k], b2[k], b3[k], constants
        )
        room += (int(high_a - np.floor(low_a)) + 1) * (int(high_b - np.floor(low_b)) + 1)
    outline, squares, count = np.empty(room, np.int64), np.empty((3, room)), 0
    for k in range(len(a0)):
        quad = a0[k], a1[k], a2[k], a3[k], b0[k], b1[k], b2[k], b3[k]
        low_a, high_a, low_b, high_b, left, _ = quad_bounds(*quad, constants)
        least = rounding * min((high_a - low_a) + (high_b - low_b), 2.0)
        i, j = np.floor(low_a), np.floor(low_b)
        last_down, last_right = int(high_a - i), int(high_b - j)
        for down in range(last_down + 1):
            for right in range(last_right + 1):
                part = left
                if down + right < last_down + last_right or down + right > 1:
                    part = quad_in_square(*quad, i + down, j + right, constants)[0]
                left -= part
                outline[count], squares[0, count], squares[1, count] = k, i + down, j + right
                squares[2, count] = abs(part)
                count += abs(part) > least
    return outline[:count], squares[0, :count], squares[1, :count], squares[2, :count]


_QUAD_ENTRIES = Compilation(lambda compiler: compiler.Routine(_quad_entries, allocates=True))
