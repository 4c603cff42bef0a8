"""Geodesics, as great circles on Bessel's auxiliary sphere.

Its two integrals go by Gauss's quadrature, which holds for any flattening. pyproj would do it, but QGIS may
not have pyproj.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..cells.ellipsoid import Figure

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NODES, _WEIGHTS = (_NODES[:, None] + 1) / 2, _WEIGHTS / 2
_FEW_NODES = 0.5 + math.sqrt(0.15) * np.array([[-1], [0], [1]]), np.array([5, 8, 5]) / 18  # for short arcs
_MOST_ROUNDS = 100  # a handful do, but for ends within about a degree of being opposite
_SHORT = 0.1  # semi-major axes: on the Earth, a circle's arc is then within a centimetre of the geodesic
_BLOCK = 4096


class Parallels(NamedTuple):
    """Circles of latitude, with their radius and their height over the equator's plane, in metres."""

    lat: np.ndarray
    radius: np.ndarray
    height: np.ndarray

    @classmethod
    def at(cls, figure: Figure, lat: np.ndarray) -> Parallels:
        squashed = (1 - figure.flattening) ** 2
        sine, cosine = np.sin(np.radians(lat)), np.cos(np.radians(lat))
        normal = figure.axis / np.sqrt(cosine * cosine + squashed * sine * sine)
        return cls(lat, normal * cosine, normal * squashed * sine)

    def take(self, rows: np.ndarray) -> Parallels:
        return Parallels(self.lat[rows], self.radius[rows], self.height[rows])


def distance(figure: Figure, start: Parallels, stop: Parallels, east: np.ndarray) -> np.ndarray:
    """Give the metres along the geodesic between points on two parallels, ``east`` degrees apart.

    A short one is the arc over its chord, with the curvature that the ellipsoid has there in that direction.
    Ends within about a degree of being opposite are good only to about 0.1%.
    """
    axis, stretch = figure.axis, 1 / (1 - figure.flattening) ** 2
    chord = np.sqrt(_least_chord_squared(start, stop) + _spread(start, stop) * _haversine(east))
    steepness = ((stop.height - start.height) / np.maximum(chord, 1e-300)) ** 2
    height = (start.height + stop.height) / (2 * axis)
    curvature = (1 + (stretch - 1) * steepness) / (axis * np.sqrt(1 + stretch * (stretch - 1) * height**2))
    metres = 2 / curvature * np.arcsin(np.minimum(chord * curvature / 2, 1))
    long = np.flatnonzero(chord > _SHORT * axis)
    for first in range(0, len(long), _BLOCK):
        rows = long[first : first + _BLOCK]
        edges = np.array([np.zeros(len(rows)), start.lat[rows], east[rows], stop.lat[rows]])
        metres[rows] = axis * (1 - figure.flattening) * _GreatCircle(figure.flattening, edges).length()
    return metres


def reach_along(figure: Figure, start: Parallels, stop: Parallels, radius: float) -> np.ndarray:
    """Tell how many degrees east and west a disc about a point of ``start`` reaches along ``stop``.

    −1 where it does not get there, and 180 where it holds the whole parallel. The disc is up to a hemisphere.
    """
    least, spread = _least_chord_squared(start, stop), _spread(start, stop)
    reach = np.where(distance(figure, start, stop, np.zeros(len(least))) <= radius, 0.0, -1.0)
    rows = np.flatnonzero(least + spread <= radius * radius)
    far_side = distance(figure, start.take(rows), stop.take(rows), np.full(len(rows), 180.0))
    reach[rows[far_side <= radius]] = 180

    def chord_on_sphere(arc: np.ndarray | float) -> np.ndarray:
        return 2 * figure.axis * np.sin(arc / (2 * figure.axis))

    rows = np.flatnonzero(reach == 0)
    chord = np.full(len(rows), chord_on_sphere(radius))
    for _ in range(_MOST_ROUNDS):
        haversine = np.clip((chord * chord - least[rows]) / spread[rows], 0, 1)
        reach[rows] = np.degrees(2 * np.arcsin(np.sqrt(haversine)))
        found = distance(figure, start.take(rows), stop.take(rows), reach[rows])
        lacking = chord_on_sphere(radius) - chord_on_sphere(found)
        chord = np.sqrt(least[rows] + spread[rows] * haversine) + lacking
        unsettled = np.abs(lacking) > 1e-11 * radius
        rows, chord = rows[unsettled], chord[unsettled]
        if not len(rows):
            break
    return reach


