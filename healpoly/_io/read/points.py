"""A source's rows with their places. A bad row stops the run, or is left out and counted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.shapes import in_box
from ..._core.metadata.records import GRID_COLUMN
from ..._core.report import RowCounts
from ..._tables.locator import Locator, Places
from ..._tables.table_binner import Place, holds_only_ids, ids_of
from .choosing import skip_groups_outside
from .source import NAME_THE_COLUMNS, Batch, ReadOptions, Source, row_error


def count_unseen(source: Source, counts: RowCounts) -> None:
    """Count the rows that a source, now read to its end, kept back."""
    counts.read += source.malformed_rows + source.left_out
    counts.skipped += source.malformed_rows
    counts.left_out += source.left_out
    if source.findings:
        counts.findings.absorb(source.findings)


def chosen_rows(batch: Batch, keep: np.ndarray, counts: RowCounts) -> Batch:
    """Give the rows to ``keep``, and count the others as left out."""
    counts.left_out += len(keep) - int(np.count_nonzero(keep))
    return batch.only(keep)


def locator_for(source: Source, grid: SurfaceGrid, options: ReadOptions) -> Locator:
    schema, lon, lat = source.schema, options.lon, options.lat
    if source.coordinate_names is not None:
        if options.lat_lon or options.lon_lat:
            lon, lat = source.coordinate_names
        schema = pa.schema([each for each in schema if each.name in source.coordinate_names], schema.metadata)
    locator = Locator.of(schema, grid, lon, lat, options.crs, NAME_THE_COLUMNS)
    return locator._replace(decimal=source.decimal)


def has_only_ids(source: Source, options: ReadOptions) -> bool:
    """Tell whether its rows have a column "cell", and no coordinates."""
    has_pair = source.pair or options.lat_lon or options.lon_lat
    return not has_pair and holds_only_ids(source.schema, Place(options.lon, options.lat, options.crs))


def ids_in(
    source: Source, grid: SurfaceGrid, options: ReadOptions, columns: Sequence[str], counts: RowCounts
) -> Iterator[tuple[Batch, np.ndarray]]:
    needed = ["cell", *columns, *([GRID_COLUMN] if GRID_COLUMN in source.schema.names else [])]
    for batch in source.batches(list(dict.fromkeys(needed))):
        counts.read += len(batch.table)
        cells = ids_of(batch.table, grid)
        if options.bbox:
            keep = in_box(*grid.center(cells), options.bbox)
            batch, cells = chosen_rows(batch, keep, counts), cells[keep]
        yield batch, cells
    count_unseen(source, counts)


def located(
    source: Source, locator: Locator, options: ReadOptions, columns: Sequence[str] | None, counts: RowCounts
) -> Iterator[tuple[Batch, Places]]:
    if options.bbox:
        skip_groups_outside(source, locator, options.bbox)
    for batch, places in source.batches_with(locator.places, columns and list(dict.fromkeys(columns))):
        counts.read += len(batch.table)
        if places.bad is not None:
            if (
                not options.skip_invalid and 2 * places.bad.sum() > len(places.bad) > 2
            ):  # skipping would not help
                raise HealpolyError(f"{batch.place_of(int(places.bad.argmax()))}: {places.cause}")
            batch, rows = without_bad_rows(batch, places.bad, places.cause, options, counts)
            places = places.only(rows)
        if options.bbox:
            keep = in_box(places.lon, places.lat, options.bbox)
            batch, places = chosen_rows(batch, keep, counts), places.only(keep)
        if options.skip_zeros:
            keep = (places.x != 0) | (places.y != 0)
            batch, places = chosen_rows(batch, keep, counts), places.only(keep)
        counts.zeros.note(places.x, places.y, places.lon, places.lat)
        yield batch, places
    count_unseen(source, counts)


def without_bad_rows(
    batch: Batch, bad: np.ndarray, cause: str, options: ReadOptions, counts: RowCounts
) -> tuple[Batch, np.ndarray]:
    """Give the good rows, and their positions in the batch."""
    if not options.skip_invalid:
        raise row_error(batch, bad, cause)
    rows = np.flatnonzero(~bad)
    counts.skipped += len(bad) - len(rows)
    return batch.only(~bad), rows
