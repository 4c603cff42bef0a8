"""Layers on one grid, side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Callable, cast

import pyarrow as pa

from .._core.analyses.combining import Pairs, combined, prefix_of, with_derived
from .._core.errors import HealpolyError, warn
from .._core.index.cells.arrays import Level
from .._core.index.grid import GridLike
from .._core.statistics.meanings import with_meanings
from .._core.statistics.table import Stated
from .._core.times.time_choice import ISO_DATE
from .._io.read.cell_files import CellsLike, cells_of
from .._io.read.scans import is_file_like
from .._tables.cell_table import CellTable
from .._tables.names import find_column
from .._tables.values import has_own_order, is_number, is_text, is_time

if TYPE_CHECKING:
    import pandas as pd


def combine(
    tables: Mapping[str, CellsLike] | CellsLike,
    *,
    rates: Pairs = None,
    differences: Pairs = None,
    level: Level | None = None,
    grid: GridLike = None,
    columns: Stated = None,
) -> pd.DataFrame:
    """Put tables of cells side by side, and work out rates and differences of their columns.

    Those stay right through ``rollup``, ``smooth`` and ``to_zones``, which work them out again from their two
    columns.

    Parameters
    ----------
    tables
        Tables, paths or scans on one grid, by the name that their columns are to begin with: the count of
        ``{"fires": ...}`` becomes fires_count. Or one table, whose columns keep their names.
    rates
        For each new column, the two to divide and perhaps a factor: ``{"per_1000": ("a_count", "b_sum",
        1000)}``. A rate over 0 or over no data is missing.
    differences
        For each new column, the two to subtract: ``{"change": ("count_2021", "count_2020")}``.
    level
        By default the coarsest of the tables' levels. Finer tables are rolled up.
    grid
        The cells' grid, where a table has lost its record.
    columns
        What your own columns are, by their new names, as in ``{"census_people": "sum"}``.

    Returns
    -------
    DataFrame
        A row for each cell of any table. Tables join on the categories that they share, and are repeated
        along those that they lack. Where a table has no row, its counts are 0; its means, and the sums of a
        raster or of features, are missing. With polygons if any table has them or is a file.

    Examples
    --------
    >>> from healpoly import bin_points
    >>> fires = bin_points({"lon": [4.35, 4.36], "lat": [50.85, 50.84]}, 6)
    >>> people = bin_points({"lon": [4.4], "lat": [50.8], "n": [500]}, like=fires, agg={"n": "sum"})
    >>> rates = {"per_1000": ("fires_count", "people_n_sum", 1000)}
    >>> both = combine({"fires": fires, "people": people}, rates=rates)
    >>> both[["fires_count", "people_n_sum", "per_1000"]]
       fires_count  people_n_sum  per_1000
    0            2           500       4.0
    """
    if isinstance(tables, (list, tuple)) or (isinstance(tables, Mapping) and not tables):
        raise HealpolyError(
            'give each table a name for its columns, as in {"fires": fires, "people": people}'
        )
    is_named = isinstance(tables, Mapping) and ("cell" not in tables or is_file_like(tables["cell"]))
    named = cast("Mapping[str, CellsLike]", tables if is_named else {"": tables})
    parts = {str(name): cells_of(table, grid) for name, table in named.items()}
    return side_by_side(parts, rates, differences, level, columns).frame()


def side_by_side(
    tables: Mapping[str, CellTable],
    rates: Pairs,
    differences: Pairs,
    level: Level | None,
    stated: Stated,
    say: Callable[[str], None] = warn,
) -> CellTable:
    if len(tables) > 1:
        tables = {name: _with_named_period(table) for name, table in tables.items()}
    tables = _told(_with_alike_categories(tables), stated or {})
    result = combined({name: table.described(ranked=True) for name, table in tables.items()}, level, say)
    result = with_derived(result, rates, differences)
    # The result's columns take their types from these, which have no rows.
    kinds = {
        ("" if column in ("cell", *table.by) else prefix_of(name)) + column: table.array(column)[:0]
        for name, table in tables.items()
        for column in table.table.column_names
    }
    had_geometry = any(table.had_geometry for table in tables.values())
    return CellTable(pa.table(kinds), result.grid, {}, had_geometry).with_columns(result)


def _told(tables: Mapping[str, CellTable], stated: Mapping[str, str]) -> dict[str, CellTable]:
    origins = {
        prefix_of(name) + each: (name, each)
        for name, table in tables.items()
        for each in table.table.column_names
    }
    told = dict(tables)
    for column, statistic in stated.items():
        name, own = origins[find_column(list(origins), column)]
        told[name] = told[name].told({own: statistic})
    return told


def _with_named_period(table: CellTable) -> CellTable:
    """Call the category of periods "year" or "month", as points do. Gridded data has its own name for it."""
    every, names = table.record.get("every"), table.table.column_names
    if not every or every in names:
        return table
    times = [name for name in table.by if _holds_times(table.array(name))]
    if len(times) != 1:
        return table

    def renamed(given: Iterable[str]) -> list[str]:
        return [every if name == times[0] else name for name in given]

    described = table.described()
    meanings = {
        name: each._replace(repeated=(*renamed(each.repeated),)) for name, each in described.meanings.items()
    }
    record = with_meanings({**described.facts, "by": renamed(table.by)}, meanings)
    return table._replace(table=table.table.rename_columns(renamed(names)), record=record)


def _holds_times(array: pa.Array) -> bool:
    """A model's own calendar comes as ISO text."""
    return is_time(array.type) or (len(array) > 0 and bool(ISO_DATE.fullmatch(str(array[0].as_py()))))


def _with_alike_categories(tables: Mapping[str, CellTable]) -> dict[str, CellTable]:
    """Give a shared category one type.

    A year is a time in pandas, a date in a file, and text or a number in CSV.
    """
    alike = dict(tables)
    for category in {category for table in tables.values() for category in table.by}:
        arrays = {name: table.array(category) for name, table in tables.items() if category in table.by}
        orders = {
            tuple(each.dictionary.to_pylist()) if has_own_order(each) else () for each in arrays.values()
        }
        if len(orders) > 1:
            arrays = {
                name: getattr(each, "dictionary_decode", lambda each=each: each)()
                for name, each in arrays.items()
            }
        if kinds := [each.type for each in arrays.values() if is_time(each.type)]:
            kind = next(filter(pa.types.is_timestamp, kinds), kinds[0])
            arrays = {name: _as_times(each, kind, f"{category!r} of {name}") for name, each in arrays.items()}
        for name, array in arrays.items():
            table = alike[name].table
            alike[name] = alike[name]._replace(
                table=table.set_column(table.column_names.index(category), category, array)
            )
    return alike


def _as_times(array: pa.Array, kind: pa.DataType, what: str) -> pa.Array:
    try:
        if is_number(array.type):  # years
            array = pa.array([year and f"{year:04.0f}-01-01" for year in array.to_pylist()], pa.string())
        if is_text(array.type) and pa.types.is_date(kind):  # Arrow takes no text with a clock for a date
            array = array.cast(pa.timestamp("us"))
        return array.cast(kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise HealpolyError(
            f"{what} holds no times like those of the other tables: give it one type"
        ) from None
