"""The one way into covering, and its public function."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Callable, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._core.errors import HealpolyError, UsageError
from ..._core.formats import CSV, PARQUET
from ..._core.hints import Hint
from ..._core.index.cells.arrays import Level
from ..._core.index.geometry.geometries import Geometries
from ..._core.index.grid import Grid, GridLike, as_grid, as_rhombic_grid
from ..._core.index.regions.cover import cover_rows
from ..._core.metadata.records import Record
from ..._core.overlaps.features import weight_columns
from ..._core.overlaps.plane import Plane
from ..._core.report import Report, rows_text
from ..._core.sizing.automatic import Size
from ..._core.sizing.request import AUTO, SizeRequest
from ..._io.read.scans import FileLike, open_scan
from ..._tables.cell_column import refuse_foreign_cell_column, with_grid_column_of
from ..._tables.frames import finished
from ..._tables.grid_choice import full_record
from ..._tables.kinds import TableLike
from ..._tables.names import unused_name
from ..._tables.overlap_tables import features_of
from ..shared.cells import CellsLike
from ..shared.features import features_from
from ..shared.samples import latitudes_of_features
from ..shared.sizes import WantedSize, stated_size
from ..shared.targets import Delivery, Targets
from ..shared.verb import BYTES, Progress, no_progress, verb
from .files import CoverCounts, Form, covered_tables

if TYPE_CHECKING:
    import geopandas


class CoverRequest(NamedTuple):
    features: TableLike | FileLike
    size: WantedSize
    mode: str = "center"
    form: Form = "cells"
    edges: str | None = None
    # Without a grid, take the one that the features record. The command does, and the function does not.
    follows_record: bool = True
    weights: bool = False  # add each row's true overlap
    geometry: bool = True
    targets: Targets = Targets()
    progress: Progress = no_progress


@verb
def run_cover(request: CoverRequest, report: Report) -> geopandas.GeoDataFrame | None:
    """Give a row for each feature and cell; or stream those into the output, if there is one."""
    delivery = Delivery(request.targets, report)
    size = request.size.request()
    if delivery.writes:
        _write(request, size, delivery, report)
        return None
    return _covered_frame(request, size, report)


def _settled(
    request: CoverRequest,
    size: SizeRequest,
    record: Record,
    report: Report,
    latitudes: Callable[[], ArrayLike] | None = None,
) -> tuple[Grid, int]:
    """Give the grid and the level, and say so where the features' own grid is at stake."""
    recorded = as_grid(record.get("grid"))
    grid, level = stated_size(size, record.get("grid") if request.follows_record else None, latitudes)
    is_left_open = size.grid is None and size.like is None and size.area_km2 is None
    if is_left_open and recorded != Grid():
        like, other_grid = Hint.ARGUMENT("like"), Hint.ARGUMENT("grid")
        if grid == recorded:
            report.fact(
                f"The cells are on the grid that the input records: {like} or {other_grid} sets another"
            )
        else:
            report.doubt(
                f"the features record the grid {recorded}, but their cover is on the default one, {grid}, "
                f"and will not join with them: for their own cells, give them as {like} in place of the "
                f"level; or name a grid with {other_grid}"
            )
    return as_rhombic_grid(grid), level


def _write(request: CoverRequest, size: SizeRequest, delivery: Delivery, report: Report) -> None:
    are_ranges = request.form == "ranges"
    if are_ranges and delivery.format not in (CSV, PARQUET):
        raise UsageError(
            f"Ranges have no geometry: with {Hint.ARGUMENT('ranges')}, write a .csv or .parquet."
        )
    counts = CoverCounts()
    with open_scan(cast(FileLike, request.features), size.latitude == AUTO) as input:
        latitudes = functools.partial(latitudes_of_features, input, Grid(), request.edges)
        grid, level = _settled(request, size, input.record, report, latitudes)
        with (
            request.progress(input.size, BYTES) as advance,
            delivery.writer(grid, input.holds_formulas) as writer,
        ):
            tables = covered_tables(
                input, grid, level, request.mode, request.form, request.edges, counts, advance
            )
            if are_ranges:
                rows = writer.write(tables, record={}, kind="")
            else:
                rows = writer.write_cells(tables, {"grid": str(grid), "level": level})
            input.close()  # the output may be about to replace it
    report.size(Size(grid, level))
    report.reading(counts, input.options.filters)
    delivery.say_written(
        f"{rows_text(rows, 'range' if are_ranges else 'cell')} to {delivery.output}", counts.read
    )
    report.uncovered(counts.without_cell, request.mode)


