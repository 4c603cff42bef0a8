"""Pixels that are polygons with geodesic edges: curvilinear and unstructured grids, and swaths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..index.geometry.transforms import unit_vectors, within_half_turn
from .arcs import Chains
from .chain_entries import outline_weights
from .pixels import PixelWeights, Window
from .plane import Plane
from .rings import geodesic_chains, ring_edges


class PixelMesh(NamedTuple):
    """The pixels' corners in degrees, of shape (rows, columns, corners). An unstructured grid is one row.

    The corners go round either way. Those that are NaN are left out, so a pixel with only such has no area.
    """

    lon: np.ndarray
    lat: np.ndarray

    @classmethod
    def between(cls, lon: np.ndarray, lat: np.ndarray) -> PixelMesh:
        """Put each corner midway between four centres, on the sphere, where no pole or seam is special."""
        points = np.pad(np.array(unit_vectors(lon, lat)), ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
        for _ in range(2):  # along the rows, and then along the columns
            points = _continued(points).swapaxes(1, 2)
        x, y, z = (points[:, :-1, :-1] + points[:, 1:, 1:]) + (points[:, :-1, 1:] + points[:, 1:, :-1])
        nodes = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        corners = np.stack(
            [nodes[:, :-1, :-1], nodes[:, :-1, 1:], nodes[:, 1:, 1:], nodes[:, 1:, :-1]], axis=-1
        )
        corners[:, np.isnan(lon + lat)] = np.nan
        return cls(*corners)

    @property
    def shape(self) -> tuple[int, int]:
        return self.lon.shape[0], self.lon.shape[1]

    def part(self, window: Window) -> PixelMesh:
        return PixelMesh(self.lon[window], self.lat[window])

    def rings(self) -> tuple[np.ndarray, np.ndarray]:
        """Give lon and lat of shape (corners, pixels). A corner that is NaN repeats the one before it."""
        lon, lat = (np.array(each.reshape(-1, each.shape[-1]).T, np.float64, order="C") for each in self)
        lon[~((np.abs(lon) <= 720) & (np.abs(lat) <= 90.001))] = np.nan  # fill values that no file declares
        if np.isnan(lon.min()):
            for corner in [*range(len(lon))] * 2:  # twice round, since the first may be missing too
                absent = np.isnan(lon[corner])
                lon[corner, absent], lat[corner, absent] = lon[corner - 1, absent], lat[corner - 1, absent]
        return within_half_turn(lon), np.clip(lat, -90, 90)


def _continued(points: np.ndarray) -> np.ndarray:
    """Fill the missing centres next to a row's ends and holes, by going on along a great circle."""
    for step in (1, -1):
        row, column = np.nonzero(np.isnan(points[0]))
        near, far = (points[:, row, (column - n * step) % points.shape[2]] for n in (1, 2))
        points[:, row, column] = 2 * (near * far).sum(axis=0) * near - far
    # A row that goes round the globe meets its own other end, and shares its corners with that.
    miss, spacing = (np.linalg.norm(points[..., -1] - points[..., k], axis=0) for k in (1, -2))
    closes = miss < 0.3 * spacing
    points[:, closes, 0], points[:, closes, -1] = points[:, closes, -2], points[:, closes, 1]
    return points


def mesh_weights(plane: Plane, mesh: PixelMesh) -> PixelWeights:
    return outline_weights(plane, mesh.shape, lambda strip: _outlines(plane, mesh.part(strip)))


def _outlines(plane: Plane, mesh: PixelMesh) -> Chains:
    lon, lat = mesh.rings()
    pixel = np.flatnonzero(~np.isnan(lon[0]))
    if len(pixel) < lon.shape[1]:
        lon, lat = lon[:, pixel], lat[:, pixel]
    if len(lon) == 4:
        _untangle(lon, lat)
    return geodesic_chains(plane, ring_edges(lon, lat), np.tile(pixel, len(lon)))


def _untangle(lon: np.ndarray, lat: np.ndarray) -> None:
    """Reorder the corners of quads whose sides cross, as they do in files that list them row by row."""

    def turns(points: np.ndarray) -> np.ndarray:
        """Give the way that each ring turns at each corner, by the sides' first two coordinates."""
        sides = np.roll(points, -1, 1) - points
        return np.sign(sides[0] * np.roll(sides[1], 1, 0) - sides[1] * np.roll(sides[0], 1, 0))

    # Degrees tell cheaply that most quads are convex. The others are judged in a plane that touches the
    # globe.
    doubtful = np.flatnonzero(np.abs(turns(np.array([lon, lat])).sum(axis=0)) < 4)
    x, y, z = unit_vectors(lon[:, doubtful] - lon[0, doubtful], lat[:, doubtful])
    left = turns(np.array([y, z * x[0] - x * z[0]]))
    crossed = (left.sum(axis=0) == 0) & left.all(axis=0)
    # The two corners that turn alike are the ends of a sound side, so swapping them uncrosses the others.
    for first, quads in (
        (0, doubtful[crossed & (left[0] == left[1])]),
        (1, doubtful[crossed & (left[1] == left[2])]),
    ):
        for values in (lon, lat):
            values[first, quads], values[first + 1, quads] = values[first + 1, quads], values[first, quads]
