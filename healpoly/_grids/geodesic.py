"""Where a geodesic of a given length ends: Bessel's auxiliary sphere, with its two integrals by
Gauss's quadrature, which holds for any flattening. pyproj would do it, but QGIS may not have pyproj."""

from __future__ import annotations

import math

import numpy as np

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NODES, _WEIGHTS = (_NODES[:, None] + 1) / 2, _WEIGHTS / 2


def destination(figure: tuple[float, float], lat: float, azimuth: np.ndarray, length: float) -> np.ndarray:
    """Rows: degrees east of the start, in 0..180, and latitude; for azimuths in 0..π.

    The geodesic stops where it is no longer the shortest way, close to the antipode.
    """
    axis, flattening = figure
    reduced = math.atan2((1 - flattening) * math.sin(math.radians(lat)), math.cos(math.radians(lat)))
    sine, cosine = math.sin(reduced), math.cos(reduced)
    clairaut = np.sin(azimuth) * cosine
    start = np.arctan2(sine, np.cos(azimuth) * cosine)  # the arc from the equator
    modulus = (1 / (1 - flattening) ** 2 - 1) * (1 - clairaut**2)

    def speed(arc: np.ndarray) -> np.ndarray:
        return np.sqrt(1 + modulus * np.sin(start + arc) ** 2)

    wanted = length / (axis * (1 - flattening))
    arc = np.full(len(azimuth), min(wanted, math.pi))
    for _ in range(4 if flattening < 0.01 else 7):
        arc = np.minimum(arc - (arc * (_WEIGHTS @ speed(arc * _NODES)) - wanted) / speed(arc), math.pi)
    lag = arc * (_WEIGHTS @ ((2 - flattening) / (1 + (1 - flattening) * speed(arc * _NODES))))

    x = cosine * np.cos(arc) - sine * np.sin(arc) * np.cos(azimuth)
    y = np.sin(arc) * np.sin(azimuth)
    z = sine * np.cos(arc) + cosine * np.sin(arc) * np.cos(azimuth)
    east = np.arctan2(np.abs(y), x) - flattening * clairaut * lag
    return np.degrees([east, np.arctan2(z, (1 - flattening) * np.hypot(x, y))])