def _least_chord_squared(start: Parallels, stop: Parallels) -> np.ndarray:
    return (stop.radius - start.radius) ** 2 + (stop.height - start.height) ** 2


def _spread(start: Parallels, stop: Parallels) -> np.ndarray:
    """Tell what half a turn of longitude adds to the chord's square."""
    return 4 * start.radius * stop.radius


def _haversine(degrees: np.ndarray) -> np.ndarray:
    return np.sin(np.radians(degrees) / 2) ** 2


def destination(figure: Figure, lat: float, azimuth: np.ndarray, length: float) -> np.ndarray:
    """Give the ends as two rows: degrees east of the start, in 0..180, and latitude; for azimuths in 0..π.

    The geodesic stops where it is no longer the shortest way, close to the antipode.
    """
    axis, flattening = figure
    reduced = math.atan2((1 - flattening) * math.sin(math.radians(lat)), math.cos(math.radians(lat)))
    sine, cosine = math.sin(reduced), math.cos(reduced)
    clairaut = np.sin(azimuth) * cosine
    start = np.arctan2(sine, np.cos(azimuth) * cosine)  # the arc from the equator

    def speed(arc: np.ndarray) -> np.ndarray:
        return _speed(flattening, clairaut, start + arc)

    target = length / (axis * (1 - flattening))
    arc = np.full(len(azimuth), min(target, math.pi))
    for _ in range(4 if flattening < 0.01 else 7):
        arc = np.minimum(arc - (arc * (_WEIGHTS @ speed(arc * _NODES)) - target) / speed(arc), math.pi)

    x = cosine * np.cos(arc) - sine * np.sin(arc) * np.cos(azimuth)
    y = np.sin(arc) * np.sin(azimuth)
    z = sine * np.cos(arc) + cosine * np.sin(arc) * np.cos(azimuth)
    east = np.arctan2(np.abs(y), x) - _lag(flattening, clairaut, start, arc)
    return np.degrees([east, np.arctan2(z, (1 - flattening) * np.hypot(x, y))])


def halfway(flattening: float, edges: np.ndarray, tolerance: float = 0) -> np.ndarray:
    """Give as rows lon, lat a point near the middle of each geodesic, from rows lon0, lat0, lon1, lat1.

    It may lie ``tolerance`` degrees off the geodesic. It is NaN where the ends are so nearly opposite that
    the shortest way is in doubt.
    """
    # A short geodesic is a parabola in longitude and latitude, whose bend its differential equation gives.
    # The error is below a fiftieth of the fourth power of its span in radians.
    (east, north), middle = edges[2:] - edges[:2], (edges[:2] + edges[2:]) / 2
    eccentric, slope = flattening * (2 - flattening), np.tan(middle[1] * (math.pi / 180))
    secant = 1 + slope * slope  # squared
    radii = (
        (1 - eccentric) * secant / (secant - eccentric * slope * slope)
    )  # the meridian's over the normal's
    slope *= math.pi / 180 / 8
    middle[0] -= 2 * slope * radii * east * north
    middle[1] += (
        slope / secant * (east * east / radii + 3 * eccentric / (1 - eccentric) * radii * north * north)
    )
    longest = math.degrees((50 * math.radians(tolerance)) ** 0.25)
    if len(long := np.flatnonzero(np.maximum(np.abs(east), np.abs(north)) >= longest)):
        middle[:, long] = _exactly_halfway(flattening, edges[:, long])
    return middle


