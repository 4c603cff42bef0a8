"""A table of cells as a dataset: a dimension for each category, and the cells last."""

from __future__ import annotations

import json
import math
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from ..._core.engine.checks import refuse_too_many
from ..._core.errors import HealpolyError
from ..._core.hints import Hint
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.grid import Grid
from ..._core.metadata.records import KEY
from ..._tables.arrow import from_numpy
from ..._tables.cell_table import CellTable
from ..._tables.names import unused_name
from .figures import attributes_of
from .form import COLUMNS_ATTRIBUTE, DIMENSION, GRID_ATTRIBUTE, HAS_ROW, INDEX, MAPPING, require
from .values import is_missing, stored, type_name

if TYPE_CHECKING:
    import xarray as xr

_UNITS = {"density_km2": "km-2", "area_km2": "km2", "length_km": "km"}


class _Axis(NamedTuple):
    labels: pa.Array
    places: np.ndarray  # of each row


def dataset_of(cells: CellTable, dense: bool = False) -> xr.Dataset:
    require("xarray")
    import xarray as xr

    ids, level = _cells_along(cells, dense)
    names = _variable_names([name for name in cells.table.column_names if name != "cell"])
    axes = {name: _axis(cells.array(name), name) for name in cells.by}
    dimensions = (*(names[name] for name in axes), DIMENSION)
    shape = (*(len(axis.labels) for axis in axes.values()), len(ids))
    rows = _row_at_each_place(
        cells, [*(a.places for a in axes.values()), ids.searchsorted(cells.cells)], shape
    )

    coordinates = _cell_coordinates(cells.grid, ids, level)
    for name, axis in axes.items():
        labels = stored(axis.labels, name)
        coordinates[names[name]] = xr.Variable(names[name], labels.values, encoding=labels.encoding)
    mapped = {"grid_mapping": MAPPING} if MAPPING in coordinates else {}
    variables, has_value, taken = {}, np.zeros(len(rows), bool), from_numpy(rows, rows < 0)
    for name in (name for name in names if name not in axes):
        values, encoding = stored(cells.array(name).take(taken), name)
        units = {"units": _UNITS[name]} if name in _UNITS else {}
        attributes = {"long_name": name, **units, **mapped}
        variables[names[name]] = xr.Variable(dimensions, values.reshape(shape), attributes, encoding)
        has_value |= ~is_missing(values)
    if (has_value != (rows >= 0)).any() and (variables or (rows < 0).any()):
        attributes = {"long_name": "whether the table has a row here", **mapped}
        variables[HAS_ROW] = xr.Variable(dimensions, (rows >= 0).reshape(shape), attributes)
    columns = {names[name]: [name, type_name(cells.array(name).type)] for name in names}
    described = {
        "Conventions": "CF-1.13",
        KEY: json.dumps(cells.record),
        COLUMNS_ATTRIBUTE: json.dumps(columns),
    }
    return xr.Dataset(variables, coordinates, described)


def _cells_along(cells: CellTable, dense: bool) -> tuple[np.ndarray, int | None]:
    """Give the cells in ascending order, and their level if they have one."""
    ids = np.unique(cells.cells)
    if not ids.all():
        raise HealpolyError("a row has no cell, so a dataset has no place for it: drop that row")
    levels = np.unique(cells.grid.level(ids)).tolist() or [cells.record.get("level", 0)]
    if dense and len(levels) > 1:
        raise HealpolyError("the cells are of several levels: roll them up to one, or leave dense out")
    return cells.grid.all_cells(levels[0]) if dense else ids, levels[0] if len(levels) == 1 else None


def _variable_names(columns: list[str]) -> dict[str, str]:
    """Give names that both NetCDF and a folder on any system allow."""
    names: dict[str, str] = {}
    for column in columns:
        plain = re.sub(r'^\W|[/\\:*?"<>|\s\x00-\x1f\x7f]|\.$', "_", column[:60]) or "_"
        names[column] = unused_name(
            plain, [DIMENSION, INDEX, MAPPING, HAS_ROW, "lon", "lat", *names.values()]
        )
    return names


def _axis(column: pa.Array, name: str) -> _Axis:
    """Labels ascend, or keep the order that they were given; a missing one comes last."""
    import pyarrow.compute as pc

    stored(column[:0], name)  # which refuses a type that CF lacks
    labels = column.unique()
    if pa.types.is_dictionary(column.type):
        if column.type.ordered:
            labels = labels.take(pc.array_sort_indices(labels.indices)).dictionary_decode()
            return _Axis(labels, pc.index_in(column.dictionary_decode(), labels).to_numpy())
        return _axis(column.dictionary_decode(), name)
    labels = labels.sort()
    return _Axis(labels, pc.index_in(column, labels).to_numpy())


def _row_at_each_place(cells: CellTable, places: list[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Give the table's row at each place of the array, in C order, and −1 where there is none."""
    refuse_too_many(math.prod(shape))
    rows, numbers = np.full(math.prod(shape), -1), np.arange(len(cells.table))
    if len(numbers):
        flat = np.ravel_multi_index(places, shape)
        rows[flat] = numbers
        if (hidden := rows[flat] != numbers).any():
            raise HealpolyError(
                f"cell {cells.grid.to_token(cells.cells[hidden.argmax()])} has several rows, and a dataset "
                f"has one place for it: combine them{Hint.NAME_CATEGORY}, or write .parquet"
            )
    return rows


def _cell_coordinates(grid: SurfaceGrid, ids: np.ndarray, level: int | None) -> dict[str, xr.Variable]:
    import xarray as xr

    lon, lat = grid.center(ids)
    centres = {
        "lon": xr.Variable(DIMENSION, lon, {"standard_name": "longitude", "units": "degrees_east"}),
        "lat": xr.Variable(DIMENSION, lat, {"standard_name": "latitude", "units": "degrees_north"}),
    }
    if grid != Grid(ellipsoid=grid.ellipsoid):
        own = {"long_name": "healpoly cell id", GRID_ATTRIBUTE: str(grid)}
        return {INDEX: xr.Variable(DIMENSION, ids, own), **centres}
    # xdggs refuses any further attribute here.
    scheme = (
        {"indexing_scheme": "zuniq"}
        if level is None
        else {"indexing_scheme": "nested", "refinement_level": level}
    )
    mapping = {"grid_mapping_name": "healpix", **scheme, **attributes_of(grid.ellipsoid)}
    numbers = ids if level is None else grid.to_nested(ids)
    return {
        INDEX: xr.Variable(DIMENSION, numbers, {"standard_name": "healpix_index", "units": "1"}),
        MAPPING: xr.Variable((), np.int8(0), mapping),
        **centres,
    }
