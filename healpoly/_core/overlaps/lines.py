"""The length that lines have in each cell, on the ellipsoid."""

from __future__ import annotations

import math

import numpy as np

from ..engine.grouping import Groups
from ..index.cells.ellipsoid import Figure
from ..index.cells.surface_grid import constants_of
from ..index.geometry.shapes import LINE, Shapes
from .plane import Overlaps, Plane, arc_places, cut_at_whole, cut_evenly

_LONGEST_PIECE = 0.05  # degrees: the metric at a piece's middle then gives its length to 1e-7
_MOST_OFFSET = 1e-6  # cells: how far a piece's true middle may lie from that of its chord


def line_overlaps(plane: Plane, shapes: Shapes) -> Overlaps:
    shapes, degrees = shapes.with_edges(shapes.edge_polygon == LINE), 360 / plane.grid.n
    pieces = plane.smooth_pieces(shapes.edges)
    x0, y0, x1, y1 = pieces.edges
    longest = np.maximum(np.abs(x1 - x0) * degrees, np.abs(y1 - y0))
    pieces = pieces.then(cut_evenly(pieces.edges, (longest / _LONGEST_PIECE).astype(np.int64) + 1))
    offset = np.hypot(
        *(middle - (start + stop) / 2 for start, middle, stop in arc_places(plane, pieces.edges))
    )
    pieces = pieces.then(cut_evenly(pieces.edges, np.sqrt(offset / _MOST_OFFSET).astype(np.int64) + 1))

    # With a piece's own way from 0 to 1 as the second coordinate, a cut tells where on it the line is.
    start, stop, piece = (
        np.zeros(len(pieces.source)),
        np.ones(len(pieces.source)),
        np.arange(len(pieces.source)),
    )
    for first, _, last in arc_places(plane, pieces.edges):
        first, step = first[piece], (last - first)[piece]
        cut = cut_at_whole(np.array([first + start * step, start, first + stop * step, stop]), 0)
        start, stop, piece = cut.edges[1], cut.edges[3], piece[cut.source]
    x0, y0, x1, y1 = pieces.edges.take(piece, axis=1)
    lon, lat = (x0 + (start + stop) / 2 * (x1 - x0)) * degrees, y0 + (start + stop) / 2 * (y1 - y0)
    km = (stop - start) * _metres(constants_of(plane.grid).figure, lat, (x1 - x0) * degrees, y1 - y0) / 1e3

    grid, total = plane.grid, plane.grid.num_cells(plane.level)
    keys = (
        grid.to_nested(grid.cell(lon, lat, plane.level)) + shapes.edge_feature[pieces.source[piece]] * total
    )
    cells = Groups([keys], [shapes.features * total])
    lengths = cells.total(km)
    entered = lengths > plane.rounding * math.sqrt(plane.cell_km2)  # not only touched at a corner
    feature, nested = np.divmod(cells.keys[0][entered], total)
    return Overlaps(feature, nested, nested + 1, lengths[entered])


def _metres(figure: Figure, lat: np.ndarray, east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """Give the length of a short step, given in degrees, about a latitude."""
    squared_eccentricity = figure.flattening * (2 - figure.flattening)
    squash = 1 - squared_eccentricity * np.sin(np.radians(lat)) ** 2
    step = np.hypot(east * np.cos(np.radians(lat)), north * (1 - squared_eccentricity) / squash)
    return figure.axis * np.radians(step) / np.sqrt(squash)
