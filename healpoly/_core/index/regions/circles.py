"""Covers of geodesic discs, through a polygon just inside the circle and one just outside it."""

from __future__ import annotations

import math

import numpy as np

from ...engine.checks import one_of, real_number, refuse_latitudes
from ..cells.ellipsoid import Figure
from ..cells.hierarchy import checked_level
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import constants_of
from ..geometry.geodesic import destination
from ..geometry.shapes import Shapes, box_shapes, ring_shapes
from .cell_set import LeafRanges
from .cover import MODES, cover_union

_SLACK = 1e-4  # of a cell's width: how far "overlap" and "within" may err on their safe side
_MOST_HALVINGS = 40


def cover_circle(
    grid: RhombicGrid, lon: float, lat: float, radius: float, level: int, mode: str
) -> LeafRanges:
    lon = math.remainder(real_number(lon, "lon", -1e15, 1e15), 360)
    refuse_latitudes(np.asarray(lat := real_number(lat, "lat", -1e300, 1e300)))
    radius = real_number(radius, "the radius, in metres,", 0, math.inf)
    level, mode = checked_level(grid, level), one_of(mode, "mode", MODES)
    if radius >= _meridian_arc(constants_of(grid).figure, -90, 90):
        return cover_union(grid, box_shapes(-180, -90, 180, 90), level, mode)
    # The floors bound the number of vertices, and keep the slack above rounding.
    slack = max(
        _SLACK * min(math.sqrt(grid.area(level)), radius), 1e-9 * radius, 1e-14 * constants_of(grid).radius
    )

    def cover(reach: float) -> LeafRanges:
        return cover_union(
            grid, _disc(constants_of(grid).figure, lon, lat, max(reach, 0), slack / 2), level, mode
        )

    if mode != "center":
        return cover(radius + slack if mode == "overlap" else radius - slack)
    sure = cover(radius - slack)
    doubtful = (cover(radius + slack) - sure).cells(level)
    if not len(doubtful):
        return sure
    center_lon, center_lat = grid.center(doubtful)
    inside = np.abs((center_lon - lon + 180) % 360 - 180) <= _half_width(
        constants_of(grid).figure, lat, radius, center_lat
    )
    return sure | LeafRanges(grid, doubtful[inside])


def _meridian_arc(figure: Figure, south: float, north: float) -> float:
    axis, flattening = figure
    e2 = flattening * (2 - flattening)
    nodes, weights = np.polynomial.legendre.leggauss(32)
    half = math.radians(north - south) / 2
    sines = np.sin(math.radians(south) + half * (nodes + 1))
    return float(axis * (1 - e2) * half * (weights @ (1 - e2 * sines**2) ** -1.5))


def _poles_held(figure: Figure, lat: float, radius: float) -> tuple[bool, bool]:
    return radius >= _meridian_arc(figure, lat, 90), radius >= _meridian_arc(figure, -90, lat)


def _disc(figure: Figure, lon: float, lat: float, radius: float, tolerance: float) -> Shapes:
    azimuth = np.linspace(0, math.pi, 65)
    points = destination(figure, lat, azimuth, radius)
    arcs = np.vstack([azimuth[:-1], points[:, :-1], azimuth[1:], points[:, 1:]])
    found = [np.vstack([azimuth, points])]
    for _ in range(_MOST_HALVINGS):
        halfway = (arcs[:3] + arcs[3:]) / 2
        middle = np.vstack([halfway[0], destination(figure, lat, halfway[0], radius)])
        _, east, north = np.radians(middle - halfway)
        narrowest = np.cos(np.radians(np.minimum(np.abs(middle[2]), np.abs(halfway[2]))))
        halve = np.hypot(east * narrowest, north) * figure.axis / (1 - figure.flattening) > tolerance
        if not halve.any():
            break
        found.append(middle[:, halve])
        arcs = np.hstack([np.vstack([arcs[:3, halve], found[-1]]), np.vstack([found[-1], arcs[3:, halve]])])
    vertices = np.hstack(found)
    _, east, north = vertices[:, np.argsort(vertices[0])]
    # Past a pole the rim ends on the far meridian, and the disc goes on from there to the pole.
    north_pole, south_pole = _poles_held(figure, lat, radius)
    if north_pole:
        east, north = np.r_[180.0, 180.0, east], np.r_[90.0, north[0], north]
    if south_pole:
        east, north = np.r_[east, 180.0, 180.0], np.r_[north, north[-1], -90.0]
    return ring_shapes(lon + np.concatenate([east, -east[::-1]]), np.concatenate([north, north[::-1]]))


def _half_width(figure: Figure, lat: float, radius: float, parallels: np.ndarray) -> np.ndarray:
    """Give the degrees from the disc's middle to its rim along each parallel, or −1 if it falls short."""
    low, high = np.zeros(len(parallels)), np.full(len(parallels), math.pi)
    for _ in range(53):  # the rim's latitude falls as the azimuth grows
        middle = (low + high) / 2
        east, north = destination(figure, lat, middle, radius)
        low, high = np.where(north > parallels, [middle, high], [low, middle])
    top, bottom = destination(figure, lat, np.array([0, math.pi]), radius)[1]
    beyond = [180.0 if held else -1.0 for held in _poles_held(figure, lat, radius)]
    return np.where(parallels > top, beyond[0], np.where(parallels < bottom, beyond[1], east))
