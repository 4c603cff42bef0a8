"""A table's grid: its record, its column cell_grid and its places, for ``records.grid_of_cells`` to judge."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError
from .._core.index.cells.surface_grid import SurfaceGrid
from .._core.index.geometry.geometries import Geometries
from .._core.index.grid import GridLike
from .._core.metadata.placement import Vertices, rows_to_check
from .._core.metadata.records import GRID_COLUMN, Evidence, Record, grid_of_cells, stated_record
from .._core.statistics.definitions import STATISTICS
from .._core.statistics.meanings import COUNT, DENSITY, SAVED_ROUNDING
from .._core.statistics.table import original_names
from .arrow import Table, array_of, to_numpy
from .kinds import is_dask, names_of, record_of
from .locator import Locator
from .values import is_number


def full_record(table: Table, record: Record | None = None) -> Record:
    """Give the record, with the grid that a column cell_grid names.

    ``record`` is for rows that lie in a file with one.
    """
    names = []
    if GRID_COLUMN in names_of(table):
        # The one look that a lazy table needs at once, since its result's grid is part of the plan.
        rows = table[[GRID_COLUMN]].drop_duplicates().compute() if is_dask(table) else table
        names = array_of(rows, GRID_COLUMN).unique().to_pylist()
    return stated_record(record_of(table) if record is None else record, names)


def grid_of_table(
    table: Table, given: GridLike, record: Record | None = None, always_says: bool = False
) -> SurfaceGrid:
    """Give the grid of the column "cell"."""
    if "cell" not in names_of(table):
        raise HealpolyError('the table has no column "cell": give that name to the column of ids or tokens')
    evidence = Evidence(table["cell"], lambda grid: _vertices(table, grid), _densities(table))
    return grid_of_cells(full_record(table, record), given, evidence, always_says=always_says)


def _densities(table: Table) -> tuple[np.ndarray, np.ndarray] | None:
    stored = dict(zip(original_names(list(map(str, names_of(table))), {}), names_of(table)))
    # After combine or a merge, their names have a beginning or an ending.
    for name in [DENSITY] if DENSITY in stored else [name for name in stored if DENSITY in name]:
        pair = [
            array_of(table, stored[each]) for each in (name.replace(DENSITY, COUNT), name) if each in stored
        ]
        if len(pair) == 2 and all(is_number(each.type) for each in pair):
            count, density = map(to_numpy, pair)
            if name == DENSITY or _is_over_one_area(count, density):
                return count, density
    return None


def _is_over_one_area(count: np.ndarray, density: np.ndarray) -> bool:
    """A user's own density is not over one area in every row."""
    km2 = count[density > 0] / density[density > 0]
    return len(km2) > 1 and np.allclose(km2, km2[0], rtol=SAVED_ROUNDING, atol=0)


def _vertices(table: Table, grid: SurfaceGrid) -> Vertices | None:
    """Give None where the table has no places, or none that can be read unaided."""
    import shapely

    try:
        locator = Locator.of(table, grid, None, None, None)
        if any(str(name).rpartition("_")[2] in STATISTICS for name in locator.columns):
            return None
        if len(locator.columns) == 2:
            return Vertices(*locator.degrees(table), np.arange(len(table)))
        rows = rows_to_check(len(table))
        geometries = Geometries(locator.geometries(table.take(rows))[0], locator.crs).on_surface(grid)
        points, owner = shapely.get_coordinates(geometries.values, return_index=True)
        x, y = points.T
        return Vertices(
            *locator._replace(columns=("x", "y"), crs=geometries.crs).degrees(pa.table({"x": x, "y": y})),
            rows[owner],
        )
    except HealpolyError:
        return None
