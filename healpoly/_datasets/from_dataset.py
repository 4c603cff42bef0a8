"""A dataset on cells as a table: a row for each cell and step of its other dimensions that has a value."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from .._engine.settings import max_cells
from .._errors import HealpolyError, TooManyCellsError
from .._grids.records import Record, parse_record
from .._tables.frames import result_frame
from .._tables.kinds import with_record
from .._tables.names import listing, unused_name
from .conventions import as_dataset, placement_of, record_in
from .form import COLUMNS_ATTRIBUTE, HAS_ROW
from .values import column_of

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_PLACES = ("lon", "lat", "longitude", "latitude")


def from_xarray(data: xr.Dataset | xr.DataArray, *, geometry: bool = True) -> pd.DataFrame:
    """A dataset on HEALPix, or one from ``to_xarray``, as a table of cells that records its grid.

    It may follow CF, xdggs or the climate models' convention, and is on a sphere unless it names an
    ellipsoid. Other dimensions become categories. Where every variable is missing there is no row.

    Parameters
    ----------
    geometry
        False gives a plain DataFrame, without the cells' polygons.
    """
    if not hasattr(data, "coords"):
        raise HealpolyError(
            f"a {type(data).__name__} is no xarray object: give a Dataset or a DataArray, or use read_cells"
        )
    rows = DatasetRows(as_dataset(data))
    return result_frame(rows.table(), rows.grid, geometry)


class DatasetRows:
    def __init__(self, dataset: xr.Dataset, wanted: Sequence[str] = ()) -> None:
        """``wanted`` chooses among the variables."""
        self._dataset = dataset
        self.grid, self._dimension, self._cells, index = placement_of(dataset)
        self._noted: Record = parse_record(dataset.attrs.get(COLUMNS_ATTRIBUTE))
        self._has_row = dataset.variables.get(HAS_ROW) if self._noted else None
        self._variables = self._chosen(index, wanted)
        shaped = [dataset.variables[name] for name in self._variables]
        shaped += [] if self._has_row is None else [self._has_row]
        steps = [dim for each in shaped for dim in each.dims if dim != self._dimension]
        if self._noted and not shaped:  # a table of nothing but cells and categories
            steps = [dim for dim in self._noted if dim in dataset.dims]
        self._steps = {dim: dataset.sizes[dim] for dim in steps}

    def _chosen(self, index: Hashable | None, wanted: Sequence[str]) -> list[Hashable]:
        dataset = self._dataset
        bounds = {{**each.encoding, **each.attrs}.get("bounds") for each in dataset.variables.values()}
        names = [
            name
            for name, each in dataset.data_vars.items()
            if self._dimension in each.dims
            and name not in (index, *bounds, *_PLACES, *([] if self._has_row is None else [HAS_ROW]))
            and each.attrs.get("standard_name") not in _PLACES
        ]
        if unknown := [name for name in wanted if name not in names]:
            raise HealpolyError(
                f"it has no variable {unknown[0]!r} on its cells: "
                f"choose among {listing(list(map(str, names)))}"
            )
        order = {name: place for place, name in enumerate(self._noted)}  # Zarr keeps none
        return list(dict.fromkeys(wanted)) or sorted(names, key=lambda name: order.get(str(name), len(order)))

    def table(self) -> pa.Table:
        sizes = {self._dimension: len(self._cells), **self._steps}
        if (count := math.prod(sizes.values())) > max_cells():
            raise TooManyCellsError(
                f"its dimensions {sizes} come to {count:,} rows: choose variables with --layer, "
                "select steps in xarray first, or raise HEALPOLY_MAX_CELLS"
            )

        def spread(variable: xr.Variable) -> xr.Variable:
            return variable.to_base_variable().compute().set_dims(sizes).transpose(*sizes)

        values = [self._column(name, spread(self._dataset.variables[name])) for name in self._variables]
        if self._has_row is not None:
            kept = spread(self._has_row).values.reshape(-1) > 0
        else:
            kept = np.full(count, not values)
            for _, column in values:
                kept |= column.is_valid().to_numpy(zero_copy_only=False)
        rows = np.flatnonzero(kept)
        cell_places, *places = np.unravel_index(rows, [max(size, 1) for size in sizes.values()])
        labels = [self._labels(dim) for dim in self._steps]
        named = [
            *((name, column.take(at)) for (name, column), at in zip(labels, places)),
            *((name, column if len(rows) == count else column.take(rows)) for name, column in values),
        ]
        columns = {"cell": pa.array(self._cells[cell_places])}
        for name, column in named:
            columns[unused_name(name, list(columns)) if name in columns else name] = column
        names = list(columns)
        return with_record(pa.table(columns), self._record(names[1 : 1 + len(labels)]))

    def _column(self, name: Hashable, variable: xr.Variable) -> tuple[str, pa.Array]:
        own_name, kind = self._noted.get(str(name), (str(name), None))
        return own_name, column_of(variable, kind)

    def _labels(self, dim: Hashable) -> tuple[str, pa.Array]:
        """A dimension without a coordinate is numbered from 0."""
        return self._column(dim, self._dataset[dim].variable)

    def _record(self, by: list[str]) -> Record:
        record = {**record_in(self._dataset), "grid": str(self.grid), "by": by}
        if len(self._cells):
            levels = self.grid.level(self._cells)
            if levels.min() == levels.max() or "level" not in record:
                record["level"] = int(levels.max())
        return record
