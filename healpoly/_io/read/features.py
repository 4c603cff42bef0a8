"""A source's rows with their geometries: points, lines or polygons."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import shapely

from ..._core.errors import HealpolyError
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.crs import same_crs
from ..._core.index.geometry.geometries import Geometries
from ..._core.report import RowCounts
from ..._tables.names import find_column
from .choosing import meet_box
from .points import chosen_rows, count_unseen, located, locator_for, without_bad_rows
from .reader import Input
from .source import Batch, ReadOptions, Source
from .spatial import other_geometries


def all_features(
    input: Input, grid: SurfaceGrid, edges: str | None, counts: RowCounts
) -> tuple[pa.Table, Geometries]:
    """Give the attributes and the geometries of all files, whole."""
    tables, found = [], []
    for file in input.files:
        with input.opened(file) as source:
            for batch, geometries in feature_batches(source, grid, edges, input.options, counts):
                tables.append(
                    batch.table.replace_schema_metadata(
                        other_geometries(source.schema, batch.table.column_names)
                    )
                )
                found.append(geometries)
    geometries = _joined(found)
    return pa.concat_tables(tables), geometries


def all_geometries(input: Input, grid: SurfaceGrid, edges: str | None, counts: RowCounts) -> Geometries:
    """Give the geometries alone, which no attribute can then stand in the way of."""
    found: list[Geometries] = []
    for file in input.files:
        with input.opened(file) as source:
            batches = feature_batches(source, grid, edges, input.options, counts, columns=[])
            found += (geometries for _, geometries in batches)
    return _joined(found)


def _joined(found: Sequence[Geometries]) -> Geometries:
    if not all(same_crs(found[0].crs, each.crs) and found[0].edges == each.edges for each in found):
        raise HealpolyError("the CRS or the edges of a file are not those of the first file: make them alike")
    return found[0]._replace(values=np.concatenate([each.values for each in found]))


def feature_batches(
    source: Source,
    grid: SurfaceGrid,
    edges: str | None,
    options: ReadOptions,
    counts: RowCounts,
    columns: Sequence[str] | None = None,
) -> Iterator[tuple[Batch, Geometries]]:
    """Yield batches of attributes, with their geometries. The first is empty.

    If ``columns`` names some attributes, the others need not come.
    """
    locator = locator_for(source, grid, options)
    needed = None
    if columns is not None:
        needed = list(
            dict.fromkeys([*locator.columns, *(find_column(source.schema.names, n) for n in columns)])
        )
        source.refuse_conflicts(needed)
    nothing = Batch(source.schema.empty_table(), str, 0)
    if len(locator.columns) == 2:
        yield nothing, Geometries(np.empty(0, object))
        for batch, places in located(source, locator, options, needed, counts):
            missing = np.isnan(places.lon + places.lat)
            points = shapely.points(places.lon, places.lat)
            points[missing] = None
            yield batch, Geometries(points)
        return
    for batch in itertools.chain([nothing], source.batches(needed)):
        geometries, bad = locator.geometries(batch.table)
        counts.read += len(bad)
        if bad.any():
            batch, rows = without_bad_rows(
                batch, bad, "the geometry is not valid WKT or WKB", options, counts
            )
            geometries = geometries[rows]
        features = Geometries(geometries, locator.crs, edges or locator.edges)
        if options.bbox:
            keep = meet_box(features, options.bbox, grid)
            batch, features = chosen_rows(batch, keep, counts), features._replace(values=geometries[keep])
        if options.skip_zeros:
            keep = shapely.bounds(features.values).any(axis=1)
            batch, features = (
                chosen_rows(batch, keep, counts),
                features._replace(values=features.values[keep]),
            )
        yield batch._replace(table=batch.table.drop_columns(locator.columns)), features
    count_unseen(source, counts)
