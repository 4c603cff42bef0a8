"""Stream files' rows out again with their cell, every other column as it was."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from typing import Callable, NamedTuple

import numpy as np
import pyarrow as pa

from ..._core.engine.threads import helper, one_ahead
from ..._core.errors import HealpolyError, warn
from ..._core.formats import CSV, Format, format_of
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.crs import same_crs, transform_between
from ..._core.metadata.records import recorded_grid
from ..._core.report import RowCounts
from ..._io.read.ahead import read_ahead
from ..._io.read.points import located, locator_for
from ..._io.read.reader import Input
from ..._io.read.source import Source
from ..._io.write.categories import with_plain_categories
from ..._io.write.number_columns import with_number_columns
from ..._io.write.sorting import FORMAT_VERSION, sorted_by_cell
from ..._io.write.writer import Writer, with_degrees, with_geometry
from ..._tables.arrow import array_of, empty_table, from_numpy, is_text, to_numpy
from ..._tables.cell_column import indexed_record, with_cells
from ..._tables.geometry import geometry_column, plain_points, points_as_wkb
from ..._tables.kinds import record_of
from ..._tables.locator import Locator, Places
from ..._tables.names import NoCoordinatesError, find_coordinates, unused_name
from .pandas_metadata import with_named_range, with_pandas_metadata


class _Layout(NamedTuple):
    format: Format
    column: str
    as_pairs: bool  # new points stay x and y, which are sorted quicker than WKB, for ``with_pairs_as_wkb``


def write_indexed(
    input: Input,
    level: int,
    sort: bool,
    writer: Writer,
    counts: RowCounts,
    advance: Callable[[float], object],
    column: str = "cell",
) -> int:
    """Give the number of rows written.

    The input is then closed, since the output may be about to replace it.
    """
    format, scratch = format_of(writer.path), writer.path.parent
    record = indexed_record(column, input.first.schema.names, input.record, writer.grid, level)
    record.update(format=FORMAT_VERSION, sorted=sort and column == "cell")
    # Each step holds scratch files open, and Windows clears those away only once they are closed.
    with closing(input), ExitStack() as steps:
        indexed = indexed_tables(input, writer.grid, level, _Layout(format, column, sort), counts, advance)
        tables: Iterable[pa.Table] = steps.enter_context(closing(indexed))
        if input.first.all_text and format != CSV:
            tables = steps.enter_context(
                closing(with_number_columns(tables, scratch / "typing", input.text_columns))
            )
        if sort:
            tables = with_plain_categories(tables, writer.say)
            groups = steps.enter_context(closing(sorted_by_cell(tables, scratch / "sorting", column)))
            finished = map(with_pairs_as_wkb, groups)
            # pyarrow writes on one thread, so all else is kept off that one.
            tables = itertools.chain([next(finished)], one_ahead(finished, steps.enter_context(helper())))
        return writer.write(tables, record, "Point")


def indexed_tables(
    input: Input,
    grid: SurfaceGrid,
    level: int,
    layout: _Layout,
    counts: RowCounts,
    advance: Callable[[float], object],
) -> Generator[pa.Table]:
    """The first table is empty, and has the schema of all."""
    schema = None
    for file in input.files:
        with input.opened(file) as opened, ExitStack() as reading:
            source = read_ahead(with_named_range(opened, len(input.files) == 1), file.size(), reading)
            record = {**input.record, **record_of(source.schema)}
            indexed_record(layout.column, source.schema.names, record, recorded_grid(record, grid), level)
            locator = locator_for(source, grid, input.options)
            if schema is None:
                nothing = np.empty(0)
                places = Places(nothing, nothing, None, "", nothing, nothing)
                empty = _laid_out(
                    empty_table(source.schema), places, np.empty(0, np.int64), source, locator, layout
                )
                schema = empty.schema
                # The writer takes its metadata from the first table alone.
                yield with_pandas_metadata(empty, source.schema, layout.column)
            for batch, places in located(source, locator, input.options, None, counts):
                cells = grid.cell(places.lon, places.lat, level)
                counts.without_coordinates += len(cells) - int(np.count_nonzero(cells))
                yield conformed(_laid_out(batch.table, places, cells, source, locator, layout), schema)
                advance(batch.progress * file.size())


def _laid_out(
    table: pa.Table, places: Places, cells: np.ndarray, source: Source, locator: Locator, layout: _Layout
) -> pa.Table:
    format, column, as_pairs = layout
    table = with_cells(table.replace_schema_metadata(), cells, column)
    own = geometry_column(source.schema)
    from_own = own is not None and locator.columns == (own.name,)
    if format == CSV:
        if from_own:
            _warn_of_heights(table, locator)
            return with_degrees(table.drop_columns(locator.columns), places.lon, places.lat)
        return table

    others = (
        source.schema.metadata.get(b"geo")
        if own and b"encoding" in source.schema.metadata.get(b"geo", b"")
        else None
    )
    # A second place of the rows, such as a destination, brings no second geometry.
    if own and not from_own and column != "cell" and table.field(own.name).type == pa.binary():
        return with_geometry(table, own.name, array_of(table, own.name), own.crs, (), others)
    if from_own:
        wkb = _as_wkb(table, locator, places)
        return with_geometry(table, locator.columns[0], wkb, locator.crs or locator.target_crs, (), others)
    if len(locator.columns) == 2:
        for name, values in zip(locator.columns, (places.x, places.y)):
            if is_text(table.schema.field(name).type):
                table = table.set_column(
                    table.column_names.index(name), name, from_numpy(values, np.isnan(values))
                )
    if locator.columns != ("geometry",):
        name = unused_name("geometry", table.column_names)
        points = _pairs(table, locator, places) if as_pairs else _points(places.lon, places.lat)
        return with_geometry(table, name, points, locator.target_crs, ("Point",), others)
    # A column of WKT or WKB under that name gives way to the new one, which takes over its heights.
    if _has_heights(table, locator):
        wkb = _moved(locator.geometries(table)[0], _wrapped(places.lon), places.lat)
    else:
        wkb = _points(places.lon, places.lat)
    return with_geometry(table, "geometry", wkb, locator.target_crs, (), others)


def _wrapped(lon: np.ndarray) -> np.ndarray:
    """Subtract a turn exactly. ``within_half_turn`` would round the points' last bits."""
    if -180 <= lon.min(initial=0) <= lon.max(initial=0) <= 180:
        return lon
    return lon - 360 * (lon > 180) + 360 * (lon < -180)


