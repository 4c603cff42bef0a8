"""A dataset of stations, profiles or tracks as a table of points, by CF's discrete sampling geometries."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError, warn
from ..._core.overlaps.stored_values import say_outside_range
from ..._tables.names import listing
from .cf_places import Geolocation, degrees_of, geolocations, named_by
from .cf_values import along, decoded
from .values import column_of

if TYPE_CHECKING:
    import xarray as xr

_ROWS_PER_BATCH = 1 << 18


def place_of_points(dataset: xr.Dataset, chosen: Sequence[str]) -> Geolocation | None:
    """Give the coordinates that most of the ``chosen`` variables, or else of all, lie along."""
    shapes = [set(each.dims) for name, each in dataset.data_vars.items() if not chosen or name in chosen]
    found = [
        each for each in geolocations(dataset) if dataset[each.lat].ndim < 2 or "featureType" in dataset.attrs
    ]

    def reach(place: Geolocation) -> tuple[bool, int]:
        dims = set(dataset[place.lat].dims)
        return bool(dims), sum(dims <= each for each in shapes)

    return max(found, key=reach, default=None)


class PointRows:
    """A row for each observation. What belongs to its station or profile is repeated."""

    def __init__(self, dataset: xr.Dataset, place: Geolocation, chosen: Sequence[str]) -> None:
        """The rows run along the dimensions of the ``chosen`` variables, or else of most variables."""
        if unknown := [name for name in chosen if name not in dataset.variables]:
            raise HealpolyError(
                f"it has no variable {unknown[0]!r}: choose among {listing(list(map(str, dataset)))}"
            )
        self._dataset, self._place = _without_ragged_arrays(dataset, chosen), place
        self._outside_range: Counter[str] = Counter()
        variables = self._dataset.variables
        of_place = variables[place.lat].dims
        structure = {name for name, each in variables.items() if "cf_role" in each.attrs}
        structure.update(place, *(named_by(each, "bounds") for each in variables.values()))
        measured = {
            name: each.dims
            for name, each in self._dataset.data_vars.items()
            if each.dtype.kind in "iuf"
            and each.size
            and name not in structure
            and set(of_place) <= set(each.dims)
        }
        # In a file of profiles or of time series, the observations have a dimension more than the places.
        kind = str(dataset.attrs.get("featureType")).lower()
        goes_deeper = self._dataset is dataset and ("profile" in kind or "series" in kind)
        shapes = [variables[name].dims for name in chosen] or list(measured.values())
        best = max(
            shapes,
            key=lambda dims: (
                (goes_deeper or bool(chosen)) and len(dims) > len(of_place),
                shapes.count(dims),
                len(dims),
            ),
            default=(),
        )
        self._dims = list(dict.fromkeys([*of_place, *best]))
        self._names = [
            name
            for name, each in variables.items()
            if set(each.dims) <= set(self._dims)
            and (each.ndim or name in (*place, *dataset.coords) or "cf_role" in each.attrs)
        ]
        is_padded = len(self._dims) > len(of_place)
        self._observed = [
            name for name, dims in measured.items() if is_padded and set(dims) == set(self._dims)
        ]
        if not chosen and (others := [str(name) for name in measured if name not in self._names]):
            warn(f"{listing(others)} lie along other dimensions: to read one, name it as the layer")

    def tables(self, names: Collection[str] | None = None) -> Iterator[tuple[pa.Table, float]]:
        """Give at least one batch, each with its share of the whole."""
        sizes = [self._dataset.sizes[dim] for dim in self._dims] or [1]
        step = max(_ROWS_PER_BATCH // max(math.prod(sizes[1:]), 1), 1)
        self._outside_range.clear()
        for first in range(0, max(sizes[0], 1), step):
            yield (
                self.table(slice(first, first + step), names),
                min(step, sizes[0] - first) / max(sizes[0], 1),
            )
        say_outside_range(self._outside_range, "values", warn)

    def table(self, rows: slice, names: Collection[str] | None = None) -> pa.Table:
        """``rows`` are along the first dimension. The places that pad a short profile give no row."""
        part = self._dataset.isel(dict.fromkeys(self._dims[:1], rows))
        shape = [part.sizes[dim] for dim in self._dims]
        columns = {
            name: column_of(self._values(part.variables[name], name), shape)
            for name in self._names
            if names is None or self._column_name(name) in names or name in (*self._place, *self._observed)
        }
        table = pa.table(list(columns.values()), list(map(self._column_name, columns)))
        if not self._observed:
            return table
        return table.filter(np.any([columns[name].is_valid() for name in self._observed], axis=0))

    def _values(self, variable: xr.Variable, name: Hashable) -> np.ma.MaskedArray:
        if name in self._place:
            values = degrees_of(variable, variable)
        else:
            values = decoded(
                variable, count_outside=lambda found: self._outside_range.update({str(name): found})
            )
        values = np.ma.array(values, "M8[us]") if values.dtype.kind == "M" else values  # alike in all batches
        return along(values, variable.dims, self._dims)

    def _column_name(self, name: Hashable) -> str:
        """A coordinate that only its attributes mark gets a name that every reader knows."""
        usual = {self._place.lon: "lon", self._place.lat: "lat"}.get(name)
        is_known = str(name).lower() in ("lon", "lat", "longitude", "latitude")
        return usual if usual and not is_known and usual not in self._names else str(name)


def _without_ragged_arrays(dataset: xr.Dataset, chosen: Sequence[str]) -> xr.Dataset:
    """Give each observation the variables of its station or profile, which an index or a count tells."""
    import xarray as xr

    for each in list(dataset.variables.values()):
        if (instances := each.attrs.get("instance_dimension")) in dataset.dims:
            index = decoded(each)
            dataset = dataset.isel({each.dims[0]: np.flatnonzero(~np.ma.getmaskarray(index))})
            dataset = dataset.isel({instances: xr.Variable(each.dims, index.compressed().astype(int))})
    counts = {
        each.attrs["sample_dimension"]: each
        for each in dataset.variables.values()
        if each.attrs.get("sample_dimension") in dataset.dims
    }
    # Where variables have counts of their own, the rows follow one of them.
    for samples in [*(dim for name in chosen for dim in dataset[name].dims if dim in counts), *counts][:1]:
        instance = np.repeat(np.arange(counts[samples].size), decoded(counts[samples]).filled(0).astype(int))
        dataset = dataset.isel({samples: slice(len(instance))})
        dataset = dataset.isel({counts[samples].dims[0]: xr.Variable(samples, instance)})
    return dataset
