"""The area that small chains of arcs have in every square that they enter or enclose."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..engine.grouping import counted
from ..engine.when_to_compile import Compilation
from ..index.formulas.lattice import arc_reaches, area_beyond
from .arcs import Chains, monotone, squares_of
from .entries import Entries
from .pixels import PixelWeights, Window, windows_of
from .plane import Plane

_LARGEST_BOX = 1024  # squares; a ring across a gap or the antimeridian has a box as wide as a face
_PIXELS_PER_STRIP = 1 << 13  # so that their arcs stay in the cache


def outline_weights(
    plane: Plane, shape: tuple[int, int], outlines: Callable[[Window], Chains]
) -> PixelWeights:
    """Give the weights of pixels that are each a run. ``outlines`` numbers the pixels of a strip from 0."""
    parts = []
    for strip in windows_of(shape, max(_PIXELS_PER_STRIP // shape[1], 1), _PIXELS_PER_STRIP):
        found = chain_entries(plane, outlines(strip))
        parts.append(
            found._replace(outline=found.outline + (strip.rows.start * shape[1] + strip.columns.start))
        )
    entries = Entries(*map(np.concatenate, zip(*parts)))
    return PixelWeights(plane, shape, np.arange(shape[0] * shape[1]), None, entries)


def chain_entries(plane: Plane, chains: Chains) -> Entries:
    """The outlines are the owners. Their chains may go round either way."""
    parts = [Entries(chains.owner[:0], *np.empty((3, 0)))]
    if routine := _PAINT_BOXES.for_work(4 * len(chains.owner)):
        arcs, owner = chains = monotone(chains)
        first = owner.min()
        outline, *found, is_left = routine(np.ascontiguousarray(arcs), owner - first, plane.rounding)
        parts.append(Entries(outline + first, *found))
        chains = chains.take(np.flatnonzero(is_left[owner - first]))
    if len(chains.owner):
        owner, i, j, area, winding, _, _ = squares_of(plane, chains)
        before = np.flatnonzero(winding)  # the squares before a stretch of whole ones
        counts = (j[before + 1] - j[before] - 1).astype(np.int64)
        inner = np.repeat(before, counts)
        owner, i, area = np.r_[owner, owner[inner]], np.r_[i, i[inner]], np.r_[area, winding[inner]]
        j = np.r_[j, counted(j[before].astype(np.int64) + 1, counts)]
        area *= np.sign(np.bincount(owner, area))[owner]
        parts.append(Entries(*(values[area > 0] for values in (owner, i, j, area))))
    return Entries(*map(np.concatenate, zip(*parts)))


def _paint_boxes(arcs: np.ndarray, owner: np.ndarray, rounding: float) -> tuple[np.ndarray, ...]:
    """Do the same in compiled loops, without a sort: each owner has a slot for every square of its box.

    Give the entries, and a mask of the owners that are left because their box is too large.
    """
    count = owner.max() + 1
    low, high = np.full((count, 2), np.inf), np.full((count, 2), -np.inf)
    for k, own in enumerate(owner):
        for axis in range(2):
            low[own, axis] = min(low[own, axis], min(arcs[axis, k], arcs[axis + 2, k]))
            high[own, axis] = max(high[own, axis], max(arcs[axis, k], arcs[axis + 2, k]))
    corner = np.floor(low)
    sides = np.maximum(np.floor(high) - corner + 1, 0)
    is_left = sides[:, 0] * sides[:, 1] > _LARGEST_BOX
    stops = np.cumsum(np.where(is_left, 0, sides[:, 0] * sides[:, 1]).astype(np.int64))
    area, height, total = np.zeros(stops[-1]), np.zeros(stops[-1]), np.zeros(count)

    # Walk along each arc from square to square, in coordinates from the corner of the box.
    for k, own in enumerate(owner):
        if is_left[own]:
            continue
        a0, a1, bow_a = arcs[0, k] - corner[own, 0], arcs[2, k] - corner[own, 0], arcs[4, k]
        b0, b1, bow_b = arcs[1, k] - corner[own, 1], arcs[3, k] - corner[own, 1], arcs[5, k]
        total[own] += area_beyond(a0, b0, a1, b1, bow_a, bow_b, 0.0)
        first, width = stops[own - 1] if own else 0, int(sides[own, 1])
        i, j, a, b, t = int(a0), int(b0), a0, b0, 0.0
        while True:
            at_row = arc_reaches(i + (a1 > a0) - a0, a1 - a0, bow_a) if i != int(a1) else 2.0
            at_column = arc_reaches(j + (b1 > b0) - b0, b1 - b0, bow_b) if j != int(b1) else 2.0
            is_last, until = min(at_row, at_column) == 2, min(at_row, at_column, 1.0)
            next_a = a0 + until * (a1 - a0 + 4 * bow_a * (1 - until))
            next_b = b0 + until * (b1 - b0 + 4 * bow_b * (1 - until))
            scale, slot = (until - t) ** 2, first + i * width + j
            area[slot] += area_beyond(a, b, next_a, next_b, bow_a * scale, bow_b * scale, j + 1.0)
            height[slot] += next_a - a
            if is_last:
                break
            if at_row < at_column or j == int(b1):
                i += 1 if a1 > a0 else -1
            else:
                j += 1 if b1 > b0 else -1
            a, b, t = next_a, next_b, until

    # Add up the heights along each row, and keep what is thicker than rounding.
    outline, found, slot, kept = np.empty(len(area), np.int64), np.empty((3, len(area))), 0, 0
    for own in np.flatnonzero(~is_left):
        least = rounding * min((high[own, 0] - low[own, 0]) + (high[own, 1] - low[own, 1]), 2.0)
        for i in range(int(sides[own, 0])):
            passed = 0.0
            for j in range(int(sides[own, 1])):
                outline[kept], found[0, kept], found[1, kept] = own, corner[own, 0] + i, corner[own, 1] + j
                found[2, kept] = (area[slot] + passed) * np.sign(total[own])
                kept, passed, slot = kept + (found[2, kept] > least), passed + height[slot], slot + 1
    return outline[:kept], found[0, :kept], found[1, :kept], found[2, :kept], is_left


_PAINT_BOXES = Compilation(lambda compiler: compiler.Routine(_paint_boxes, allocates=True))