def _points(lon: np.ndarray, lat: np.ndarray) -> pa.Array:
    return points_as_wkb(_wrapped(lon), lat)


def _pairs(table: pa.Table, locator: Locator, places: Places) -> pa.Array:
    """Give the degrees as a structure. Where two columns hold them already, empty members only name those."""
    are_floats = [pa.types.is_float64(table.field(name).type) for name in locator.columns] == [True, True]
    if are_floats and not transform_between(locator.crs, locator.target_crs):
        return pa.StructArray.from_arrays([pa.nulls(len(table))] * 2, locator.columns)
    return pa.StructArray.from_arrays([from_numpy(places.lon), from_numpy(places.lat)], ["x", "y"])


def with_pairs_as_wkb(table: pa.Table) -> pa.Table:
    own = geometry_column(table.schema)
    if own is None or not pa.types.is_struct(kind := table.field(own.name).type):
        return table
    if pa.types.is_null(kind[0].type):
        degrees = [array_of(table, member.name) for member in kind]
    else:
        degrees = array_of(table, own.name).flatten()
    return table.set_column(table.column_names.index(own.name), own.name, _points(*map(to_numpy, degrees)))


def _moved(points: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> pa.Array:
    import shapely

    if shapely.has_m(points).any():
        warn("the points' measures (M) are left out")
    heights = shapely.get_z(shapely.get_geometry(points, 0))
    moved = np.where(np.isnan(heights), shapely.points(lon, lat), shapely.points(lon, lat, heights))
    return pa.array(shapely.to_wkb(moved, flavor="iso"), pa.binary(), mask=np.isnan(lon + lat))


def _as_wkb(table: pa.Table, locator: Locator, places: Places) -> pa.Array:
    """Give the geometry column, with its heights and measures."""
    stored = _stored_geometry(table, locator)
    if stored.type in (pa.binary(), pa.large_binary()):
        return stored
    if not _has_heights(table, locator):
        return points_as_wkb(places.x, places.y)
    import shapely

    return pa.array(shapely.to_wkb(locator.geometries(table)[0], flavor="iso"), pa.binary())


def _stored_geometry(table: pa.Table, locator: Locator) -> pa.Array:
    array = array_of(table, locator.columns[0])
    return getattr(array, "storage", array)


def _has_heights(table: pa.Table, locator: Locator) -> bool:
    """Tell whether any point has a height or a measure."""
    stored = _stored_geometry(table, locator).drop_null()
    if not len(stored):
        return False
    if pa.types.is_struct(stored.type):
        return stored.type.num_fields > 2
    if plain_points(stored):
        return False
    import shapely

    points = locator.geometries(table)[0]
    return bool((shapely.has_z(points) | shapely.has_m(points)).any())


def _warn_of_heights(table: pa.Table, locator: Locator) -> None:
    if _has_heights(table, locator):
        warn("CSV holds only the points' lon and lat: write .gpkg or .parquet to keep their Z and M")


def with_degrees_for_geometry(table: pa.Table, schema: pa.Schema, grid: SurfaceGrid) -> pa.Table:
    """Put columns of degrees in place of the geometry, for CSV, unless it was made from such columns."""
    locator = Locator.of(schema, grid, None, None, None)
    if len(locator.columns) == 2:
        return table
    rest = table.drop_columns(locator.columns)
    try:
        find_coordinates(rest.column_names, None, None, "")
    except NoCoordinatesError:
        _warn_of_heights(table, locator)
        return with_degrees(rest, *locator.degrees(table))
    except HealpolyError:  # several pairs
        pass
    return rest


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The reader gives all files one schema. If it did not, refuse: a cast would change values."""
    own, first = geometry_column(table.schema), geometry_column(schema)
    if own and first and not same_crs(own.crs, first.crs):
        raise HealpolyError(
            "its geometry is in another CRS than the first file's: take the files one at a time"
        )
    if not table.schema.equals(schema):
        raise HealpolyError("its columns are not those of the first file: take the files one at a time")
    return table