def _exactly_halfway(flattening: float, edges: np.ndarray) -> np.ndarray:
    # From the same end whichever way an edge is drawn, so that neighbours share its points.
    backward = (edges[1] > edges[3]) | ((edges[1] == edges[3]) & (edges[0] > edges[2]))
    edges = np.where(backward, edges[[2, 3, 0, 1]], edges)
    circle = _GreatCircle(flattening, edges)
    x, y, z = circle.start + circle.stop
    east = np.arctan2(y, x) - circle.lag(circle.arc / 2)
    middle = [edges[0] + np.degrees(east), np.degrees(np.arctan2(z, (1 - flattening) * np.hypot(x, y)))]
    return np.where(circle.found, middle, np.nan)


class _GreatCircle:
    """Holds each geodesic's image on the auxiliary sphere, turned so that it starts at longitude 0."""

    def __init__(self, flattening: float, edges: np.ndarray) -> None:
        self._flattening = flattening
        lat = np.radians(edges[1::2])
        reduced = np.arctan2((1 - flattening) * np.sin(lat), np.cos(lat))
        self._cosines, self._sines = np.cos(reduced), np.sin(reduced)
        self.start = np.array([self._cosines[0], np.zeros(edges.shape[1]), self._sines[0]])
        east = on_sphere = np.radians((edges[2] - edges[0] + 180) % 360 - 180)
        for _ in range(_MOST_ROUNDS):
            self._aim(on_sphere)
            before, on_sphere = on_sphere, east + self.lag(self.arc)
            self.found = np.abs(on_sphere - before) < 1e-14
            if self.found.all():
                break
        self.found &= self.arc < math.pi - 1e-6

    def lag(self, arc: np.ndarray) -> np.ndarray:
        """Tell how far the longitude on the ellipsoid stays behind that on the sphere."""
        return _lag(self._flattening, self._clairaut, self._from_equator, arc)

    def length(self) -> np.ndarray:
        """Give each geodesic's length, in semi-minor axes.

        Between ends that are nearly opposite, it is taken over the nearer pole.
        """
        speed = _speed(self._flattening, self._clairaut, self._from_equator + self.arc * _NODES)
        over_pole = math.pi - np.abs(np.arcsin(self._sines).sum(axis=0))
        meridian = _speed(self._flattening, np.zeros(1), math.pi / 2 * _NODES)
        return np.where(self.found, self.arc * (_WEIGHTS @ speed), over_pole * (_WEIGHTS @ meridian))

    def _aim(self, east: np.ndarray) -> None:
        self.stop = np.array(
            [self._cosines[1] * np.cos(east), self._cosines[1] * np.sin(east), self._sines[1]]
        )
        north = self._cosines[0] * self.stop[2] - self._sines[0] * self.stop[0]
        azimuth = np.arctan2(self.stop[1], north)
        self.arc = np.arctan2(np.hypot(self.stop[1], north), (self.start * self.stop).sum(axis=0))
        self._clairaut = np.sin(azimuth) * self._cosines[0]
        self._from_equator = np.arctan2(self._sines[0], np.cos(azimuth) * self._cosines[0])


def _speed(flattening: float, clairaut: np.ndarray, arc_from_equator: np.ndarray) -> np.ndarray:
    """Give the length on the ellipsoid for a radian on the sphere, in semi-minor axes."""
    modulus = (1 / (1 - flattening) ** 2 - 1) * (1 - clairaut**2)
    return np.sqrt(1 + modulus * np.sin(arc_from_equator) ** 2)


def _lag(flattening: float, clairaut: np.ndarray, start: np.ndarray, arc: np.ndarray) -> np.ndarray:
    nodes, weights = _FEW_NODES if arc.max(initial=0) < _SHORT else (_NODES, _WEIGHTS)
    speed = _speed(flattening, clairaut, start + arc * nodes)
    return flattening * clairaut * (arc * (weights @ ((2 - flattening) / (1 + (1 - flattening) * speed))))
