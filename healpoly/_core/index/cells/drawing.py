"""Cells as polygons: coordinates, WKB or shapely.

Cells with the same *recipe* (steps along the edges, poles, a split at 180°) are drawn together, as one
regular array. The antimeridian never crosses an edge: it runs along one, or through a cell from its
north corner to its south corner.
"""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ...engine.checks import real_number, refuse_too_many
from ...engine.grouping import sorted_runs
from ..formulas import edges
from .arrays import Floats, Polygons
from .constants import GridConstants
from .one_rhombus import latitude

_POINTS_PER_BATCH = 1 << 16
_FEW_POINTS = 40  # up to here, Python is quicker than setting up arrays
_POLYGON, _MULTIPOLYGON = 3, 6

# East and south of the node, in half diagonals. C is the node itself.
_CORNERS = {"N": (0, -1), "W": (-1, 0), "S": (0, 1), "E": (1, 0), "C": (0, 0)}
# The whole cell, and its halves west and east of the antimeridian.
_OUTLINES = {
    0: ("NWSE", "NWS", "NSE"),
    edges.NORTH_HALF: ("NWE", "NWC", "NCE"),
    edges.SOUTH_HALF: ("SEW", "SCW", "SEC"),
}


class Nodes(NamedTuple):
    """Where cells lie on the unfolded surface, as ``formulas.surface`` explains."""

    middle: Floats
    across: Floats
    depth: Floats
    size: Floats  # in leaves; 0 for no cell
    half: Floats  # 0 for a rhombus, 1 for its north triangle and −1 for its south one


class DrawnCells(NamedTuple):
    positions: np.ndarray  # in the input
    parts: list[Floats]  # one, or two at the antimeridian; each of shape (cells, points, 2)


class _Ring(NamedTuple):
    """Each point is (east, south) / steps from the node, with whole numbers on both sides."""

    east: np.ndarray
    south: np.ndarray
    steps: np.ndarray
    poles: list[tuple[int, int]]  # a point at a pole, and the point whose longitude it takes


def drawing_of(constants: GridConstants, tolerance: float) -> edges.Drawing:
    tolerance = min(real_number(tolerance, "tolerance", 1e-9, 1), 0.1)
    return edges.Drawing(
        constants.surface, constants.inverse.series, tolerance / (1 + 6 * constants.figure.flattening)
    )


