"""Bin polygons or lines, by their true overlaps with the cells."""

from __future__ import annotations

from typing import cast

import numpy as np

from ..._core.errors import UsageError
from ..._core.index.geometry.geometries import checked_edges
from ..._core.index.geometry.shapes import Box, checked_box
from ..._core.index.grid import as_rhombic_grid
from ..._core.metadata.binned import warn_if_binned
from ..._core.overlaps.features import FeatureBinner
from ..._core.overlaps.summaries import OverlapPlan, checked_overlap_agg
from ..._core.report import Report, RowCounts
from ..._core.sizing.areal import ideal_size_for_features
from ..._core.sizing.request import SizeRequest
from ..._core.statistics.plan import Agg, as_names
from ..._io.read.choosing import meet_box
from ..._io.read.reader import Input
from ..._io.read.scans import as_scan, is_file_like, open_scan
from ..._tables.arrow import array_of
from ..._tables.grid_choice import full_record
from ..._tables.kinds import TableLike, names_of, with_index_as_columns
from ..._tables.names import find_column
from ..._tables.overlap_tables import feature_frame, features_of, overlap_table, overlap_values
from ..shared.verb import BYTES
from .feature_files import bin_feature_files, ideal_size_for_input
from .request import Binned, BinRequest, Holding

_WITHOUT_GEOMETRY = "without geometry went into no cell"


def bin_any_features(request: BinRequest, size: SizeRequest, report: Report) -> Binned:
    """Bin a table of features, or files that must hold them."""
    box = None if request.bbox is None else checked_box(request.bbox)
    if not is_file_like(request.source):
        return _bin_frame(request, size, box, report)
    if box and as_scan(request.source).options.bbox not in (None, box):
        raise UsageError("the scan has a bbox, and the call another: give only one")
    with open_scan(request.source, size.needs_sample, bbox=box) as input:
        return bin_feature_input(input, request, size, report)


def bin_feature_input(input: Input, request: BinRequest, size: SizeRequest, report: Report) -> Binned:
    """Bin open files in batches, and report on their rows."""
    edges = checked_edges(request.edges)
    statistics = checked_overlap_agg(cast(Agg, request.agg))
    grid, level = size.rhombic(
        lambda grid: ideal_size_for_input(input, grid, edges), input.record.get("grid")
    )
    plan = OverlapPlan(grid, level, statistics, tuple(dict.fromkeys(as_names(request.by))))
    counts = RowCounts()
    with request.progress(input.size, BYTES) as advance:
        table = bin_feature_files(input, plan, edges, counts, advance)

    if request.only_counts:
        warn_if_binned(input.first.schema.names, input.record, report.doubt)
    report.reading(counts, input.options.filters)
    report.lost(counts.without_coordinates, "feature", _WITHOUT_GEOMETRY)
    return Binned(table, Holding.FEATURES, counts.read, input.holds_formulas)


def _bin_frame(request: BinRequest, size: SizeRequest, box: Box | None, report: Report) -> Binned:
    frame, geometries = feature_frame(cast(TableLike, request.source), request.edges)
    record = full_record(frame)
    if request.only_counts:
        warn_if_binned(names_of(frame), record, report.doubt)

    # The features are read in this grid's degrees. A fitted grid has the same ones.
    first_grid = as_rhombic_grid(size.like.grid if size.like else size.grid or record.get("grid"))
    if box:
        keep = meet_box(geometries, box, first_grid)
        report.reading(RowCounts(read=len(keep), left_out=int(np.count_nonzero(~keep))), ["bbox"])
        frame = frame[keep]
        geometries = geometries._replace(values=geometries.values[keep])
    features = features_of(geometries, first_grid)

    grid, level = size.rhombic(lambda grid: ideal_size_for_features([features], grid), record.get("grid"))
    plan = OverlapPlan(grid, level, checked_overlap_agg(cast(Agg, request.agg)), tuple(as_names(request.by)))
    rows = with_index_as_columns(frame, [*plan.by, *plan.agg])
    arrays = {name: array_of(rows, find_column(names_of(rows), name)) for name in [*plan.by, *plan.agg]}
    binner = FeatureBinner(plan)
    binner.add(features, overlap_values(arrays, plan.agg))

    report.lost(binner.without_cell, "feature", _WITHOUT_GEOMETRY)
    kinds = {name: array.type for name, array in arrays.items()}
    return Binned(overlap_table(binner.result(), kinds), Holding.FEATURES)
