"""Covers of geodesic discs, through a polygon just inside the circle and one just outside it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .cell_set import CellSet
from .checks import one_of, real_number, refuse_latitudes
from .cover import MODES, cover_union
from .geodesic import destination
from .shapes import Shapes, box_shapes, ring_shapes

_SLACK = 1e-4  # of a cell's width: how far "overlap" and "within" may err on their safe side
_MOST_HALVINGS = 40


def cover_circle(grid: Any, lon: float, lat: float, radius: float, level: int, mode: str) -> CellSet:
    lon = math.remainder(real_number(lon, "lon", -1e15, 1e15), 360)
    refuse_latitudes(np.asarray(lat := real_number(lat, "lat", -1e300, 1e300)))
    radius = real_number(radius, "the radius, in metres,", 0, math.inf)
    level, mode = grid._one_level(level), one_of(mode, "mode", MODES)
    if radius >= _meridian_arc(grid._figure, -90, 90):
        return cover_union(grid, box_shapes(-180, -90, 180, 90), level, mode)
    # The floors bound the number of vertices, and keep the slack above rounding.
    slack = max(_SLACK * min(math.sqrt(grid.area(level)), radius), 1e-9 * radius, 1e-14 * grid._radius)

    def cover(reach: float) -> CellSet:
        return cover_union(grid, _disc(grid._figure, lon, lat, max(reach, 0), slack / 2), level, mode)

    if mode != "center":
        return cover(radius + slack if mode == "overlap" else radius - slack)
    sure = cover(radius - slack)
    doubtful = (cover(radius + slack) - sure).cells(level)
    if not len(doubtful):
        return sure
    center_lon, center_lat = grid.center(doubtful)
    inside = np.abs((center_lon - lon + 180) % 360 - 180) <= _half_width(
        grid._figure, lat, radius, center_lat
    )
    return sure | CellSet(grid, doubtful[inside])


def _meridian_arc(figure: tuple[float, float], south: float, north: float) -> float:
    axis, flattening = figure
    e2 = flattening * (2 - flattening)
    nodes, weights = np.polynomial.legendre.leggauss(32)
    half = math.radians(north - south) / 2
    sines = np.sin(math.radians(south) + half * (nodes + 1))
    return float(axis * (1 - e2) * half * (weights @ (1 - e2 * sines**2) ** -1.5))


def _poles_held(figure: tuple[float, float], lat: float, radius: float) -> tuple[bool, bool]:
    return radius >= _meridian_arc(figure, lat, 90), radius >= _meridian_arc(figure, -90, lat)


def _disc(figure: tuple[float, float], lon: float, lat: float, radius: float, tolerance: float) -> Shapes:
    azimuth = np.linspace(0, math.pi, 65)
    points = destination(figure, lat, azimuth, radius)
    arcs = np.vstack([azimuth[:-1], points[:, :-1], azimuth[1:], points[:, 1:]])
    found = [np.vstack([azimuth, points])]
    for _ in range(_MOST_HALVINGS):
        halfway = (arcs[:3] + arcs[3:]) / 2
        middle = np.vstack([halfway[0], destination(figure, lat, halfway[0], radius)])
        _, east, north = np.radians(middle - halfway)
        narrowest = np.cos(np.radians(np.minimum(np.abs(middle[2]), np.abs(halfway[2]))))
        halve = np.hypot(east * narrowest, north) * figure[0] / (1 - figure[1]) > tolerance
        if not halve.any():
            break
        found.append(middle[:, halve])
        arcs = np.hstack([np.vstack([arcs[:3, halve], found[-1]]), np.vstack([found[-1], arcs[3:, halve]])])
    vertices = np.hstack(found)
    _, east, north = vertices[:, np.argsort(vertices[0])]
    # Past a pole the rim ends on the far meridian, and the disc goes on from there to the pole.
    north_pole, south_pole = _poles_held(figure, lat, radius)
    east = np.concatenate([[180.0, 180.0] * north_pole, east, [180.0, 180.0] * south_pole])
    north = np.concatenate([[90.0, north[0]] * north_pole, north, [north[-1], -90.0] * south_pole])
    return ring_shapes(lon + np.concatenate([east, -east[::-1]]), np.concatenate([north, north[::-1]]))


def _half_width(figure: tuple[float, float], lat: float, radius: float, parallels: np.ndarray) -> np.ndarray:
    """Degrees from the disc's middle to its rim along each parallel; −1 where it does not reach."""
    low, high = np.zeros(len(parallels)), np.full(len(parallels), math.pi)
    for _ in range(53):  # the rim's latitude falls as the azimuth grows
        middle = (low + high) / 2
        east, north = destination(figure, lat, middle, radius)
        low, high = np.where(north > parallels, [middle, high], [low, middle])
    top, bottom = destination(figure, lat, np.array([0, math.pi]), radius)[1]
    beyond = [180.0 if held else -1.0 for held in _poles_held(figure, lat, radius)]
    return np.where(parallels > top, beyond[0], np.where(parallels < bottom, beyond[1], east))
