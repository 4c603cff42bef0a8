"""Tables in, one binned table out: what ``Binner``, Dask's tasks and the jobs all hold."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from .._geometry.crs import CrsLike
from .._statistics.accumulator import Accumulator
from .._statistics.plan import Plan
from .arrow import array_of
from .column_types import ColumnTypes
from .frames import result_frame, warn_without_coordinates
from .kinds import TableLike, as_table, names_of, with_index_as_columns
from .locator import Locator
from .names import find_column

if TYPE_CHECKING:
    import pandas as pd


class Place(NamedTuple):
    """Where a table's rows are, as the caller says it."""

    lon: str | None = None
    lat: str | None = None
    crs: CrsLike | None = None


class TableBinner:
    def __init__(
        self, plan: Plan, place: Place | None = None, sources: Mapping[str, str] | None = None
    ) -> None:
        """``sources`` has the input's column for each of the plan's that goes by another name."""
        self.plan, self.place, self.sources = plan, place or Place(), dict(sources or {})
        self.accumulator, self.types = Accumulator(plan), ColumnTypes(plan)

    def empty_copy(self) -> TableBinner:
        return TableBinner(self.plan, self.place, self.sources)

    def add(self, table: TableLike, keeps_memory: bool = True) -> None:
        sources = {name: self.sources.get(name, name) for name in self.plan.input_names()}
        rows = with_index_as_columns(as_table(table), [*sources.values(), self.place.lon, self.place.lat])
        lon, lat = Locator.of(rows, self.plan.grid, *self.place).degrees(rows)
        names = names_of(rows)
        arrays = {name: array_of(rows, find_column(names, source)) for name, source in sources.items()}
        self.add_arrays(lon, lat, arrays, keeps_memory)

    def add_arrays(
        self, lon: np.ndarray, lat: np.ndarray, arrays: Mapping[str, pa.Array], keeps_memory: bool = True
    ) -> None:
        """Rows may wait before they are grouped: unless the caller ``keeps_memory`` unchanged, copy them."""
        values = self.types.columns(arrays)
        cells = self.plan.grid.cell(lon, lat, self.plan.level)
        self.accumulator.add(cells, values if keeps_memory else copy.deepcopy(values))

    def absorb(self, other: TableBinner) -> None:
        self.types.absorb(other.types)
        self.accumulator.absorb(other.accumulator)

    def frame(self, geometry: bool) -> pd.DataFrame:
        warn_without_coordinates(self.accumulator.rows_without_cell, "went into no cell")
        return result_frame(self.types.table(self.accumulator.summary()), self.plan.grid, geometry)
