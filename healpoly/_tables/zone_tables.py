"""The values of a table of cells, carried into zones or pixels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError, warn
from .._core.index.geometry.geometries import Geometries
from .._core.index.grid import as_rhombic_grid
from .._core.overlaps.transfer import OF_ZONES, CellValues, zone_rows
from .._core.statistics.plan import Agg, checked_agg
from .cell_table import CellTable
from .overlap_tables import (
    features_of,
    refuse_unweighable,
)
from .values import from_column


def zone_table(
    cells: CellTable, agg: Agg, zones: Geometries, taken: Sequence[str], keep_totals: bool
) -> tuple[np.ndarray, pa.Table]:
    """Give each row's zone, and its new columns. ``taken`` are the names of the zones' own."""
    values = cell_values(cells, agg)
    found = zone_rows(values, features_of(zones, values.grid), keep_totals)
    if twice := [name for name in found.columns if name in taken]:
        raise HealpolyError(
            f"the zones have a column {twice[0]!r} already, which would be lost: rename or drop it"
        )
    kinds = {name: cells.array(name).type for name in cells.by}
    for name in (name for name, statistics in values.agg.items() if "mode" in statistics):
        kinds[values.result_name(name, "mode")] = cells.array(values.stored[name]).type
    arrays = {name: from_column(column, kinds.get(name)) for name, column in found.columns.items()}
    return found.zone, pa.table(arrays)


def cell_values(cells: CellTable, agg: Agg) -> CellValues:
    statistics = checked_agg(agg, OF_ZONES)
    stored = {name: cells.name_of(name) for name in statistics}
    refuse_unweighable({name: cells.array(own) for name, own in stored.items()}, statistics)
    return CellValues(as_rhombic_grid(cells.grid), cells.described(), agg, warn, stored)
