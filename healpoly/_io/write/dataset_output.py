"""NetCDF and Zarr, through xarray."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

import pyarrow as pa

from ..._core.errors import HealpolyError, unheard
from ..._core.formats import ZARR, format_of
from ..._core.metadata.records import parse_object
from ..._tables.cell_table import CellTable
from ..cf.form import COLUMNS_ATTRIBUTE
from ..cf.netcdf import write_netcdf
from ..cf.to_dataset import dataset_of
from ..read.datasets import zarr_folder


def write_dataset(path: Path, cells: CellTable, say: Callable[[str], None]) -> None:
    dataset = dataset_of(cells)
    for variable, (column, _) in parse_object(dataset.attrs[COLUMNS_ATTRIBUTE]).items():
        if variable != column:
            say(f"In this format, column {column!r} is {variable!r}")
        if pa.types.is_decimal(cells.array(column).type):
            say(f"Column {column!r}: this format holds decimals as floats")
    if format_of(path) == ZARR:
        with unheard(Warning):  # on what format 3 would do
            # Every reader knows format 2, and its consolidated metadata can be read from a web server.
            dataset.to_zarr(zarr_folder(path, read_only=False), mode="w-", zarr_format=2, consolidated=True)
        return
    for each in dataset.variables.values():
        if each.ndim and each.size and each.dtype != object:
            each.encoding.update(zlib=True, complevel=1)
    try:
        write_netcdf(dataset, path.absolute())
    except (RuntimeError, UnicodeError) as error:
        raise HealpolyError(
            f"NetCDF failed to write {path.name} ({error}): check the room on the disk, or write .zarr"
        ) from None
