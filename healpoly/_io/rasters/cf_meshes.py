"""The pixels of a CF variable whose longitudes and latitudes are given pixel by pixel."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr

from ..._core.errors import HealpolyError
from ..._core.index.geometry.transforms import unit_vectors
from ..._core.overlaps.meshes import PixelMesh
from ..._core.overlaps.pixels import PixelGrid, pixel_degrees
from ..._core.overlaps.rasters import footprint_of
from ..cf.cf_places import Geolocation, bounds_of, degrees_of, named_by
from ..cf.cf_values import along

_HALO = 3  # rows and columns at a grid's border, among which ocean models repeat some
_SAMPLE = 64  # rows and columns at which axes are checked
_DATUM_SHIFT = 1e-4  # radians, or 600 m


class Coordinates(NamedTuple):
    dataset: xr.Dataset
    names: Geolocation
    dims: tuple[Hashable, ...]  # two; or one, where there are bounds

    def read(
        self, of_bounds: bool = False, part: Mapping[Hashable, np.ndarray] | None = None
    ) -> list[np.ndarray]:
        """Give lon and lat with the shape (rows, columns), or with a last axis of corners. NaN is missing."""
        found = []
        for name in self.names:
            centres = self.dataset.variables[name]
            variable = (bounds_of(self.dataset, name) if of_bounds else centres).isel(part)  # type: ignore[union-attr]
            others = [dim for dim in centres.dims if dim not in self.dims]
            corners = [dim for dim in variable.dims if dim not in centres.dims]
            values = degrees_of(variable, centres)
            values = along(values, variable.dims, [*others, *(None, *self.dims)[-2:], *corners])
            filled = np.ma.array(values, np.result_type(values, np.float32)).filled(np.nan)
            first, *later = filled.reshape(-1, *filled.shape[len(others) :])  # WRF repeats them at each time
            if not all(np.array_equal(first, each, equal_nan=True) for each in later):
                raise HealpolyError(
                    f"its {name} changes along {others[0]!r}: give bin_raster a list with a dataset for each "
                    "place along that"
                )
            found.append(first)
        return found

    @property
    def has_bounds(self) -> bool:
        found = [bounds_of(self.dataset, name) for name in self.names]
        return all(
            each is not None and each.size > 2 * self.dataset.variables[self.names.lat].size for each in found
        )

    def agree_with(self, pixels: PixelGrid) -> bool:
        """Say whether pixels that were placed by their axes lie where these coordinates put them."""
        lines = [np.delete(np.arange(count), list(gaps)) for count, gaps in zip(pixels.shape, pixels.gaps)]
        sample = [np.unique(np.linspace(0, len(each) - 1, _SAMPLE).astype(int)) for each in lines]
        true = np.array(unit_vectors(*self.read(part=dict(zip(self.dims, sample)))))
        row, column = np.meshgrid(*(each[chosen] for each, chosen in zip(lines, sample)), indexing="ij")
        start, stop = (
            np.array(unit_vectors(*pixel_degrees(pixels, pixels.x[column + k], pixels.y[row + k])))
            for k in (0, 1)
        )
        x, y = (pixels.x[column] + pixels.x[column + 1]) / 2, (pixels.y[row] + pixels.y[row + 1]) / 2
        apart = np.linalg.norm(true - np.array(unit_vectors(*pixel_degrees(pixels, x, y))), axis=0)
        # Beside a projection, files may give a corner for the centre, or degrees on the projection's datum.
        diagonal = np.linalg.norm(stop - start, axis=0)
        return not (
            apart > (0.3 * diagonal + 1e-6 if pixels.in_degrees else 0.6 * diagonal + _DATUM_SHIFT)
        ).any()

    def mesh(self) -> PixelMesh:
        if self.has_bounds:
            return PixelMesh(*self.read(of_bounds=True))
        lon, lat = (each.astype(np.float64) for each in self.read())
        # Where a model has skipped a block of land, all its centres have one place, such as 0, 0.
        alike = [(lon == np.roll(lon, k, n)) & (lat == np.roll(lat, k, n)) for n in (0, 1) for k in (1, -1)]
        is_skipped = (alike[0] | alike[1]) & (alike[2] | alike[3])
        lon[is_skipped | (np.abs(lon) > 720) | (np.abs(lat) > 90.001)] = np.nan
        mesh = PixelMesh.between(lon, lat)
        if footprint_of(mesh, radius=1e3).total_km2 > 1.5 * 4 * np.pi:
            raise HealpolyError(
                f"its {self.names.lon} and {self.names.lat} have no bounds, and form no grid on the "
                "globe: add bounds, or stack them into one dimension and bin them as points"
            )
        return mesh

    def repeats(self, mesh: PixelMesh) -> np.ndarray:
        """Give the pairs of pixels near the border that have one centre, by their numbers along the rows.

        The first of a pair lies at least as far inside as the second.
        """
        rows, columns = (np.minimum(np.arange(count), np.arange(count)[::-1]) for count in mesh.shape)
        row, column = np.nonzero((rows < _HALO)[:, None] | (columns < _HALO))
        order = np.argsort(
            -(np.minimum(rows[row], _HALO) + np.minimum(columns[column], _HALO)), kind="stable"
        )
        row, column = row[order], column[order]
        centres = np.array(unit_vectors(*(each[row, column].astype(float) for each in self.read())))
        corners = np.array(unit_vectors(*PixelMesh(mesh.lon[row, column], mesh.lat[row, column]).rings()))
        reach = 0.005 * np.linalg.norm(corners - np.roll(corners, 1, 1), axis=0).mean(axis=0)
        known = np.flatnonzero((reach > 0) & ~np.isnan(centres[0]))
        points = shapely.points(*centres[:2, known])
        first, second = known[shapely.STRtree(points).query(points, "dwithin", reach[known])]
        is_pair = (first < second) & (np.abs(centres[2, first] - centres[2, second]) < reach[first])
        return (row * mesh.shape[1] + column)[np.array([first[is_pair], second[is_pair]])]


def find_coordinates(
    dataset: xr.Dataset, variable: xr.Variable, places: Sequence[Geolocation], has_axes: bool
) -> Coordinates | None:
    """Choose among the dataset's ``places``. Centres along one dimension, without bounds, are points."""
    stated = named_by(variable, "coordinates")
    for names in sorted(places, key=lambda names: -sum(name in stated for name in names)):
        lat = dataset.variables[names.lat]
        # Beside axes, a field in degrees may be data, such as where the air came from.
        is_coordinate = names.lat in dataset.coords or str(names.lat).lower() in (
            "lat",
            "latitude",
            "nav_lat",
        )
        if set(lat.dims) <= set(variable.dims) and (is_coordinate or not has_axes):
            found = Coordinates(
                dataset,
                names,
                tuple(dim for dim in lat.dims if lat.sizes[dim] > 1 or dim == lat.dims[-1])[-2:],
            )
            if found.has_bounds or (
                len(found.dims) == 2 and min(lat.shape[-2:]) > 1 and not _says_points(dataset)
            ):
                return found
    return None


def _says_points(dataset: xr.Dataset) -> bool:
    return (
        str(dataset.attrs.get("featureType"))
        .lower()
        .startswith(("point", "timeseries", "trajectory", "profile"))
    )
