"""The verb combine: layers on one grid, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, cast

import pyarrow as pa

from .._core.analyses.combining import Pairs, combined, prefix_of, with_derived
from .._core.errors import HealpolyError, UsageError, warnings_to
from .._core.index.cells.arrays import Level
from .._core.index.grid import GridLike
from .._core.report import Report
from .._core.statistics.plan import as_names
from .._core.statistics.table import Stated
from .._io.read.scans import Scan, is_file_like, open_scan
from .._tables.alike_categories import with_alike_categories, with_named_period
from .._tables.cell_table import CellTable
from .._tables.conditions import Condition
from .._tables.names import find_column
from .shared.cells import CellInput, CellsLike, title_of
from .shared.columns import Columns, kinds_and_drawn
from .shared.targets import Delivery, Targets
from .shared.verb import verb

if TYPE_CHECKING:
    import pandas as pd


class CombineRequest(NamedTuple):
    tables: Mapping[str, CellInput]  # by the name that their columns are to begin with; "" for a lone one
    rates: Pairs = None
    differences: Pairs = None
    level: Level | None = None  # by default the coarsest of the tables'
    columns: Columns = None  # by their new names
    # All files were given the same conditions and categories, and each is for those that have its column.
    shares_options: bool = False
    targets: Targets = Targets()


@verb
def run_combine(request: CombineRequest, report: Report) -> CellTable:
    """Join the tables on their cells and categories, and add the rates and differences."""
    delivery = Delivery(request.targets, report)
    inputs = _with_own_options(request.tables) if request.shares_options else request.tables
    tables = {name: input.read(report, name) for name, input in inputs.items()}
    if len(tables) > 1:
        tables = {name: with_named_period(table) for name, table in tables.items()}
    tables, drawn = _with_kinds(with_alike_categories(tables), request.columns)

    parts = {name: table.described(ranked=True) for name, table in tables.items()}
    columns = with_derived(combined(parts, request.level, report.doubt), request.rates, request.differences)
    result = _without_rows(tables).with_columns(columns)

    added = [*(request.rates or ()), *(request.differences or ())]
    if drawn is None and added:
        drawn = added[-1]
    title = " and ".join(title_of(input.source) for input in inputs.values())
    delivery.write_cells(result, title, drawn)
    return result


def _with_own_options(inputs: Mapping[str, CellInput]) -> Mapping[str, CellInput]:
    """Leave each file the conditions and categories whose columns it has."""
    first = next(iter(inputs.values()))
    conditions = cast(Scan, first.source).options.where
    categories = as_names(first.by)
    unfound = [*(condition.column for condition in conditions), *categories]
    if len(inputs) == 1 or not unfound:
        return inputs

    own_inputs = {}
    for name, input in inputs.items():
        scan = cast(Scan, input.source)
        with warnings_to(lambda _: None), open_scan(_with_conditions(scan, ()), of_cells=True) as file:
            names = {column.lower() for column in file.first.schema.names}
        where = tuple(condition for condition in conditions if condition.column.lower() in names)
        by = [category for category in categories if category.lower() in names]
        own_inputs[name] = input._replace(source=_with_conditions(scan, where), by=by or None)
        unfound = [column for column in unfound if column.lower() not in names]
    if unfound:
        raise UsageError(f"No file has a column {unfound[0]!r}: give its name as it is in its own file.")
    return own_inputs


def _with_conditions(scan: Scan, where: tuple[Condition, ...]) -> Scan:
    return replace(scan, options=replace(scan.options, where=where))


def _with_kinds(tables: Mapping[str, CellTable], columns: Columns) -> tuple[dict[str, CellTable], str | None]:
    """Tell each table what the user says of its columns, under their new names. Give the one to draw too."""
    origins = {
        prefix_of(name) + column: (name, column)
        for name, table in tables.items()
        for column in table.table.column_names
    }
    kinds, drawn = kinds_and_drawn(columns, list(origins), draws=True)
    tables = dict(tables)
    for new_name, kind in (kinds or {}).items():
        name, column = origins[find_column(list(origins), new_name)]
        tables[name] = tables[name].told({column: kind})
    return tables, drawn


def _without_rows(tables: Mapping[str, CellTable]) -> CellTable:
    """Give a table with the columns of all, from which the result's take their types."""
    columns = {}
    for name, table in tables.items():
        for column in table.table.column_names:
            prefix = "" if column in ("cell", *table.by) else prefix_of(name)
            columns[prefix + column] = table.array(column)[:0]
    return CellTable(
        pa.table(columns),
        next(iter(tables.values())).grid,
        record={},
        had_geometry=any(table.had_geometry for table in tables.values()),
        holds_formulas=all(table.holds_formulas for table in tables.values()),
    )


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
    inputs = {str(name): CellInput(table, grid) for name, table in named.items()}
    request = CombineRequest(inputs, rates, differences, level, columns)
    return run_combine(request).with_warnings().frame()
