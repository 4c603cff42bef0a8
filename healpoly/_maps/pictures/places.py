"""What tells a reader where a map is: land, lakes, borders and towns, and the user's own boundaries.

The files in ``outlines`` hold each line as whole steps east and north, every point from the one before. The
shapes are Natural Earth's, in the public domain. The towns are GeoNames', under CC BY 4.0, the largest first.
"""

from __future__ import annotations

import functools
import gzip
import json
from importlib import resources

import numpy as np
import shapely

from ..._core.engine.grouping import owners
from ..._core.errors import HealpolyError
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.geometries import Geometries
from ..._core.index.geometry.shapes import Box

STEPS_PER_DEGREE = 1000
_OUTLINE_LEVEL = 14  # reprojected edges are as true as cells of some hundred metres need


def packed(name: str) -> bytes:
    """Give "coarse", "fine" or "towns", as gzipped JSON."""
    return (resources.files(__package__) / "outlines" / f"{name}.json.gz").read_bytes()


@functools.cache
def towns() -> tuple[list[str], np.ndarray]:
    found = json.loads(gzip.decompress(packed("towns")))
    return found["name"], np.array([found["lon"], found["lat"]]).T


@functools.cache
def outlines(detail: str) -> dict[str, np.ndarray]:
    """Give the polygons of land and lakes, and the lines of shores and borders."""
    lines = {
        name: [np.reshape(steps, (-1, 2)).cumsum(axis=0) / STEPS_PER_DEGREE for steps in each]
        for name, each in json.loads(gzip.decompress(packed(detail))).items()
    }
    shores = []
    for ring in lines["land"] + lines["lakes"]:
        is_on_cut = (np.abs(ring) >= [180, 90]).any(axis=1)  # land is cut along 180°, and that is no shore
        shores += np.split(ring, np.flatnonzero(is_on_cut[1:] & is_on_cut[:-1]) + 1)
    return {
        **{name: np.array(list(map(shapely.Polygon, lines[name]))) for name in ("land", "lakes")},
        "shores": _as_lines(shores),
        "borders": _as_lines(lines["borders"]),
    }


def _as_lines(lines: list[np.ndarray]) -> np.ndarray:
    lines = [line for line in lines if len(line) > 1]
    return shapely.linestrings(np.concatenate(lines), indices=owners(np.array(list(map(len, lines)))))


def lines_of(geometries: Geometries | None, grid: SurfaceGrid) -> np.ndarray:
    """Give the edges of the user's polygons and lines, in the grid's degrees."""
    if geometries is None:
        return np.empty(0, object)
    edges = geometries.shapes(grid, min(_OUTLINE_LEVEL, grid.max_level)).edges
    if not edges.size:
        raise HealpolyError("the outline has no edges to draw: give polygons or lines")
    return shapely.get_parts(shapely.line_merge(shapely.multilinestrings(edges.T.reshape(-1, 2, 2))))


def within(shapes: np.ndarray, box: Box) -> list[np.ndarray]:
    """Give the points of each part in a box, whose longitudes may run past 180°."""
    (west, south, east, north), found = box, []
    for turn in (-360, 0, 360):
        parts = shapely.get_parts(shapely.clip_by_rect(shapes, west - turn, south, east - turn, north))
        lines = np.where(shapely.area(parts) > 0, shapely.get_exterior_ring(parts), parts)
        lines = shapely.segmentize(lines[shapely.length(lines) > 0], 1)
        found += [shapely.get_coordinates(line) + np.array([turn, 0]) for line in lines]
    return found
