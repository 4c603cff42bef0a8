"""xarray objects, and NetCDF and Zarr through them, by the CF conventions."""

from __future__ import annotations

import functools
from collections.abc import Collection, Hashable
from contextlib import suppress
from typing import Callable, NamedTuple

import numpy as np
import pyproj
import xarray as xr

from ..._core.errors import HealpolyError
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.crs import CrsLike, crs_text
from ..._core.overlaps.meshes import PixelMesh
from ..._core.overlaps.pixel_values import Values
from ..._core.overlaps.pixels import PixelGrid, Window
from ..._core.overlaps.rasters import Band, Pixels
from ..._core.overlaps.stored_values import band_names, flag_legend, says_classes
from ..._tables.names import listing
from ..cf.cf_places import geolocations, named_by
from ..cf.cf_values import along, decoded, values_of
from ..cf.conventions import as_dataset
from ..cf.steps import Label, labels_of
from .cf_axes import Axes, find_axes, placed_pixels
from .cf_meshes import Coordinates, find_coordinates
from .systems import on_grid

_OF_SWATHS = {"scanline", "ground_pixel", "along_track", "across_track", "nscan", "number_of_lines"}


class _Layout(NamedTuple):
    """A variable has axes, or coordinates for each pixel, or both."""

    axes: Axes | None
    coordinates: Coordinates | None
    dims: tuple[Hashable, ...]

    @property
    def identity(self) -> object:
        """A staggered grid may have the same dimensions under other coordinates."""
        return set(self.dims), self.coordinates.names if self.coordinates and not self.axes else None


def layouts_of(dataset: xr.Dataset) -> dict[str, _Layout]:
    """Give the layout of each variable of numbers that lies on pixels."""
    places, layouts = geolocations(dataset), {}
    bounds = {name for each in dataset.variables.values() for name in named_by(each, "bounds")}
    for name, variable in dataset.data_vars.variables.items():
        axes = find_axes(dataset, variable)
        coordinates = find_coordinates(dataset, variable, places, has_axes=bool(axes))
        if variable.dtype.kind not in "biuf" or name in bounds:
            continue
        if coordinates and axes and set(axes.dims) == set(coordinates.dims):
            layouts[str(name)] = _Layout(axes, coordinates._replace(dims=axes.dims), axes.dims)
        elif axes:
            layouts[str(name)] = _Layout(axes, None, axes.dims)
        elif coordinates and not any(name in each for each in places):
            layouts[str(name)] = _Layout(None, coordinates, coordinates.dims)
    return layouts


