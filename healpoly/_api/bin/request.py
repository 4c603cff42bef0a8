"""What a run of bin is asked for, and what each kind of input gives back."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from ..._core.index.geometry.crs import CrsLike
from ..._core.statistics.plan import Agg
from ..._io.read.scans import FileLike
from ..._tables.arguments import ColumnLike
from ..._tables.conditions import Where
from ..._tables.kinds import TableOrLazy
from ..shared.sizes import WantedSize
from ..shared.targets import Targets
from ..shared.verb import Progress, no_progress

if TYPE_CHECKING:
    from ..._core.overlaps.rasters import RasterAgg
    from ..._io.rasters.opening import RasterLike


class Holding(Enum):
    """What an input holds."""

    POINTS = "points"
    FEATURES = "polygons or lines"
    RASTER = "a raster"


class BinRequest(NamedTuple):
    source: TableOrLazy | FileLike | RasterLike
    holding: Holding | None  # None for files that are to tell it themselves
    size: WantedSize
    agg: Agg | RasterAgg = None
    by: ColumnLike | Sequence[ColumnLike] = None
    every: str | None = None
    crs: CrsLike | None = None
    bbox: Sequence[float] | None = None

    # For points alone.
    lon: ColumnLike = None
    lat: ColumnLike = None
    weights: ColumnLike = None
    time: ColumnLike | Sequence[str] = None
    time_format: str | None = None
    wide: bool = False
    geometry: bool = True  # of a Dask result, which is made as a frame

    # For polygons and lines alone.
    edges: str | None = None

    # For rasters alone. A file of rows has these in its scan.
    where: Where = None
    missing: float | str | Iterable[float | str] | None = None

    scheduler: str | None = None  # the address of a Dask cluster that is to read the files
    drawn: str | None = None  # the column that a map shows
    targets: Targets = Targets()
    progress: Progress = no_progress

    @property
    def only_counts(self) -> bool:
        """Whether it takes nothing from the input's columns of values."""
        return not self.agg and self.weights is None


class Binned(NamedTuple):
    """A result that is yet to be delivered."""

    table: pa.Table  # with its record
    holding: Holding
    rows_read: int | None = None  # None for a raster
    holds_formulas: bool = False
    may_refit: bool = False  # nothing ties it to its grid, so a squarer one is worth a hint
