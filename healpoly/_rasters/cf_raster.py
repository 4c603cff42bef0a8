"""xarray objects, and NetCDF and Zarr through them, by the CF conventions."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Callable, cast

import numpy as np
import xarray as xr

from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._geometry.crs import CrsLike
from .._overlaps.pixel_values import Values
from .._overlaps.pixels import Window
from .._overlaps.rasters import Band
from .._overlaps.stored_values import (
    RANGE_KEYS,
    ROUNDING,
    band_names,
    flag_legend,
    numbers_in,
    says_classes,
    stored_values,
)
from .._reading.datasets import xarray_input
from .._reading.stores.objects import StoredObject
from .._statistics.columns import Column, Labels
from .cf_axes import Axes, find_axes, placed_pixels
from .systems import on_grid

_DEFAULT_FILL = 9.969209968386869e36  # of NetCDF's floats


class CfRaster:
    def __init__(
        self,
        data: xr.Dataset | xr.DataArray,
        wanted: Collection[str] | None,
        grid: SurfaceGrid,
        crs: CrsLike | None,
        warn: Callable[[str], None],
    ) -> None:
        """Only the ``wanted`` variables count for the place and the steps."""
        dataset = _as_dataset(data)
        mapped = {
            str(name): each
            for name, each in dataset.data_vars.items()
            if find_axes(dataset, each) and each.dtype.kind in "biuf"
        }
        if not mapped:
            raise HealpolyError(
                "no variable lies on one-dimensional coordinates of x and y, or of longitude and "
                "latitude: name them so; a swath or a curved mesh can be binned as points"
            )
        self._variables = {name: each for name, each in mapped.items() if wanted and name in wanted} or mapped
        self.bands = [
            Band(
                name,
                says_classes({**each.encoding, **each.attrs}),
                False,
                str(each.attrs.get("units", "")).strip(),
                flag_legend(each.attrs),
            )
            for name, each in mapped.items()
        ]
        first = next(iter(self._variables.values()))
        self._axes = cast(Axes, find_axes(dataset, first))
        for name, each in self._variables.items():
            if not set(self._axes.dims) <= set(each.dims):
                raise HealpolyError(
                    f"{first.name!r} and {name!r} lie on different pixels: bin them one at a time"
                )
        pixels, self.crs = placed_pixels(dataset, first, self._axes, crs)
        self.stated_pixels, self.pixels = pixels, on_grid(pixels, self.crs, grid, warn)
        chunks = {
            **first.encoding.get("preferred_chunks", {}),
            **{dim: sizes[0] for dim, sizes in first.chunksizes.items()},
        }
        self.chunk = chunks.get(self._axes.dims[0], 1), chunks.get(self._axes.dims[1], pixels.shape[1])

        sizes = {
            dim: size
            for each in self._variables.values()
            for dim, size in each.sizes.items()
            if dim not in self._axes.dims
        }
        if 0 in sizes.values():
            raise HealpolyError(f"the dimensions {sizes} leave no step: select at least one")
        self._places = (
            dict(zip(sizes, np.indices(tuple(sizes.values())).reshape(len(sizes), -1))) if sizes else {}
        )
        self.steps: dict[str, Column] = {}
        for dim, places in self._places.items():
            name, labels = _labels_along(dataset, dim)
            self.steps[name] = Labels.of(places, labels)

    def read(self, band: str, step: int, window: Window) -> Values:
        variable = self._variables[band]
        place = {dim: int(places[step]) for dim, places in self._places.items() if dim in variable.dims}
        part = variable.variable.isel({**place, **dict(zip(self._axes.dims, window))})
        stored, attributes = np.asarray(part.transpose(*self._axes.dims).values), dict(variable.attrs)
        nodata = [
            value
            for key in ("_FillValue", "missing_value", "nodata")
            for value in numbers_in(attributes.get(key))
        ]
        if str(attributes.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
            signed, stored = stored.dtype, stored.view(stored.dtype.str.replace("i", "u"))
            nodata = np.array(nodata).astype(signed).view(stored.dtype).tolist()
            for key in RANGE_KEYS.intersection(attributes):
                attributes[key] = np.asarray(attributes[key]).astype(signed).view(stored.dtype)
        if stored.dtype.kind == "f" and "_FillValue" not in {**attributes, **variable.encoding}:
            nodata.append(_DEFAULT_FILL)
        return stored_values(stored, nodata, _with_unpacked_ranges(attributes, variable.encoding), [])


def _with_unpacked_ranges(attributes: dict[str, object], encoding: Mapping[str, float]) -> dict[str, object]:
    """xarray unpacks the values, but leaves their valid range and flags as they are stored."""
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    if (scale, offset) != (1, 0):
        for key in RANGE_KEYS.intersection(attributes):
            if (packed := np.asarray(attributes[key])).dtype.kind in "iu":
                attributes[key] = packed * float(scale) + float(offset)
        attributes[ROUNDING] = abs(scale) / 2
    return attributes


def _as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """rioxarray holds a file's bands along a dimension."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "band1")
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


def _labels_along(dataset: xr.Dataset, dim: Hashable) -> tuple[str, np.ndarray]:
    along = [name for name, each in dataset.coords.items() if each.dims == (dim,)]
    name = dim if dim in along or not along else along[0]
    labels = dataset[name].values
    if (
        labels.dtype.kind in "OSUT"
    ):  # among them the times of calendars that only text can hold, as 30 February
        texts = [
            each.isoformat()
            if hasattr(each, "isoformat")
            else each.decode()
            if isinstance(each, bytes)
            else str(each)
            for each in labels
        ]
        return str(name), np.array(texts, object)
    if labels.dtype.kind == "m":
        return f"{name}_hours", labels / np.timedelta64(1, "h")
    return str(name), labels


def open_store(path: Path | StoredObject) -> xr.Dataset:
    """With values as they are stored, which is quicker and keeps a valid range true."""
    engine = "zarr" if isinstance(path, StoredObject) or path.is_dir() else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on how times and metadata were found
        try:
            dataset = xr.open_dataset(
                xarray_input(path),
                engine=engine,
                mask_and_scale=False,
                decode_times=False,
                decode_timedelta=False,
                cache=False,
            )
        except HealpolyError:
            raise
        except (OSError, ValueError, KeyError) as error:
            raise HealpolyError(f"xarray cannot open it: {str(error).splitlines()[0]}") from None
        for name, each in dataset.coords.items():
            if " since " in str(each.attrs.get("units")) or "scale_factor" in each.attrs:
                with suppress(ValueError, OverflowError):  # such as months since a date: those stay numbers
                    dataset.coords[name] = xr.decode_cf(
                        xr.Dataset({"decoded": each.variable.to_base_variable()})
                    )["decoded"].variable.load()
    return dataset