class CfRaster:
    def __init__(
        self,
        data: xr.Dataset | xr.DataArray,
        variables: Collection[str] | None,
        grid: SurfaceGrid,
        crs: CrsLike | None,
        warn: Callable[[str], None],
    ) -> None:
        """Only the ``variables`` count for the place and the steps."""
        self._dataset = dataset = _as_dataset(data)
        self._grid, self._given_crs, self._warn = grid, crs, warn
        if not (layouts := layouts_of(dataset)):
            raise HealpolyError(
                "its longitudes and latitudes lie along one dimension without bounds, so they are points: "
                "give its file to bin_points or to healpoly bin"
                if geolocations(dataset)
                else "no variable lies on coordinates of x and y, or of longitude and latitude: name them so"
            )
        names = [name for name in layouts if variables and name in variables]
        if not variables:  # a product's own group has its results, and deeper ones their ingredients
            group = {name: dataset.variables[name].encoding.get("group") for name in layouts}
            layouts = {n: each for n, each in layouts.items() if group[n] == next(iter(group.values()))}
        self.bands = [_band(name, dataset.variables[name]) for name in layouts]
        self._variables = {name: dataset.variables[name] for name in names or layouts}
        (self._first_name, self._first), *_ = self._variables.items()
        self._layout, self._dims = layouts[self._first_name], (None, *layouts[self._first_name].dims)[-2:]
        for name in self._variables:
            if layouts[name].identity != self._layout.identity:
                raise HealpolyError(
                    f"{self._first_name!r} and {name!r} lie on different pixels: bin them one at a time"
                )
        chunks = {
            **self._first.encoding.get("preferred_chunks", {}),
            **{dim: sizes[0] for dim, sizes in self._first.chunksizes.items()},
        }
        whole_row = self._first.sizes[self._dims[1]] if self._dims[0] else 1
        self.chunk = chunks.get(self._dims[0], 1), chunks.get(self._dims[1], whole_row)

        sizes = {
            dim: size
            for each in self._variables.values()
            for dim, size in each.sizes.items()
            if dim not in self._dims
        }
        if 0 in sizes.values():
            raise HealpolyError(f"the dimensions {sizes} leave no step: select at least one")
        self._places = (
            dict(zip(sizes, np.indices(tuple(sizes.values())).reshape(len(sizes), -1))) if sizes else {}
        )
        self.step_count = int(np.prod(list(sizes.values())))
        self.labels = [self._at_each_step(each) for each in labels_of(dataset, sizes, "ns")]
        kinds = (str(dataset.attrs.get(key)).lower() for key in ("cdm_data_type", "featureType"))
        self.is_swath = "swath" in kinds or not _OF_SWATHS.isdisjoint(self._dims)

    def _at_each_step(self, label: Label) -> Label:
        values = label.values[self._places.get(label.dim, np.zeros(self.step_count, int))]
        if values.dtype.kind == "m":
            return label._replace(name=f"{label.name}_hours", values=values / np.timedelta64(1, "h"))
        return label._replace(values=values)

    @functools.cached_property
    def stated(self) -> tuple[PixelGrid, str]:
        """Give the pixels along the axes, in their own CRS, and that CRS."""
        if self._layout.axes is None:
            raise HealpolyError("it has no axes")
        return placed_pixels(self._dataset, self._first, self._layout.axes, self._given_crs)

    @functools.cached_property
    def pixels(self) -> Pixels:
        """Axes give exact and quick overlaps. But each pixel's own coordinates win where they differ."""
        coordinates = self._layout.coordinates
        if coordinates is None:
            return on_grid(*self.stated, self._grid, self._warn)
        with suppress(HealpolyError):  # axes without a CRS only number the pixels
            if coordinates.agree_with(on_grid(*self.stated, self._grid, lambda _: None)):
                return on_grid(*self.stated, self._grid, self._warn)
        if self._given_crs is not None and not pyproj.CRS(crs_text(self._given_crs)).is_geographic:
            raise HealpolyError(
                f"its {coordinates.names.lon} and {coordinates.names.lat} put the pixels elsewhere than the "
                "given CRS does: leave the CRS out"
            )
        if not coordinates.has_bounds:
            self._warn(
                f"{coordinates.names.lon} and {coordinates.names.lat} have no bounds, so the pixels' corners "
                "were put midway between their centres"
            )
        return coordinates.mesh()

    @functools.cached_property
    def _counts(self) -> np.ndarray | None:
        """Give a mask without the pixels that an ocean model repeats at its seam and its fold, if it does."""
        mesh, coordinates = self.pixels, self._layout.coordinates
        if not isinstance(mesh, PixelMesh) or not coordinates or self.is_swath or self._dims[0] is None:
            return None
        if not (pairs := coordinates.repeats(mesh)).size:
            return None
        # Some models blank one of the two, so the one with data stays.
        whole = Window(slice(0, mesh.shape[0]), slice(0, mesh.shape[1]))
        first = self.compared(self._first_name, 0, whole).reshape(-1)[pairs]
        is_blank = np.ma.getmaskarray(first) | (first.data != first.data)
        counts = np.ones(mesh.shape, bool)
        counts.flat[np.where(is_blank[0] & ~is_blank[1], *pairs)] = False
        self._warn(
            f"{np.count_nonzero(~counts):,} pixels at the grid's seam or fold repeat others, and count once"
        )
        return counts

    def read(self, band: str, step: int, window: Window) -> Values:
        part = self._part(self._variables[band], step, window)
        values = values_of(part)
        has_data = None if values.has_data is None else along(values.has_data, part.dims, self._dims)
        values = values._replace(stored=along(values.stored, part.dims, self._dims), has_data=has_data)
        return values if self._counts is None else values.only(self._counts[window])

    def compared(self, name: str, step: int, window: Window) -> np.ma.MaskedArray:
        """Give a variable's true values for a condition, in a shape that broadcasts to the window."""
        dims = {*self._dims, *self._places}
        names = [str(n) for n, each in self._dataset.variables.items() if set(each.dims) <= dims]
        if name not in names:
            raise HealpolyError(
                f"there is no variable {name!r} on its pixels or steps: choose among {listing(names)}"
            )
        part = self._part(self._dataset.variables[name], step, window)
        return along(decoded(part, to_compare=True), part.dims, self._dims)

    def pixel_times(self) -> tuple[str, np.ndarray] | None:
        """Give the name and the values of a time that goes with the pixels, as that of a scan line does."""
        for name, each in self._dataset.variables.items():
            is_time = each.dtype.kind == "M" or " since " in str(each.attrs.get("units"))
            is_of_pixels = each.dims and set(each.dims) <= set(self._dims)
            if is_time and is_of_pixels and (times := decoded(each)).dtype.kind == "M":
                return str(name), times.compressed()
        return None

    def _part(self, variable: xr.Variable, step: int, window: Window) -> xr.Variable:
        place: dict[Hashable, int | slice] = {dim: int(places[step]) for dim, places in self._places.items()}
        gaps = self.pixels.gaps if isinstance(self.pixels, PixelGrid) else ((), ())
        for dim, span, own in zip(self._dims, window, gaps):
            before = int(np.searchsorted(own, span.start))  # the file has no row or column for a gap
            place[dim] = slice(span.start - before, span.stop - before)
        return variable.isel({dim: place[dim] for dim in variable.dims})


def _band(name: str, variable: xr.Variable) -> Band:
    holds_classes, unit = (
        says_classes({**variable.encoding, **variable.attrs}),
        str(variable.attrs.get("units", "")),
    )
    return Band(name, holds_classes, unit=unit.strip(), classes=flag_legend(variable.attrs))


def _as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """rioxarray holds a file's bands along a dimension."""
    data = data.to_dataset(name=data.name or "band1") if isinstance(data, xr.DataArray) else as_dataset(data)
    if "band" not in data.dims or len(data.data_vars) != 1 or data["band"].dtype.kind not in "iu":
        return data
    (array,) = data.data_vars.values()
    described = array.attrs.get("long_name")
    described = [described] if isinstance(described, str) else list(described or [])
    numbers = array["band"].values.tolist()
    if len(numbers) == 1 and array.name not in ("band1", "band_data"):
        described = [array.name]
    names = band_names(numbers, described if len(described) == len(numbers) else [None] * len(numbers))
    return xr.Dataset(
        {name: array.isel(band=place, drop=True) for place, name in enumerate(names)}, attrs=data.attrs
    )
