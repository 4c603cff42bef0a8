"""Order tables by cell out of core, on DuckDB.

DuckDB sees only columns named c0, c1, ... and a path passed as an argument, so no text of a user's
becomes SQL. Types that it would change travel as plain integers.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .._kernels import settings
from .._kernels.errors import HealpolyError

FORMAT_VERSION = 1

MEMORY_LIMIT = "1GB"
_ROW_GROUPS = 1000  # about, within the bounds below: a query reads whole ones
_FEWEST_ROWS, _MOST_ROWS = 4096, 65536


def sorted_by_cell(tables: Iterable[pa.Table], scratch: Path) -> Iterator[pa.Table]:
    """An empty table, and then one for each row group. Rows of one cell keep their order."""
    import duckdb

    tables = iter(tables)
    first = next(tables)
    schema, rows = first.schema, 0
    carried = pa.schema([(f"c{place}", _carrier(field.type)) for place, field in enumerate(schema)])
    scratch.mkdir()
    unsorted = scratch / "rows.parquet"
    with pq.ParquetWriter(unsorted, carried, use_dictionary=False, write_statistics=False) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(_as(table, carried), row_group_size=_MOST_ROWS)
            rows += len(table)
    yield schema.empty_table()

    options: dict[str, Any] = {
        "memory_limit": MEMORY_LIMIT,
        "temp_directory": str(scratch),
        "threads": min(settings.thread_count(), 4),
        "autoinstall_known_extensions": False,
    }
    try:
        with duckdb.connect(config=options) as database:
            database.execute("SET enable_progress_bar = false")
            result = database.read_parquet(
                _literal_path(unsorted), file_row_number=True, hive_partitioning=False
            )
            result = result.order(f"c{schema.names.index('cell')}, file_row_number").select(*carried.names)
            for batch in result.to_arrow_reader(min(max(rows // _ROW_GROUPS, _FEWEST_ROWS), _MOST_ROWS)):
                yield _as(pa.Table.from_batches([batch]), schema)
    except (duckdb.IOException, duckdb.OutOfMemoryException, OSError) as error:
        cause = str(error).splitlines()[0]
        raise HealpolyError(
            f"sorting failed ({cause}): it needs about three times the output's size on disk"
        ) from None


def _literal_path(path: Path) -> str:
    """DuckDB reads a path as a glob."""
    return "".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(path.absolute()))


def _carrier(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return _carrier(kind.value_type)
    if pa.types.is_temporal(kind):
        return pa.int32() if kind.bit_width == 32 else pa.int64()
    return pa.string() if pa.types.is_null(kind) or pa.types.is_decimal256(kind) else kind


def _as(table: pa.Table, schema: pa.Schema) -> pa.Table:
    def converted(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
        if pa.types.is_null(kind):
            return pa.nulls(len(column))
        if pa.types.is_dictionary(kind):
            return column.cast(kind.value_type).dictionary_encode().cast(kind)
        return column.cast(kind)

    return pa.Table.from_arrays(
        [converted(column, field.type) for column, field in zip(table.columns, schema)], schema=schema
    )
