"""The verb hotspots: where more, or less, lies together than chance would give."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, NamedTuple, cast

from .._core.analyses.hotspots import hotspot_columns
from .._core.analyses.study_area import OCCUPIED, Within
from .._core.hints import Hint
from .._core.index.cells.surface_grid import SurfaceGrid
from .._core.index.geometry.geometries import GeometryLike
from .._core.index.grid import CellSet, GridLike, as_rhombic_grid
from .._core.report import Report
from .._core.statistics.table import Stated
from .._io.read.scans import FileLike
from .._tables.cell_table import CellTable
from .shared.cells import CellInput, CellsLike, title_of
from .shared.columns import Columns, with_kinds_and_chosen
from .shared.features import geometries_from
from .shared.targets import Delivery, Targets
from .shared.verb import verb

if TYPE_CHECKING:
    import pandas as pd


class HotspotsRequest(NamedTuple):
    cells: CellInput
    radius: float  # in metres
    column: str = "count"
    columns: Columns = None
    within: GeometryLike | CellSet | FileLike = None  # the study area, or "occupied"
    targets: Targets = Targets()


@verb
def run_hotspots(request: HotspotsRequest, report: Report) -> CellTable:
    """Test each cell of the study area, together with those within the radius."""
    delivery = Delivery(request.targets, report)
    cells = request.cells.read(report)
    cells, column = with_kinds_and_chosen(cells, request.columns, request.column)
    area = _study_area(request.within, cells.grid, report)

    tested = cells.name_of(str(column))
    spots = cells.with_rows(hotspot_columns(cells.described(), request.radius, tested, area, report.doubt))

    confidence = spots.array("confidence").to_numpy()
    cure = f"; {Hint.ARGUMENT('within')} sets another" if area is None else ""
    report.fact(f"The study area is {spots.record['study_area']}{cure}")
    report.fact(f"At 90% confidence, {(confidence > 0).sum():,} are hot and {(confidence < 0).sum():,} cold")
    delivery.write_cells(spots, title_of(request.cells.source))
    return spots


def _study_area(within: GeometryLike | CellSet | FileLike, grid: SurfaceGrid, report: Report) -> Within:
    if within is None or isinstance(within, CellSet) or (isinstance(within, str) and within == OCCUPIED):
        return within
    geometries = cast(GeometryLike, geometries_from(within, report, grid))
    return functools.partial(as_rhombic_grid(grid).cover, geometries)


def hotspots(
    cells: CellsLike,
    radius: float,
    *,
    column: str = "count",
    within: GeometryLike | CellSet | FileLike = None,
    grid: GridLike = None,
    columns: Stated = None,
) -> pd.DataFrame:
    """Find the places where more, or less, lies together than chance would give: Getis-Ord Gi*.

    On data without clusters, about one run in twenty has any cell at 95%. Categories are tested apart, and a
    rate from ``combine`` is tested as a risk.

    Parameters
    ----------
    cells
        A table, path or ``scan`` with a column "cell", of one level and not smoothed.
    radius
        In metres. Each cell is tested together with those whose centres lie so near.
    column
        The column to test. In a count or a sum, empty cells are 0. In a mean or the like, they are left out.
    within
        The study area, where data could have been: geometry, a file of it, a ``CellSet``, or "occupied" for
        the cells that have a row. By default it is the smallest box of degrees round the cells.
    grid
        The cells' grid, where the table has lost its record.
    columns
        What your own columns are, as in ``{"height": "mean"}``.

    Returns
    -------
    DataFrame
        A row for each cell of the study area, with three more columns. gi_z is the score, and gi_p its
        two-sided p-value. confidence is 99, 95 or 90 for a hot spot, the same with a minus for a cold spot,
        and else 0. It is corrected for false discoveries.

    Examples
    --------
    >>> import numpy as np
    >>> from healpoly import bin_points
    >>> lon, lat = np.random.default_rng(0).uniform(0, 1, (2, 500))
    >>> lon[:20], lat[:20] = lon[:20] / 30 + 0.5, lat[:20] / 30 + 0.5
    >>> spots = hotspots(bin_points({"lon": lon, "lat": lat}, 13), radius=2000)
    >>> int(spots["confidence"].max())
    99
    """
    request = HotspotsRequest(CellInput(cells, grid), radius, column, columns, within)
    return run_hotspots(request).with_warnings().frame()