def draw(nodes: Nodes, drawing: edges.Drawing) -> Iterator[DrawnCells]:
    recipes, middle, _ = edges.RECIPE(*nodes, constants=drawing)
    groups = [(_rings(recipe), positions) for recipe, positions in sorted_runs(recipes) if recipe]
    points = sum(len(ring.steps) * len(positions) for rings, positions in groups for ring in rings)
    refuse_too_many(points / 5, "cells' worth of points at this tolerance")
    for rings, positions in groups:
        count = max(1, _POINTS_PER_BATCH // len(rings[0].steps))
        for start in range(0, len(positions), count):
            batch = positions[start : start + count]
            node = [values[batch] for values in (nodes.across, nodes.depth, nodes.size)]
            # The second part, east of the antimeridian, lies a whole turn to the west.
            turns = (0, 2 * drawing.surface.n)
            yield DrawnCells(
                batch,
                [_points(ring, middle[batch] - turn, node, drawing) for ring, turn in zip(rings, turns)],
            )


def corner_drawer(drawing: edges.Drawing) -> Callable[[Sequence[float]], bytes | None]:
    """Make a function that gives the WKB of a node's corners.

    The rhombus must be so small that its edges are surely straight.
    """
    surface, series, tolerance = drawing
    n, p, side = surface.n, surface.p, surface.side
    bottom, foot, pack = (p + 2.0) * side, (p + 1.0) * side, struct.Struct("<BIII10d").pack
    largest = 0.45 * tolerance / edges.most_edge_error(surface)  # of a ring's width

    def draw_corners(node: Sequence[float]) -> bytes | None:
        middle, across, depth, size, half = node
        top, low = depth - size, depth + size
        width = depth if depth < side else side if depth < foot else bottom - depth
        past = middle * width + across - n * width
        if half or past == 0.0 or size > largest * (width - size):
            return None
        if past > 0.0:
            middle -= 2.0 * n
        above = top if top < side else side if top < foot else bottom - top
        below = low if low < side else side if low < foot else bottom - low
        x, y = (middle * above + across) * 180.0 / (n * above), latitude(top, side, p, series)
        south = (middle * below + across) * 180.0 / (n * below)
        west = (middle * width + (across - size)) * 180.0 / (n * width)
        east = (middle * width + (across + size)) * 180.0 / (n * width)
        lat = latitude(depth, side, p, series)
        return pack(
            1, _POLYGON, 1, 5, x, y, west, lat, south, latitude(low, side, p, series), east, lat, x, y
        )

    return draw_corners


def plain_wkb(node: Sequence[float], drawing: edges.Drawing) -> bytes | None:
    """Draw one cell with Python's numbers, which spares the cost of arrays.

    None for one that has many points, a pole, or two parts.
    """
    middle, across, depth, size, half = node
    surface, series, tolerance = drawing
    n, p, side = surface.n, surface.p, surface.side
    bottom = (p + 2.0) * side
    width = min(depth, bottom - depth, side)
    past = middle * width + across - n * width
    if past == 0.0 or depth == size or depth + size == bottom:
        return None
    try:
        if half:
            recipe = int(edges.RECIPE.on_numbers(*node, constants=drawing)[0])
        else:
            above = math.sqrt(2.0 * edges.edge_error(depth - size, depth, size, surface) / tolerance)
            below = math.sqrt(2.0 * edges.edge_error(depth, depth + size, size, surface) / tolerance)
            if above + below > _FEW_POINTS:
                return None
            recipe = int(above) + 1 | int(below) + 1 << edges.STEP_BITS
    except ZeroDivisionError:  # on the side of a `where` that is not taken
        return None
    if not (moves := _plain_moves(recipe)):
        return None
    middle -= 2.0 * n if past > 0.0 else 0.0
    points: list[float] = []
    rings: dict[tuple[float, float], tuple[float, float]] = {}  # the west and the east side share them
    for east, south, steps in moves:
        if not (ring := rings.get((south, steps))):
            down, rhombus = depth * steps + south * size, side * steps
            width = min(down, (p + 2.0) * rhombus - down, rhombus)
            ring = rings[south, steps] = width, latitude(down, rhombus, p, series)
        width, lat = ring
        points += (middle * width + (across * steps + east * size)) * 180.0 / (n * width), lat
    return struct.pack(f"<BIII{len(points) + 2}d", 1, _POLYGON, 1, len(moves) + 1, *points, *points[:2])


@functools.lru_cache(maxsize=256)
def _plain_moves(recipe: int) -> list[list[float]]:
    ring, *other_half = _rings(recipe)
    if other_half or ring.poles or len(ring.steps) > _FEW_POINTS:
        return []
    return np.hstack([ring.east, ring.south, ring.steps]).tolist()


@functools.lru_cache(maxsize=256)
def _rings(recipe: int) -> list[_Ring]:
    whole, *halves = _OUTLINES[recipe & (edges.NORTH_HALF | edges.SOUTH_HALF)]
    return [_ring(corners, recipe) for corners in (halves if recipe & edges.SPLIT else [whole])]


def _ring(corners: str, recipe: int) -> _Ring:
    mask = (1 << edges.STEP_BITS) - 1
    above, below = recipe & mask, recipe >> edges.STEP_BITS & mask
    at_pole = {"N": recipe & edges.AT_NORTH_POLE, "S": recipe & edges.AT_SOUTH_POLE}
    columns, poles, count = [], [], 0
    for start, stop in zip(corners, corners[1:] + corners[0]):
        north, south = "N" in (start, stop), "S" in (start, stop)
        # A triangle's edge on a parallel strays further from a geodesic, and gets both counts.
        steps = above + below if north == south else above if north else below
        along = np.arange(steps + bool(at_pole.get(stop)), dtype=float)
        moves = [a * steps + (b - a) * along for a, b in zip(_CORNERS[start], _CORNERS[stop])]
        columns.append([*moves, np.full(len(along), float(steps))])
        # Edges that end at a pole are meridians; the pole is then a line between the two.
        if at_pole.get(start):
            poles.append((count, count + 1))
        count += len(along)
        if at_pole.get(stop):
            poles.append((count - 1, count - 2))
    east, south_moves, all_steps = (np.concatenate(column)[:, None] for column in zip(*columns))
    return _Ring(east, south_moves, all_steps, poles)


def _points(ring: _Ring, middle: np.ndarray, node: list[np.ndarray], drawing: edges.Drawing) -> np.ndarray:
    across, depth, size = node
    points, _ = edges.VERTEX(
        np.tile(middle, (len(ring.steps), 1)),
        across * ring.steps + ring.east * size,
        depth * ring.steps + ring.south * size,
        np.repeat(drawing.surface.side * ring.steps, len(size), axis=1),
        constants=drawing,
    )
    for pole, other in ring.poles:
        points[pole, :, 0] = points[other, :, 0]
    pairs = points.view(np.complex128)[..., 0]  # moves both coordinates at once
    closed = np.empty((len(size), len(pairs) + 1), np.complex128)
    closed[:, :-1], closed[:, -1] = pairs.T, pairs[0]
    return closed.view(np.float64).reshape(len(size), -1, 2)


def to_wkb(parts: list[np.ndarray], multi: bool) -> np.ndarray:
    """Give the WKB of each cell as one row of bytes."""
    count = len(parts[0])

    def header(layout: str, *values: int) -> np.ndarray:
        packed = np.frombuffer(struct.pack(layout, 1, *values), np.uint8)
        return np.broadcast_to(packed, (count, len(packed)))

    columns = [header("<BII", _MULTIPOLYGON, len(parts))] if multi or len(parts) > 1 else []
    for part in parts:
        columns.append(header("<BIII", _POLYGON, 1, part.shape[1]))
        columns.append(part.astype("<f8", copy=False).reshape(count, -1).view(np.uint8))
    return np.concatenate(columns, axis=1)


def to_shapely(batches: Iterable[DrawnCells], count: int) -> Polygons:
    import shapely

    result = np.empty(count, object)
    for positions, parts in batches:
        polygons = [_polygons(part) for part in parts]
        result[positions] = polygons[0] if len(parts) == 1 else shapely.multipolygons(np.stack(polygons, 1))
    return result


def _polygons(rings: np.ndarray) -> Polygons:
    """``shapely.polygons`` would make a Python object of each ring on the way."""
    import shapely

    count, points, _ = rings.shape
    offsets = np.arange(count + 1, dtype=np.int64)
    kind = shapely.GeometryType.POLYGON
    return shapely.from_ragged_array(kind, rings.reshape(-1, 2), (offsets * points, offsets))
