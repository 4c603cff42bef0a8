"""Cells to and from xarray."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ..._core.errors import HealpolyError, warn
from ..._core.index.grid import GridLike
from ..._io.cf.conventions import as_dataset
from ..._io.cf.from_dataset import DatasetRows, without_step_counts
from ..._io.cf.steps import Choice
from ..._tables.conditions import Where
from ..._tables.frames import result_frame
from ..._tables.kinds import is_xarray
from ..shared.cells import CellInput, CellsLike
from .files import ConvertRequest, run_convert

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def to_xarray(cells: CellsLike, dense: bool = False, *, grid: GridLike = None) -> xr.Dataset:
    """A table of cells as a CF dataset, with a dimension for each category or period.

    Parameters
    ----------
    cells
        A table, path or ``scan`` with a column "cell".
    dense
        Hold every cell of the level, and not only those of the table.
    grid
        The cells' grid, where the table has lost its record.

    Returns
    -------
    xarray.Dataset
        Where the table has no row, every variable is missing. Only HEALPix grids are described as HEALPix.
    """
    from ..._io.cf.to_dataset import dataset_of

    table = run_convert(ConvertRequest(CellInput(cells, grid))).with_warnings()
    return dataset_of(table, dense)


def from_xarray(
    data: xr.Dataset | xr.DataArray,
    *,
    geometry: bool = True,
    where: Where = None,
    missing: float | Iterable[float] | None = None,
    every: str | None = None,
) -> pd.DataFrame:
    """Turn a dataset on HEALPix, or one from ``to_xarray``, into a table of cells that records its grid.

    Parameters
    ----------
    data
        It may follow CF, xdggs or the climate models' convention, and is on a sphere unless it names an
        ellipsoid.
    geometry
        False gives a plain DataFrame, without the cells' polygons.
    where
        A condition on a dimension or a variable, such as ``"time>=2020-06"``, or a list that must all hold.
        Steps that fail are not read.
    missing
        A value that means no data though the dataset does not say so, or a list of them.
    every
        "hour", "day", "week", "month" or "year": average the time steps of each period, a few at a time.

    Returns
    -------
    GeoDataFrame
        A row for each cell and step at which some variable has a value. Other dimensions are categories.
    """
    if not is_xarray(data):
        raise HealpolyError(
            f"a {type(data).__name__} is no xarray object: give a Dataset or a DataArray, or use read_cells"
        )
    dataset, choice = as_dataset(data), Choice.of(where, missing, every)
    rows = DatasetRows(dataset, choice=choice)
    for condition in set(choice.where) - set(rows.applied):
        raise HealpolyError(f"it has no variable {condition.column!r} along its cells or steps: name another")
    table = without_step_counts(rows.table())
    for doubt in rows.findings.doubts():
        warn(doubt)
    return result_frame(table, geometry)