def _covered_frame(request: CoverRequest, size: SizeRequest, report: Report) -> geopandas.GeoDataFrame:
    import pandas as pd

    named_grid = size.like.grid if size.like else size.grid
    features, geometries = features_from(request.features, report, request.edges, named_grid)
    record = full_record(features)
    refuse_foreign_cell_column(list(features.columns), record)
    grid, level = _settled(request, size, record, report)

    if request.weights:
        rows, columns = _with_weights(request, Plane(grid, level), geometries, list(features.columns))
    else:
        shapes = geometries.shapes(grid, level)
        rows, cells = cover_rows(grid, shapes, level, request.mode, request.form == "compact")
        columns = {"cell": cells}
    uncovered = len(features) - int(np.count_nonzero(np.bincount(rows)))
    report.uncovered(uncovered, "overlap" if request.weights else request.mode)

    attributes = with_grid_column_of(pd.DataFrame(features.drop(columns=features.active_geometry_name)), grid)
    name = unused_name("geometry", list(attributes)) if "geometry" in attributes else "geometry"
    frame = attributes.take(rows).assign(**columns)
    return finished(frame, grid, {"grid": str(grid), "level": level}, request.geometry, name)


def _with_weights(
    request: CoverRequest, plane: Plane, geometries: Geometries, own_columns: Sequence[str]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Give each row's feature, and its columns: the cell, and the measures of their overlap."""
    if request.form == "compact" or request.mode == "within":
        raise HealpolyError("weights are for every cell that a feature enters: leave out compact and mode")
    rows, columns = weight_columns(plane, features_of(geometries, plane.grid))
    if clashing := [name for name in columns if name in own_columns and name != "cell"]:
        raise HealpolyError(
            f"there is a column {clashing[0]!r} already, which would be lost: rename or drop it"
        )
    return rows, columns


def cover_features(
    features: TableLike | FileLike,
    level: Level | None = None,
    grid: GridLike = None,
    mode: str = "center",
    compact: bool = False,
    geometry: bool = True,
    *,
    edges: str | None = None,
    weights: bool = False,
    like: CellsLike | None = None,
) -> geopandas.GeoDataFrame:
    """A row for each feature and cell: the feature's index and attributes, "cell", and its polygon.

    Parameters
    ----------
    features
        A GeoDataFrame, a GeoSeries, a GeoArrow table, GeoJSON, a path or a ``scan``, in any CRS.
    level, grid
        The cells' level and grid. By default the grid is ``Grid()``, with a warning if the features record
        another.
    mode
        "center" takes the cells whose centre is inside, "overlap" all that meet a feature, and "within" those
        wholly inside.
    edges
        "planar" for edges that are straight in the features' CRS, or "geodesic" for the shortest way. A
        GeoArrow table may state this itself.
    compact
        Give the fewest cells, of mixed levels.
    geometry
        False gives a plain DataFrame.
    weights
        Give every cell that a polygon or line enters, with the true overlap: area_km2, fraction (of the cell)
        and share (of the feature); or length_km and share.
    like
        In place of ``level`` and ``grid``: a table or file of cells, whose own to take.

    Returns
    -------
    GeoDataFrame
        The rows, in the order of the features. A ``HealpolyWarning`` counts those that got no cell.
    """
    request = CoverRequest(
        features,
        WantedSize.of_level(level, grid, like),
        mode,
        "compact" if compact else "cells",
        edges,
        follows_record=False,
        weights=weights,
        geometry=geometry,
    )
    return run_cover(request).with_warnings()
